"""Real detector noise: what we remove and what we spare, beside astroscrappy and ImageJ."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from benchmarks import field
from napari_impulse import denoise, metrics
from napari_impulse.methods._remove_outliers import RemoveOutliers
from scripts.download_test_images import images_folder

Array = NDArray[Any]

CLEAN = ("clean_cell_3ch.tif", "clean_zstack_dna.tif", "clean_timelapse_golgi.tif")
#: File, what it holds, and where its known impulses are.
REAL = [
    ("membranes_one_hot_pixel.tif", "one bad pixel a channel", np.s_[:, 80, 282]),
    ("imc_hot_pixels.ome.tiff", "a hot pixel among sparse counts", np.s_[2, 45, 42:43]),
    ("scanr_12bit_offset32768.tif", "a spike, an offset, saturated cells", np.s_[805, 90:94]),
    ("plant_12bit_saturated.tif", "saturated pixels that are signal", None),
    ("mri_black_background.tif", "a black background", None),
    *((name, "no impulses", None) for name in CLEAN),
]
#: Single pixels, pairs, tracks and spots, with how often each is planted.
SHAPES = [
    (np.ones((1, 1)), 0.6),
    (np.ones((1, 2)), 0.08),
    (np.ones((2, 1)), 0.08),
    (np.eye(2), 0.06),
    (np.ones((1, 4)), 0.04),
    (np.eye(5), 0.04),
    (np.ones((2, 2)), 0.06),
    (np.ones((3, 3)), 0.03),
    (np.ones((4, 5)), 0.01),
]
RADII = (0.5, 1.0, 1.5, 2.0, 3.0)
SEEDS = 10


def report(images: Path) -> str:
    """The section of the page, in Markdown."""
    parts = _beside_peers(images), _real_files(images / "real"), _planted(images / "real")
    return "\n\n".join("\n".join(lines) for lines in parts)


def galaxies_with_hits() -> Array:
    """A real field of galaxies, with real cosmic-ray hits added."""
    images = images_folder()
    return field.with_hits(field.read(images, "galaxy_field.fits"), images)[0]


def neutron_spikes(frame: Array) -> Array:
    """The pixels that stand 3000 counts over their 5×5 median."""
    spikes: Array = frame - median_filter(frame, 5).astype(float) > 3000
    return spikes


def open_beam(frames: Array) -> list[Array]:
    """The four strips around the specimen of the neutron frames, which show only the beam."""
    return [frames[:, :52], frames[:, -45:], frames[..., :62], frames[..., -40:]]


def plant(clean: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Add one impulse for every 1000 pixels of a stack. Return it, and where they are."""
    noisy = clean.astype(float).reshape(-1, *clean.shape[-2:])
    span = np.percentile(clean, 99.9) - clean.min()
    for kind in rng.choice(len(SHAPES), clean.size // 1000, p=[share for _, share in SHAPES]):
        shape = SHAPES[kind][0]
        plane, top, left = rng.integers(np.subtract(noisy.shape, (1, *shape.shape)) + 1)
        heights = span * rng.uniform(0.1, 1.5) * rng.uniform(0.6, 1, shape.shape)
        noisy[plane, top : top + shape.shape[0], left : left + shape.shape[1]] += shape * heights
    if clean.dtype.kind == "u":
        noisy = np.minimum(noisy.round(), np.iinfo(clean.dtype).max)
    result = noisy.reshape(clean.shape).astype(clean.dtype)
    return result, result != clean


def best_remove_outliers(clean: Array, noisy: Array) -> tuple[Array, RemoveOutliers]:
    """The result with the least error, over `RADII` and over every threshold."""
    trials = []
    for radius in RADII:
        medians = denoise(noisy, RemoveOutliers(radius, 0)).astype(float)
        excess = (noisy - medians).ravel()
        order = np.argsort(-excess)
        gain = ((noisy - clean.astype(float)) ** 2 - (medians - clean) ** 2).ravel()
        gains = np.cumsum(gain[order])
        cuts = np.flatnonzero(np.diff(excess[order]))  # a threshold cannot part equal excesses
        best = cuts[np.argmax(gains[cuts])]
        trials.append((gains[best], radius, excess[order[best : best + 2]].mean()))
    method = RemoveOutliers(*max(trials)[1:])
    return denoise(noisy, method), method


def _beside_peers(images: Path) -> Iterator[str]:
    """The tables of `field.py`, for us and two peers."""
    from astroscrappy import detect_cosmics  # the tests use this module without it

    def astroscrappy(image: Array) -> Array:
        planes = image.reshape(-1, *image.shape[-2:])
        return np.reshape([detect_cosmics(plane)[1] for plane in planes], image.shape)

    cleaners = {
        "`auto`": denoise,
        "`cosmic-rays`": lambda image: denoise(image, "cosmic-rays"),
        "astroscrappy": astroscrappy,
        "Remove Outliers": lambda image: denoise(
            image, RemoveOutliers(2, 6 * field.noise_of(image))
        ),
    }
    yield "### Beside the peers\n"
    yield (
        "Real files, in percent. Ours and astroscrappy ran with their defaults; astroscrappy does "
        "better when it is told the gain, the read noise and the stars' width. Remove Outliers had "
        "its default radius of 2, and a threshold of 6σ. A file's own hits are the patches over 4σ "
        "that peak over 15σ, away from its stars. Added hits come from real dark frames, and count "
        "as removed when four fifths of their charge are. Flux is summed within 2.5 pixels of each "
        "peak, so a real hot pixel that passes for a star counts as lost.\n\n"
        "The network was trained on none of these files. But every file on this page guided the "
        "design of [its simulator](detection.md#training), so other data may fare worse."
    )
    for heading, trials in (("removed", field.removal_trials), ("flux lost", field.loss_trials)):
        yield f"\n| {heading} | {' | '.join(cleaners)} |"
        yield "|---|" + "--:|" * len(cleaners)
        for trial in trials(images):
            scores = (f"{trial.score(clean(trial.image)):z.1f}" for clean in cleaners.values())
            yield f"| {trial.title} | {' | '.join(scores)} |"


def _real_files(folder: Path) -> Iterator[str]:
    """What `auto` changes in the neutron frames and the micrographs."""
    yield "### Neutron images and micrographs\n"
    yield "Each file went through `denoise(image)`, with no parameter.\n"
    yield "| file | what it holds | impulses gone | pixels changed |"
    yield "|---|---|--:|--:|"
    frames = np.stack([tifffile.imread(path) for path in sorted(folder.glob("neutron/*.tif"))])
    yield f"| `neutron/` | pixels 3000 counts over their 5×5 median | {_despiked([frames])} |"
    yield f"| its open beam, cut out | the same, and no specimen | {_despiked(open_beam(frames))} |"
    for name, content, known in REAL:
        _, changed = denoise(tifffile.imread(folder / name), return_mask=True)
        gone = "" if known is None else f"{changed[known].sum()} of {changed[known].size}"
        yield f"| `{name}` | {content} | {gone} | {_share(changed)} |"


def _despiked(stacks: list[Array]) -> str:
    """Two cells: how many of the neutron spikes go, and how many pixels change."""
    gone, changed = [], []
    for stack in stacks:
        result, mask = denoise(stack, return_mask=True)
        changed.append(mask.ravel())
        for before, after in zip(stack, result, strict=True):
            gone.extend(~neutron_spikes(after)[neutron_spikes(before)])
    return f"{np.mean(gone):.1%} of {len(gone):,} | {_share(np.concatenate(changed))}"


def _planted(folder: Path) -> Iterator[str]:
    """`hot-pixels` on planted impulses, against Remove Outliers at its best."""
    yield "### Planted hot pixels\n"
    yield (
        "One impulse for every 1000 pixels was added to each clean file: single pixels, pairs, "
        "tracks and spots of up to 20 pixels, from 0.06 to 1.5 times as high as the file's 99.9th "
        "percentile is above its minimum. `hot-pixels` ran with its defaults. Remove Outliers got "
        f"the radius (from {RADII[0]:g} to {RADII[-1]:g}) and the threshold that are best for each "
        "file, which takes the clean file to find. PSNR is in dB. A single missed spot moves it by "
        f"several dB, so the last column is the mean of {SEEDS} seeds. The others are for one.\n"
    )
    yield (
        "| file | planted pixels found | good pixels changed | PSNR, `hot-pixels` "
        "| PSNR, Remove Outliers | its radius and threshold "
        f"| PSNR, `hot-pixels`, {SEEDS} seeds |"
    )
    yield "|---|--:|--:|--:|--:|--:|--:|"
    scores, means = [], []
    for name in CLEAN:
        clean = tifffile.imread(folder / name)
        noisy, hit = plant(clean, np.random.default_rng(0))
        ours, changed = denoise(noisy, "hot-pixels", return_mask=True)
        theirs, tuned = best_remove_outliers(clean, noisy)
        psnr = [metrics.psnr(clean, result) for result in (ours, theirs)]
        scores.append([changed[hit].mean(), changed[~hit].mean(), *psnr])
        others = (plant(clean, np.random.default_rng(seed))[0] for seed in range(SEEDS))
        means.append(np.mean([metrics.psnr(clean, denoise(one, "hot-pixels")) for one in others]))
        settings = f"{tuned.radius:g}, {tuned.threshold:.0f}"
        yield f"| `{name}` | {_cells(*scores[-1])} | {settings} | {means[-1]:.1f} |"
    yield f"| mean | {_cells(*np.mean(scores, axis=0))} | | {np.mean(means):.1f} |"


def _cells(found: float, spoilt: float, ours: float, theirs: float) -> str:
    return f"{found:.1%} | {spoilt:.3%} | {ours:.1f} | {theirs:.1f}"


def _share(changed: Array) -> str:
    return f"{changed.sum():,} ({changed.mean():.3%})"
