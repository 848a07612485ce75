"""What lies under the impulses: running medians of a plane, in float32."""

import numpy as np

from napari_impulse._algorithms.scale import Scale
from napari_impulse._core.apply import bridge_gaps, find_gaps
from napari_impulse._core.jit import kernel
from napari_impulse._core.types import Array, Mask

#: How far `wide_median` of a 3×3 median looks from each pixel.
WIDE_REACH = 6
_LARGEST = 1e30  # leaves room for sums in float32
_SAMPLED_SIDE = 12


def as_float32(planes: Array, like: Array | None = None) -> Array:
    """Shift and scale each of (planes, rows, columns) so that float32 keeps its noise.

    The offset and the factor come from `like`, if it is given. NaN stays NaN.
    """
    if planes.dtype.kind == "u" and planes.itemsize <= 2:
        return planes.astype(np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        offsets, spreads = _offsets_and_spreads(planes if like is None else like)
    # A power of two scales exactly.
    half_units = np.ldexp(0.5, np.frexp(spreads)[1].clip(-1000, None))
    scale = Scale(offsets, half_units, -np.inf, np.inf)
    out = np.empty(planes.shape, np.float32)
    rows = max(8, 2**16 // planes[:, 0].size)  # in bands, to need no float64 copy of it all
    for top in range(0, planes.shape[1], rows):
        band = np.s_[:, top : top + rows]
        np.clip(scale.to_floats(planes[band]), -_LARGEST, _LARGEST, out=out[band])
    return out


def _offsets_and_spreads(planes: Array) -> tuple[Array, Array]:
    """A typical value of each plane, and half the typical distance of the others from it."""
    rows, columns = (-(-size // _SAMPLED_SIDE) for size in planes.shape[1:])
    sample = planes[:, ::rows, ::columns].reshape(len(planes), -1).astype(np.float64)
    sample[np.isinf(sample)] = np.nan
    offsets = _median_of_numbers(sample)
    distances = np.abs(sample / 2 - offsets / 2)
    spreads = _median_of_numbers(np.where(distances > 0, distances, np.nan))
    for index in np.flatnonzero(~np.isfinite(spreads)):  # the sample is flat, or lies in a gap
        values = planes[index][np.isfinite(planes[index])].astype(np.float64)
        offsets[index] = np.median(values / 2) * 2 if values.size else 0
        spreads[index] = np.abs(values / 2 - offsets[index] / 2).max(initial=0)
    return offsets[..., None], spreads[..., None]


def _median_of_numbers(rows: Array) -> Array:
    """Each row's lower median without its NaNs, as a column. Far quicker than `np.nanmedian`."""
    middle = (np.count_nonzero(~np.isnan(rows), axis=1, keepdims=True) - 1) // 2
    return np.take_along_axis(np.sort(rows), middle, axis=1)


def prepare(planes: Array, like: Array | None = None) -> tuple[Array, Mask | None]:
    """The planes `as_float32` with their gaps bridged, and where those are, if anywhere.

    A gap's rim takes the median of its measured neighbours. Unlike a copy of the nearest, that does
    not make a hot pixel beside a gap look wider. The inside of a gap repeats its rim.
    """
    values, gaps = as_float32(planes, like), find_gaps(planes)
    if gaps is None:
        return values, None
    values[gaps] = np.nan
    padded = np.pad(values, [(0, 0), (1, 1), (1, 1)], constant_values=np.nan)
    measured = ~np.isnan(padded)
    measured = measured[:, :-2] | measured[:, 1:-1] | measured[:, 2:]
    rim = np.nonzero(gaps & (measured[..., :-2] | measured[..., 1:-1] | measured[..., 2:]))
    around = np.lib.stride_tricks.sliding_window_view(padded, (3, 3), (1, 2))[rim]
    values[rim] = _median_of_numbers(around.reshape(-1, 9))[:, 0]
    return bridge_gaps(values, find_gaps(values)), gaps


def mirrored(start: int, stop: int, size: int) -> Array:
    """The indices from `start` to `stop`, reflected at the ends of an axis of this size."""
    period = max(1, 2 * size - 2)
    indices = np.arange(start, stop) % period
    reflected: Array = np.minimum(indices, period - indices)
    return reflected


def median_of_nine(padded: Array, out: Array | None = None, spacing: int = 1) -> Array:
    """The median of 3×3 pixels that lie `spacing` apart. It means nothing along the rim."""
    out = np.empty_like(padded) if out is None else out
    flat, result = padded.reshape(-1), out.reshape(-1)
    down = spacing * padded.shape[-1]
    reach = down + spacing
    result[:reach], result[-reach:] = flat[:reach], flat[-reach:]
    _median_of_nine(flat, flat[down:], flat[2 * down :], spacing, result[reach:-reach])
    return out


def wide_median(smooth: Array, out: Array | None = None) -> Array:
    """From a 3×3 median, about that of 13×13 pixels. It ignores a spot or a track."""
    return median_of_nine(smooth, out, WIDE_REACH - 1)


def background_of(plane: Array) -> Array:
    """The wide median of a whole float32 plane."""
    padded = np.pad(plane, WIDE_REACH, "reflect")
    return wide_median(median_of_nine(padded))[WIDE_REACH:-WIDE_REACH, WIDE_REACH:-WIDE_REACH]


@kernel
def _median_of_nine(above: Array, row: Array, below: Array, spacing: int, out: Array) -> None:
    # The planes are taken as one long row, with unsigned indices, so that the loop vectorises.
    # The median of nine is the median of three values: the largest of the rows' minima, the
    # median of their medians, and the least of their maxima.
    step = np.uint64(spacing)
    for left in range(np.uint64(len(out))):
        centre, right = left + step, left + step + step
        a, b, c = min(above[left], above[centre]), max(above[left], above[centre]), above[right]
        d, e, f = min(row[left], row[centre]), max(row[left], row[centre]), row[right]
        g, h, i = min(below[left], below[centre]), max(below[left], below[centre]), below[right]
        low = max(max(min(a, c), min(d, f)), min(g, i))
        high = min(min(max(b, c), max(e, f)), max(h, i))
        a, d, g = max(a, min(b, c)), max(d, min(e, f)), max(g, min(h, i))
        middle = max(min(a, d), min(max(a, d), g))
        out[left] = max(min(low, middle), min(max(low, middle), high))
