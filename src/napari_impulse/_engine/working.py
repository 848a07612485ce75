"""Bring any image into one of the few forms that kernels are compiled for, and back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_impulse._core.method import round_into
from napari_impulse._core.types import Array, Mask
from napari_impulse._engine.arrays import native
from napari_impulse._engine.missing import measured

_KERNEL_DTYPES = tuple(map(np.dtype, ("u1", "u2", "u4", "f4", "f8")))


@dataclass(frozen=True)
class WorkingForm:
    """A dtype for the kernels, and the offset that makes signed and 64-bit integers fit it."""

    dtype: np.dtype
    offset: int = 0

    @classmethod
    def of(
        cls, images: Sequence[Array], missing: Sequence[Mask | None], also: Sequence[float] = ()
    ) -> "WorkingForm":
        """The form that holds these images of one dtype, NaN for what they miss, and `also`."""
        dtype = native(images[0].dtype)
        has_gaps = any(gaps is not None for gaps in missing)
        if dtype.kind == "f":
            return cls(np.promote_types(dtype, np.float32))
        if dtype in _KERNEL_DTYPES and not has_gaps:
            return cls(dtype)
        if has_gaps and dtype.itemsize <= 2:
            return cls(np.dtype(np.float32))
        parts = [part for part in map(measured, images, missing) if part.size]
        values = [*also, *(end for part in parts for end in (part.min(), part.max()))]
        low, high = min(map(int, values), default=0), max(map(int, values), default=0)
        if has_gaps:
            largest = max(-low, high)
            # The kernels' sums of a few values must be exact too.
            return cls(np.dtype("f4" if largest < 2**20 else "f8"), 0 if largest <= 2**32 else low)
        offset = 0 if low >= 0 and high < 2**32 else low
        span = high - offset
        return cls(np.dtype("u2" if span < 2**16 else "u4" if span < 2**32 else "f8"), offset)

    def enter(self, image: Array, missing: Mask | None = None) -> Array:
        """The image, contiguous and in this form. Often no copy: do not write to it."""
        image = np.asarray(image)
        if self.offset:
            # Unsigned arithmetic wraps around, which makes it exact for every integer type.
            image = image.astype(np.uint64) - np.uint64(self.offset % 2**64)
        if missing is not None:
            image = image.astype(self.dtype, order="C")
            image[missing] = np.nan
        # numba would compile anew for a read-only or unaligned array.
        return np.require(image, self.dtype, ["C", "W", "A", "E"])

    def buffer_for(self, out: Array) -> Array:
        """Where a kernel may write: `out` itself if that suits it."""
        fits = out.dtype == self.dtype and not self.offset and out.flags.c_contiguous
        return out if fits else np.empty(out.shape, self.dtype)

    def leave(
        self, result: Array, entered: Array, image: Array, out: Array, keep: Mask | None = None
    ) -> None:
        """Write a kernel's result to `out`. What it left alone, and `keep`, stay exact."""
        if result.dtype == out.dtype and not self.offset:
            if result is not out:
                out[...] = result
            if keep is not None:
                np.copyto(out, image, where=keep)
            return
        changed = differs(result, entered)
        if keep is not None:
            changed &= ~keep
        out[...] = image
        values = result[changed]
        if not self.offset:
            out[changed] = round_into(values, out.dtype)
            return
        steps = round_into(values, np.dtype(np.uint64))
        steps = np.minimum(steps, np.uint64(np.iinfo(out.dtype).max - self.offset))
        out[changed] = (steps + np.uint64(self.offset % 2**64)).astype(out.dtype)


def differs(after: Array, before: Array) -> Mask:
    """Where two arrays differ. A NaN that stayed is no difference."""
    changed: Mask = after != before
    if after.dtype.kind == "f":
        changed &= ~(np.isnan(after) & np.isnan(before))
    return changed
