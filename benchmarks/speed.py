"""Our time against a peer's, on the same input in the same run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import median_filter
from skimage.restoration import inpaint_biharmonic

from benchmarks import imagej
from benchmarks.timing import THREADS, duration, lena, machine, neutron_frame, noisy_lena, race
from napari_impulse import add_noise, denoise, methods, metrics
from napari_impulse._tables import to_markdown
from napari_impulse._types import Array

PLOT = Path(__file__).parents[1] / "docs" / "images" / "speed.png"
NON_RECURSIVE = (methods.MDBUTMF(False), methods.IDBATMF(), methods.MDBUT(recursive=False))
ours = partial(denoise, workers=THREADS)


@dataclass
class Result:
    name: str
    input: str
    peer: str
    seconds: float
    peer_seconds: float
    target: float  # the least speed-up

    @property
    def speed_up(self) -> float:
        return self.peer_seconds / self.seconds


def report(images: Path) -> str:
    cv2.setNumThreads(THREADS)
    notes: list[str] = []
    results = [
        *_against_opencv(images, notes),
        *_against_scipy(images),
        _against_imagej(images),
        *_against_inpainting(images, notes),
    ]
    _plot(results)
    header = ["Method", "Input", "Peer", "Ours", "Peer's", "Speed-up", "Target"]
    rows = [
        [
            *(result.name, result.input, result.peer),
            *map(duration, (result.seconds, result.peer_seconds)),
            f"{result.speed_up:.3g}×",
            f"{result.target:g}×" + ("" if result.speed_up >= result.target else ", missed"),
        ]
        for result in results
    ]
    return "\n\n".join(
        [
            "Times are those of the public `denoise`, with allocation and range detection, warmed "
            "up: the median of runs that alternate with the peer's. ImageJ's is its best of eight. "
            f"Both sides may use {THREADS} threads, though SciPy's median uses one. Inputs are "
            "Lena, tiled, with 50% salt and pepper, or a real neutron frame tiled 3×3.",
            f"Hardware and software: {machine()}.",
            "![Speed-up over each peer](images/speed.png)",
            to_markdown(header, rows),
            "\n".join(f"- {note}" for note in notes),
        ]
    )


def _against_opencv(images: Path, notes: list[str]) -> Iterator[Result]:
    image = noisy_lena(images, 4096)
    copies = []
    for typed in (image, image.astype(np.uint16) * 257, (image / 255).astype(np.float32)):
        runs = [partial(ours, typed, method) for method in NON_RECURSIVE]
        peer, copy, *times = race(partial(cv2.medianBlur, typed, 3), typed.copy, *runs, seconds=4)
        copies.append(f"{duration(copy)} in {typed.dtype}")
        target = 0.5 if typed is image else 1
        for method, seconds in zip(NON_RECURSIVE, times, strict=True):
            name = f"{method.info.key}, non-recursive"
            yield Result(name, f"4096² {typed.dtype}", "OpenCV median", seconds, peer, target)
    notes.append(
        f"The limit: a plain copy of 4096² pixels, on one thread, takes {', '.join(copies)}."
    )


def _against_scipy(images: Path) -> Iterator[Result]:
    recursive = [(f"{key}, recursive", key) for key in ("mdbutmf", "mdbut", "dba")]
    cases = {
        "4096² uint8": (
            noisy_lena(images, 4096),
            [("mdbutmf, non-recursive", NON_RECURSIVE[0], 100), (*recursive[0], 15)],
        ),
        "2048² uint8": (
            noisy_lena(images, 2048),
            [*((*entry, 30) for entry in recursive), ("amf-nlm", "amf-nlm", 0.5)],
        ),
        "16 × 512² uint8": (noisy_lena(images, 512, 16), [(*entry, 55) for entry in recursive]),
        "neutron, 1800²": (
            np.tile(neutron_frame(images), (3, 3)),
            [(key, key, 3) for key in ("hot-pixels", "auto")],
        ),
    }
    for label, (image, entries) in cases.items():
        runs = [partial(ours, image, method) for _, method, _ in entries]
        peer, *times = race(partial(_scipy_median, image), *runs, seconds=4)
        for (name, _, target), seconds in zip(entries, times, strict=True):
            yield Result(name, label, "SciPy median", seconds, peer, target)


def _scipy_median(image: Array) -> list[Array]:
    return [median_filter(plane, 3) for plane in image.reshape(-1, *image.shape[-2:])]


def _against_imagej(images: Path) -> Result:
    frame = np.tile(neutron_frame(images), (3, 3))
    peer = imagej.time_remove_outliers(frame, threads=THREADS)
    (seconds,) = race(partial(ours, frame, "remove-outliers"))
    return Result("remove-outliers", "neutron, 1800²", "ImageJ", seconds, peer, 3)


def _against_inpainting(images: Path, notes: list[str]) -> Iterator[Result]:
    clean = lena(images)
    noisy, mask = add_noise(clean, 0.5, rng=0, return_mask=True)

    def biharmonic() -> Array:
        return np.rint(255 * inpaint_biharmonic(noisy, mask)).astype(np.uint8)

    def fsr() -> Array:
        known, filled = (~mask).astype(np.uint8), np.empty_like(noisy)
        cv2.xphoto.inpaint(noisy * known, known, filled, cv2.xphoto.INPAINT_FSR_FAST)
        return filled

    peers: list[tuple[str, str, Callable[[], Array], float]] = [
        ("spline", "scikit-image biharmonic", biharmonic, 25),
        ("two-phase", "scikit-image biharmonic", biharmonic, 1),
        ("kriging", "OpenCV FSR_FAST", fsr, 8),
    ]
    for key, peer, inpaint, target in peers:
        yield Result(key, "512² uint8", peer, *race(partial(ours, noisy, key), inpaint), target)
        own, other = (metrics.psnr(clean, result) for result in (ours(noisy, key), inpaint()))
        notes.append(f"`{key}` reaches {own:.2f} dB; {peer}, given the true mask, {other:.2f} dB.")


def _plot(results: list[Result]) -> None:
    figure = Figure(figsize=(9, 0.26 * len(results) + 1), layout="constrained")
    axes = figure.add_subplot()
    for peer in dict.fromkeys(result.peer for result in results):
        rows = [row for row, result in enumerate(results) if result.peer == peer]
        axes.barh(rows, [results[row].speed_up - 1 for row in rows], left=1, label=peer)
    rows = list(range(len(results)))
    axes.plot([result.target for result in results], rows, "k|", label="target")
    axes.set_yticks(rows, [f"{result.name}; {result.input}" for result in results], fontsize=8)
    axes.set(xscale="log", xlabel="Speed-up over the peer", ylim=(len(results) - 0.5, -0.5))
    axes.axvline(1, color="grey", linewidth=0.8)
    axes.legend(fontsize=8)
    figure.savefig(PLOT, dpi=100)
