"""`spline` and `kriging` on salt and pepper. Run as a module, it draws the docs' picture."""

from pathlib import Path

import imageio.v3 as iio
import numpy as np
import tifffile
from matplotlib.figure import Figure
from PIL import Image
from skimage import data
from skimage.color import rgb2gray

from napari_impulse import add_noise, denoise, metrics, repair
from napari_impulse._tables import to_markdown
from napari_impulse._types import Array

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "restoration.png"
AMOUNTS = 0.2, 0.5, 0.7, 0.8, 0.9
#: The least PSNR that each restorer is meant to reach.
LENA_TARGETS = {
    "spline": (41.5, 35.9, 32.6, 30.6, 27.6),
    "kriging": (43.4, 38.1, 34.8, 32.8, 29.2),
}
SET12_TARGETS = {0.706: 30.1, 0.902: 25.3}
COLOUR_TARGETS = {"lena_color.tif": 35.7, "baboon_color.tif": 26.6}
RESTORERS = tuple(LENA_TARGETS)
SEEDS = range(3)


def report(images: Path) -> str:
    return "\n\n".join(
        [
            "PSNR in dB, with the default settings. A figure in brackets is our target.",
            "![A photograph at 70% noise, and three restorations](images/restoration.png)",
            "### Lena",
            f"512×512, the mean of {len(SEEDS)} seeds.",
            _lena(iio.imread(images / "classic" / "lena.png")),
            "### Set12",
            "The mean over its twelve images, each with its own seed.",
            _set12([iio.imread(path) for path in sorted((images / "set12").glob("*.png"))]),
            "### Colour",
            "At 50%, one seed. Each colour of a pixel is hit on its own.",
            _colour(images / "classic"),
            "### True black and white",
            "One seed. *Every extreme* fills all black and white pixels by `spline`. *True mask* "
            "fills exactly those that were hit, which no method can know: it is the limit.",
            _black_and_white(images),
        ]
    )


def _score(clean: Array, amount: float, method: str, seed: int = 0) -> float:
    return metrics.psnr(clean, denoise(add_noise(clean, amount, rng=seed), method))


def _cell(scores: list[float], target: float | None = None) -> str:
    return f"{np.mean(scores):.2f}" + (f" ({target})" if target else "")


def _lena(lena: Array) -> str:
    rows = []
    for method in ("mdbutmf", "amf-nlm", *RESTORERS):
        scores = ([_score(lena, amount, method, seed) for seed in SEEDS] for amount in AMOUNTS)
        rows.append([method, *map(_cell, scores, LENA_TARGETS.get(method, [None] * len(AMOUNTS)))])
    return to_markdown(["noise", *(f"{amount:.0%}" for amount in AMOUNTS)], rows)


def _set12(images: list[Array]) -> str:
    def cell(method: str, amount: float) -> str:
        scores = [_score(image, amount, method, seed) for seed, image in enumerate(images)]
        return _cell(scores, SET12_TARGETS[amount] if method == "kriging" else None)

    rows = [[method, *(cell(method, amount) for amount in SET12_TARGETS)] for method in RESTORERS]
    return to_markdown(["noise", *(f"{amount:.1%}" for amount in SET12_TARGETS)], rows)


def _colour(folder: Path) -> str:
    rows = []
    for name, target in COLOUR_TARGETS.items():
        clean = tifffile.imread(folder / name)
        apart = denoise(add_noise(clean, 0.5, rng=0), "spline", rgb=False, axes=(0, 1))
        spline, kriging = ([_score(clean, 0.5, method)] for method in RESTORERS)
        rows.append(
            [name, _cell([metrics.psnr(clean, apart)]), _cell(spline, target), _cell(kriging)]
        )
    return to_markdown(["image", "spline, channels apart", *RESTORERS], rows)


def _black_and_white(images: Path) -> str:
    def clipped(image: Array, gain: float, offset: float = 0) -> Array:
        return np.clip(gain * image + offset, 0, 255).round().astype(np.uint8)

    mri = tifffile.imread(images / "real" / "mri_black_background.tif")[13]
    cases = [
        ("MRI, slice 13", mri, 26),
        ("1.6 × camera − 50", clipped(data.camera(), 1.6, -50), 23),
        ("camera", data.camera(), None),
        ("1.2 × camera", clipped(data.camera(), 1.2), None),
        ("astronaut, grey", clipped(rgb2gray(data.astronaut()), 255), None),
        ("coffee", data.coffee(), None),
        ("1.3 × coins", clipped(data.coins(), 1.3), None),
        ("1.5 × page − 40", clipped(data.page(), 1.5, -40), None),
    ]
    rows = []
    for name, clean, target in cases:
        for amount in (0.2, 0.6):
            noisy, hit = add_noise(clean, amount, rng=0, return_mask=True)
            results = [
                repair(noisy, (noisy == 0) | (noisy == 255)),
                denoise(noisy, "spline"),
                repair(noisy, hit),
            ]
            every, ours, limit = ([metrics.psnr(clean, result)] for result in results)
            goal = target if amount == 0.6 else None
            rows.append([name, f"{amount:.0%}", _cell(every), _cell(ours, goal), _cell(limit)])
    return to_markdown(["image", "noise", "every extreme", "spline", "true mask"], rows)


def draw(path: Path = PICTURE) -> None:
    """A detail of scikit-image's `camera` (CC0) at 70% noise, and three restorations of it."""
    clean = data.camera()[60:316, 130:386]
    noisy = add_noise(clean, 0.7, rng=0)
    panels = {"70% salt and pepper": noisy}
    for method in ("mdbutmf", *RESTORERS):
        restored = denoise(noisy, method)
        panels[f"{method}: {metrics.psnr(clean, restored):.1f} dB"] = restored
    # In pixels, so that each pixel of an image is one pixel of the picture.
    side, gap, caption = len(clean), 8, 28
    width, height = len(panels) * (side + gap) - gap, side + caption
    figure = Figure((width / 100, height / 100), dpi=100)
    for number, (title, image) in enumerate(panels.items()):
        left = number * (side + gap)
        figure.figimage(image, left, 0, cmap="gray", vmin=0, vmax=255)
        figure.text((left + side / 2) / width, (side + 9) / height, title, ha="center", size=11)
    figure.savefig(path)
    Image.open(path).convert("L").save(path, optimize=True)


if __name__ == "__main__":
    draw()
