"""Tell when the range that PSNR and SSIM infer from the reference is likely to be wrong."""

from typing import Any

import numpy as np

from napari_impulse._core.types import AnyArray, Array, ValueRange
from napari_impulse._engine.layout import Layout
from napari_impulse._engine.missing import with_nan
from napari_impulse._engine.source import Source

#: The usual mix-ups are by factors of 16 (12 bits against 8 or 16) and 255 or more.
_UNLIKE_SCALES = 8
_MOST_SAMPLES_A_SIDE = 256


def doubt_range(
    reference: AnyArray, image: AnyArray, layout: Layout, inferred: ValueRange, nodata: Any = ()
) -> str | None:
    """A warning for the user, or None if the inferred range looks right."""
    clean, other = (_sample(array, layout, nodata) for array in (reference, image))
    if factor := _scale_factor(clean, other):
        return (
            f"The image's values are about {factor:.3g} times the reference's, so the two seem "
            "to be on different scales. Bring them to one scale, and give it as data_range."
        )
    low, high = inferred
    known = clean[np.isfinite(clean)]
    fits_8_bits = low >= 0 and 1 < high <= 255 and (known == np.floor(known)).all()
    if fits_8_bits and 0 < high - low < 255:
        return (
            f"The reference looks like an 8-bit picture held as {reference.dtype.name}, but its "
            f"range was taken from its own extremes, {low:g} and {high:g}. Give data_range: "
            "255 for an 8-bit picture."
        )
    return None


def _sample(array: AnyArray, layout: Layout, nodata: Any) -> Array:
    """Some of an array's values, from the same places in any array, with NaN for missing data."""
    rows, columns = (-(-size // _MOST_SAMPLES_A_SIDE) for size in layout.plane_shape)
    planes = Source(array, rgb=layout.rgb, axes=layout.axes).sample
    parts = [with_nan(plane[:, ::rows, ::columns], nodata) for plane in planes]
    return np.array(parts, np.float64).ravel()


def _scale_factor(reference: Array, image: Array) -> float | None:
    """The factor between two images, if it is large and nearly all their pixels have it."""
    usable = np.isfinite(reference) & np.isfinite(image) & (reference != 0) & (image != 0)
    if not usable.any():
        return None
    # The top value is left out, or dense salt on a dark picture would look like a larger scale.
    below_top = usable & (image < image[usable].max())
    if below_top.any():
        usable = below_top
    with np.errstate(over="ignore", invalid="ignore"):
        low, middle, high = np.percentile(np.abs(image[usable] / reference[usable]), [10, 50, 90])
    return float(middle) if low > _UNLIKE_SCALES or high < 1 / _UNLIKE_SCALES else None
