"""Bring pixels of any dtype, offset and unit to floats of a handy size, and back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from napari_impulse._core.method import round_into
from napari_impulse._core.tiles import float_type
from napari_impulse._core.types import Array, Mask, ValueRange

#: The top of the 8-bit scale, on which the constants for photographs are stated.
WHITE = 255


@dataclass(frozen=True)
class Scale:
    """A linear map from pixels to floats. Each field is a number, or one for each plane.

    All arithmetic is done on halves, because the difference of two finite floats can overflow.
    """

    #: The pixel value that becomes 0.
    origin: float | Array
    #: Half of the difference between two pixels that becomes 1.
    half_unit: float | Array
    #: The range into which `to_pixels` clips.
    low: float | Array
    high: float | Array

    @classmethod
    def between(cls, ends: ValueRange, top: float = 1) -> "Scale":
        """The scale that puts two different values at 0 and at `top`."""
        low, high = map(float, ends)
        return cls(low, (high / 2 - low / 2) / top, low, high)

    @classmethod
    def fit(cls, planes: Array, holes: Mask | None, out: Array) -> "Scale":
        """Scale each of (planes, rows, columns) into [−2, 2], write it to `out`, and say how.

        A typical value becomes 0, where float32 is most precise, and so do the holes. Every plane
        must have a good pixel.
        """
        values = planes.astype(float_type(planes.dtype), order="C")
        origin = np.empty((len(values), 1, 1), values.dtype)
        for index, plane in enumerate(values):
            origin[index] = typical = _typical(plane, None if holes is None else holes[index])
            if holes is not None:
                plane.ravel()[holes[index].ravel().nonzero()] = typical
        low, high = values.min((1, 2), keepdims=True), values.max((1, 2), keepdims=True)
        scale = cls(origin, np.maximum(high / 4 - low / 4, np.finfo(values.dtype).tiny), low, high)
        out[...] = scale.to_floats(values, values.dtype)
        return scale

    def to_floats(self, pixels: Array, dtype: DTypeLike = np.float64) -> Array:
        """Apply the scale. A value very far outside its range becomes infinite."""
        floats: Array = np.multiply(pixels, 0.5, dtype=dtype)
        floats -= self.origin / 2
        with np.errstate(over="ignore"):
            floats /= self.half_unit
        return floats

    def to_pixels(self, floats: Array, chosen: Mask, out: Array) -> None:
        """Undo the scale for the chosen samples of (planes, rows, columns), and write to `out`."""
        places = np.flatnonzero(chosen)  # several times faster than indexing with a noisy mask
        counts = np.diff(places.searchsorted(np.arange(len(chosen) + 1) * chosen[0].size))
        origin, half_unit, low, high = (
            field.item() if field.size == 1 else field.ravel().repeat(counts)
            for field in map(np.asarray, (self.origin, self.half_unit, self.low, self.high))
        )
        with np.errstate(over="ignore"):
            values = np.multiply(floats.take(places), half_unit, dtype=np.float64)
            values += origin / 2
            values *= 2
        pixels = out.copy()
        pixels.ravel()[places] = round_into(values.clip(low, high), out.dtype)
        out[...] = pixels


def _typical(plane: Array, holes: Mask | None) -> float:
    """The median of a few dozen good pixels."""
    sample = plane[::7, ::7].ravel() if holes is None else plane[::7, ::7][~holes[::7, ::7]]
    if holes is not None and not sample.size:
        sample = plane[~holes]
    sample = np.sort(sample[:: sample.size // 32 + 1])
    return float(sample[sample.size // 2])
