"""`auto` against the medians on random-valued noise, JPEG and Gaussian noise."""

import io
from collections.abc import Callable
from functools import partial
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from PIL import Image
from scipy.ndimage import median_filter
from skimage import data

from napari_impulse import add_noise, denoise, metrics
from napari_impulse._core.types import Array
from napari_impulse._scoring.tables import to_markdown

AddNoise = Callable[[Array], Array]
SIGMA = 10


def report(images: Path) -> str:
    """The section of the page, in Markdown."""

    def classic(*names: str) -> dict[str, Array]:
        return {name: iio.imread(images / "classic" / name) for name in names}

    grey = classic("lena.png", "boat.png", "baboon.png")
    grey |= {"camera": data.camera(), "moon": data.moon()}
    colour = classic("lena_color.tif", "baboon_color.tif") | {"astronaut": data.astronaut()}
    random_valued: dict[str, AddNoise] = {
        f"{amount:.0%}": partial(add_noise, amount=amount, kind="random-valued", rng=0)
        for amount in (0.05, 0.2, 0.4, 0.6)
    }
    jpeg: dict[str, AddNoise] = {
        f"{amount:.0%}, quality {quality}": partial(_jpeg, amount, quality)
        for amount, quality in [(0.05, 90), (0.2, 90), (0.5, 90), (0.2, 75), (0.2, 50)]
    }
    gaussian: dict[str, AddNoise] = {
        f"{order}{', clipped' * clipped}": partial(_gaussian, order == "after", clipped)
        for order in ("before", "after")
        for clipped in (False, True)
    }
    return "\n\n".join(
        [
            "Each cell is the PSNR in dB of `auto` against that of the better of the 3×3 and 5×5 "
            "medians, for one seed. Each colour of a pixel is hit on its own. The images "
            "without a file ending are scikit-image's.",
            "### Random-valued noise",
            _table(grey | colour, random_valued),
            "### Salt and pepper, saved as JPEG",
            "Saved by Pillow, which keeps colour at half the resolution (4:2:0).",
            _table(grey | colour, jpeg),
            "### Salt and pepper with Gaussian noise",
            f"20% salt and pepper, with Gaussian noise of σ = {SIGMA} added before or after it. "
            "`auto` leaves the Gaussian noise in the good pixels, which alone gives "
            f"{20 * np.log10(255 / SIGMA):.1f} dB; a median smooths it, and so can win.",
            _table(grey, gaussian),
        ]
    )


def _table(pictures: dict[str, Array], columns: dict[str, AddNoise]) -> str:
    """A row for each picture, and a column for each kind of noise."""
    rows = [
        [name, *(_cell(clean, add(clean)) for add in columns.values())]
        for name, clean in pictures.items()
    ]
    return to_markdown(["image", *columns], rows).strip()


def _cell(clean: Array, noisy: Array) -> str:
    """The PSNR of `auto`, and of the better median."""
    score = partial(metrics.psnr, clean, data_range=255)
    median = max(score(median_filter(noisy, size, axes=(0, 1))) for size in (3, 5))
    return f"{score(denoise(noisy)):.1f} vs {median:.1f}"


def _jpeg(amount: float, quality: int, clean: Array) -> Array:
    """Add salt and pepper, then save as JPEG."""
    file = io.BytesIO()
    Image.fromarray(add_noise(clean, amount, rng=0)).save(file, "JPEG", quality=quality)
    return np.array(Image.open(file))


def _gaussian(comes_after: bool, clipped: bool, clean: Array) -> Array:
    """Add salt and pepper, and Gaussian noise before or after it."""
    hit, struck = add_noise(clean, 0.2, rng=0, return_mask=True)
    grain = np.random.default_rng(1).normal(0, SIGMA, clean.shape)
    noisy: Array = hit + (grain if comes_after else grain * ~struck)
    return np.rint(noisy).clip(0, 255).astype(np.uint8) if clipped else noisy
