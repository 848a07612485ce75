"""A fast way to the median of the clean neighbours, which is what most rules give most pixels.

It sorts bit patterns, which order floats that are not negative just as they do integers. Noisy
neighbours become all zeros and all ones in turn, so one word is both the filler and the parity.
That takes a quarter fewer instructions than `TrimmedMedian`, and half as many as a whole rule.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import intp, uint64, uintp
from numba.cpython.unsafe.numbers import trailing_zeros

from napari_impulse._algorithms.windows.pixels import Pixel, is_finite, midpoint, reinterpret
from napari_impulse._algorithms.windows.rules import middle_ranks
from napari_impulse._algorithms.windows.run import window_at
from napari_impulse._jit import inline
from napari_impulse._types import Array

#: Pixels in one run.
RUN = 4096
#: If more pixels of a run are left over, filtering all of it anew is faster than gathering them.
MOST_LEFT = 96


class Shortcut(NamedTuple):
    """A range of clean values, shifted so that one signed comparison tests both its ends."""

    shift: Any  # unsigned, and as wide as a pixel
    highest: Any  # signed

    @classmethod
    def between(cls, low: Pixel, high: Pixel) -> "Shortcut | None":
        """For the values strictly between two pixels, or None if bit patterns cannot tell them."""
        if low < 0:
            return None
        size = low.itemsize
        first, stop = (int(abs(end).view(f"u{size}")) for end in (low, high))
        first += 1
        if first >= stop:
            return None
        half = 1 << 8 * size - 1
        shift, highest = (half - first) % (2 * half), stop - 1 - first - half
        return cls(np.dtype(f"u{size}").type(shift), np.dtype(f"i{size}").type(highest))


@inline
def take_shortcut(
    way: Shortcut, source: Array, start: int, count: int, width: int, out: Array, left: Array
) -> None:
    """Filter a run into the same place in `out`. Set `left` where no neighbour is clean."""
    for step in range(uintp(count)):
        at = uintp(start) + step
        w = window_at(source, source, at, uintp(width), uintp(1))
        a, odd = _banish(way, w[0], type(way.shift)(0))
        b, odd = _banish(way, w[1], odd)
        c, odd = _banish(way, w[2], odd)
        d, odd = _banish(way, w[3], odd)
        e, odd = _banish(way, w[5], odd)
        f, odd = _banish(way, w[6], odd)
        g, odd = _banish(way, w[7], odd)
        h, odd = _banish(way, w[8], odd)
        lower, upper, _ = middle_ranks((a, b, c, d, e, f, g, h))
        lower = upper if odd else lower
        centre = w[4]
        is_noisy = _is_outside(way, centre) & is_finite(centre)
        median = midpoint(reinterpret(lower, centre), reinterpret(upper, centre))
        out[at] = median if is_noisy else centre
        left[step] = is_noisy & (lower == 0)


@inline
def _is_outside(way: Shortcut, value: Pixel) -> Any:
    shifted = type(way.shift)(reinterpret(value, way.shift) + way.shift)
    return reinterpret(shifted, way.highest) > way.highest


@inline
def _banish(way: Shortcut, value: Pixel, filler: Any) -> tuple[Any, Any]:
    word, outside = type(filler), _is_outside(way, value)
    return (filler if outside else reinterpret(value, filler)), word(filler ^ word(-word(outside)))


@inline
def list_left(words: Array, count: int, places: Array) -> int:
    """List the set bytes among the first `count` of some words, or return −1 if there are many."""
    listed = 0
    for block in range(0, (count + 7) // 8, 64):
        # A bit for each word, found by vectors: a branch on each would be mispredicted too often.
        busy = uint64(0)
        for bit in range(uint64(64)):
            busy |= uint64(words[uintp(block) + bit] != 0) << bit
        while busy:
            index = block + intp(trailing_zeros(busy))
            busy &= busy - uint64(1)
            word = words[index]
            while word:
                if listed == MOST_LEFT:
                    return -1
                places[listed] = place = 8 * index + intp(trailing_zeros(word)) // 8
                listed += place < count
                word &= word - uint64(1)
    return listed
