"""What lies under the impulses: running medians of a plane, in float32."""

from dataclasses import dataclass

import numpy as np

from napari_impulse._jit import inline, kernel
from napari_impulse._types import Array

WIDE_REACH = 6
_LARGEST = 1e30  # leaves room for sums in float32


@dataclass(frozen=True)
class Units:
    """An offset and a factor that bring any plane into float32 without losing its noise."""

    offset: float
    factor: float

    @classmethod
    def of(cls, plane: Array) -> "Units":
        if plane.dtype.kind == "u" and plane.itemsize <= 2:
            return cls(0.0, 1.0)
        rows, columns = (-(-size // 32) for size in plane.shape)
        values = np.unique(plane[::rows, ::columns]).astype(np.float64)
        if len(values) == 1:
            values = np.array([plane.min(), plane.max()], np.float64)
        low, high = values[len(values) // 8], values[(len(values) + 1) // 2 % len(values)]
        exponent = np.frexp(high / 2 - low / 2)[1]
        return cls(low, 2.0 ** -max(int(exponent), -1000))  # a power of two scales exactly

    def convert(self, values: Array) -> Array:
        if values.dtype.kind == "u" and values.itemsize <= 2:
            return values.astype(np.float32, order="C")
        with np.errstate(over="ignore"):
            scaled = np.subtract(values, self.offset, dtype=np.float64, order="C")
            scaled *= self.factor
        return np.clip(scaled, -_LARGEST, _LARGEST, out=scaled).astype(np.float32)


def median_of_nine(tile: Array, out: Array | None = None, spacing: int = 1) -> Array:
    """The median of 3×3 pixels that lie `spacing` apart. It means nothing along the rim."""
    out = np.empty_like(tile) if out is None else out
    flat, result = tile.reshape(-1), out.reshape(-1)
    down = spacing * tile.shape[1]
    reach = down + spacing
    result[:reach], result[-reach:] = flat[:reach], flat[-reach:]
    _median_of_nine(flat, flat[down:], flat[2 * down :], spacing, result[reach:-reach])
    return out


def wide_median(smooth: Array, out: Array | None = None) -> Array:
    """From a 3×3 median, about that of 13×13 pixels. It ignores a spot, even a mirrored one."""
    return median_of_nine(smooth, out, WIDE_REACH - 1)


@inline
def _middle(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@kernel
def _median_of_nine(above: Array, row: Array, below: Array, spacing: int, out: Array) -> None:
    # One long row with unsigned indices, so that it vectorises.
    step = np.uint64(spacing)
    for left in range(np.uint64(len(out))):
        centre, right = left + step, left + step + step
        a, b, c = above[left], above[centre], above[right]
        d, e, f = row[left], row[centre], row[right]
        g, h, i = below[left], below[centre], below[right]
        low = max(max(min(min(a, b), c), min(min(d, e), f)), min(min(g, h), i))
        high = min(min(max(max(a, b), c), max(max(d, e), f)), max(max(g, h), i))
        middle = _middle(_middle(a, b, c), _middle(d, e, f), _middle(g, h, i))
        out[left] = _middle(low, middle, high)
