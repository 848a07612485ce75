"""Bring any image into one of the few forms that kernels are compiled for, and back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_impulse._engine.arrays import native
from napari_impulse._method import round_into
from napari_impulse._types import Array, Mask

_KERNEL_DTYPES = tuple(map(np.dtype, ("u1", "u2", "u4", "f4", "f8")))


def suits_kernels(dtype: np.dtype) -> bool:
    return native(dtype) in _KERNEL_DTYPES


@dataclass(frozen=True)
class WorkingForm:
    """A dtype for the kernels, and the offset that makes signed and 64-bit integers fit it."""

    dtype: np.dtype
    offset: int = 0

    @classmethod
    def of(cls, images: Sequence[Array], also: Sequence[float] = ()) -> "WorkingForm":
        """The form that holds these images of one dtype, and the values `also`."""
        dtype = native(images[0].dtype)
        if suits_kernels(dtype):
            return cls(dtype)
        if dtype.kind == "f":
            return cls(np.dtype(np.float32))
        values = [*also, *(end for image in images for end in (image.min(), image.max()))]
        low, high = min(map(int, values)), max(map(int, values))
        offset = 0 if low >= 0 and high < 2**32 else low
        span = high - offset
        return cls(np.dtype("u2" if span < 2**16 else "u4" if span < 2**32 else "f8"), offset)

    def enter(self, image: Array) -> Array:
        """The image, contiguous and in this form. Often no copy: do not write to it."""
        if self.offset:
            # Unsigned arithmetic wraps around, which makes it exact for every integer type.
            image = image.astype(np.uint64) - np.uint64(self.offset % 2**64)
        # numba would compile anew for a read-only or unaligned array.
        return np.require(image, self.dtype, ["C", "W", "A", "E"])

    def buffer_for(self, out: Array) -> Array:
        """Where a kernel may write: `out` itself if that suits it."""
        fits = out.dtype == self.dtype and not self.offset and out.flags.c_contiguous
        return out if fits else np.empty(out.shape, self.dtype)

    def leave(self, result: Array, entered: Array, image: Array, out: Array) -> None:
        """Write a kernel's result to `out`. What the kernel left alone stays exact."""
        if result is out:
            return
        if result.dtype == out.dtype and not self.offset:
            out[...] = result
            return
        changed = differs(result, entered)
        out[...] = image
        values = result[changed]
        if out.dtype.kind == "f":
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


def find_gaps(image: Array) -> Mask | None:
    """Where an image is NaN or infinite, if anywhere."""
    if image.dtype.kind != "f":
        return None
    finite = np.isfinite(image)
    return None if finite.all() else ~finite


def bridge_gaps(image: Array) -> Array:
    """Repeat the nearest finite pixel into each gap, as beyond the border."""
    gaps = find_gaps(image)
    if gaps is None:
        return image
    from scipy.ndimage import distance_transform_edt

    bridged = np.zeros_like(image)
    for channel, gap in enumerate(gaps):
        if not gap.all():
            nearest = distance_transform_edt(gap, return_distances=False, return_indices=True)
            bridged[channel] = image[channel][tuple(nearest)]
    return bridged
