"""The one place that decides which values are pepper and salt."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from napari_impulse._core.threads import count_workers, thread_map
from napari_impulse._core.types import AnyArray, Array, Progress, ValueRange
from napari_impulse._engine.arrays import is_lazy
from napari_impulse._engine.missing import NoData, find_missing, measured
from napari_impulse._engine.scan import scan_chunks
from napari_impulse._engine.tally import Tally

_BIT_DEPTHS = (8, 10, 12, 14, 16, 32, 64)
_PIECE_BYTES = 2**21  # the maximum finds in the cache what the minimum has just read
_FIRST_PIXELS = 256  # with salt and pepper, so many pixels nearly always hold both ends


def infer_value_range(
    image: AnyArray,
    *,
    nodata: NoData = (),
    workers: int | None = None,
    progress: Progress | None = None,
) -> ValueRange:
    """Find (pepper, salt) for a whole array, from which the caller has taken any alpha.

    Unsigned integers get the least usual bit depth that holds them, floats within [0, 1] get
    0 and 1, and all else gets its finite minimum and maximum. Missing data does not count.
    """
    unsigned = image.dtype.kind == "u"
    if unsigned and image.dtype.itemsize == 1:
        return 0, 255

    def is_enough(extremes: ValueRange) -> bool:
        # No later piece can change a depth that fills the dtype.
        return unsigned and _full_scale(extremes[1]) == np.iinfo(image.dtype).max

    extremes = partial(_measured_extremes, nodata)
    if is_lazy(image):
        found = scan_chunks(extremes, [image], progress, is_enough)
    elif unsigned and is_enough(first := extremes(image.flat[:_FIRST_PIXELS])):
        found = [first]
    else:
        found = _scan_pieces(extremes, _pieces(image), count_workers(workers), progress, is_enough)
    low, high = min(pair[0] for pair in found), max(pair[1] for pair in found)
    if unsigned:
        return 0, _full_scale(high)
    if image.dtype.kind == "f" and low >= 0 and high <= 1:
        return 0.0, 1.0
    return (low, high) if low <= high else (0, 0)  # if all is missing


def check_value_range(value_range: Any, dtype: np.dtype) -> ValueRange:
    """Return a user's range as two values that the dtype holds exactly."""
    problem = f"value_range must be two numbers, (pepper, salt); got {value_range!r}."
    if not isinstance(value_range, Sequence | np.ndarray):
        raise TypeError(problem)
    ends: list[Any] = list(value_range)
    if not all(isinstance(end, Real) for end in ends):
        raise TypeError(problem)
    if len(ends) != 2 or not all(map(math.isfinite, ends)):
        raise ValueError(problem)
    ends = [int(end) if isinstance(end, Integral) else float(end) for end in ends]
    if dtype.kind == "f":
        largest = float(np.finfo(dtype).max)
        fits = all(abs(end) <= largest for end in ends)
    else:
        limits = np.iinfo(dtype)
        fits = all(end == int(end) and limits.min <= end <= limits.max for end in ends)
    if not fits:
        raise ValueError(
            f"value_range {tuple(ends)} does not fit an image of dtype {dtype.name}. "
            "Give two values that it can hold, or None to infer them."
        )
    pepper, salt = (dtype.type(end).item() for end in ends)
    if pepper >= salt:
        raise ValueError(f"value_range must be (pepper, salt), lower first; got {tuple(ends)}.")
    return pepper, salt


def _full_scale(maximum: float) -> int:
    """The top of the least usual bit depth that holds this value."""
    return next(1 << bits for bits in _BIT_DEPTHS if maximum < 1 << bits) - 1


def _scan_pieces(
    extremes: Callable[[Array], ValueRange],
    pieces: list[Array],
    workers: int,
    progress: Progress | None,
    is_enough: Callable[[ValueRange], bool],
) -> list[ValueRange]:
    """The pieces' extremes, until one of them settles the range."""
    tally = Tally(progress, len(pieces))
    found: list[ValueRange] = []

    def scan(piece: Array) -> None:
        if not (found and is_enough(found[-1])):
            found.append(extremes(piece))
        tally.finish(None)

    thread_map(scan, pieces, workers)
    return found


def _pieces(array: Array) -> list[Array]:
    """Views that together make up the array, each small enough for the cache."""
    if array.ndim > 1 and array[0].nbytes > _PIECE_BYTES:
        return [piece for part in array for piece in _pieces(part)]
    step = max(1, _PIECE_BYTES // array[:1].nbytes)
    return [array[start : start + step] for start in range(0, len(array), step)]


def _measured_extremes(nodata: NoData, piece: Array) -> ValueRange:
    return _extremes(measured(piece, find_missing(piece, nodata)))


def _extremes(piece: Array) -> ValueRange:
    """The least and the greatest finite value. For unsigned integers the least is always 0."""
    if piece.size == 0:
        return math.inf, -math.inf
    if piece.dtype.kind == "u":
        return 0, piece.max().item()
    if piece.dtype.kind == "f" and piece.dtype.isnative and not piece.flat[:_FIRST_PIXELS].all():
        # With a zero in sight, one pass may do. As integers, the bits of finite floats that are
        # not negative keep their order, and lie below those of all others.
        high = piece.view(f"u{piece.itemsize}").max().view(piece.dtype)
        if 0 < high < math.inf:
            return 0.0, high.item()
    low, high = piece.min().item(), piece.max().item()
    if math.isfinite(low) and math.isfinite(high):
        return low, high
    return _extremes(piece[np.isfinite(piece)])
