"""The hot loop: a 3×3 rule on a run of pixels in a flat array.

Indices are unsigned: numba wraps a signed index that is negative, and that test would keep the
loop from vectorising.
"""

from typing import Any

from numba import uintp

from napari_impulse._algorithms.windows.rules import Window, apply_rule
from napari_impulse._core.jit import inline
from napari_impulse._core.types import Array


@inline
def filter_run(
    rule: Any,
    done: Array,
    noisy: Array,
    start: int,
    count: int,
    strides: tuple[int, int],
    out: Array,
    to: int,
) -> None:
    """Filter `count` pixels from `start` into `out` from `to`.

    Neighbours lie `strides` (down, right) apart. Those that come earlier in raster order are read
    from `done`, and the rest from `noisy`.
    """
    down, side = uintp(strides[0]), uintp(strides[1])
    for step in range(uintp(count)):
        window = window_at(done, noisy, uintp(start) + step, down, side)
        out[uintp(to) + step] = apply_rule(rule, window)


@inline
def window_at(done: Array, noisy: Array, at: int, down: int, side: int) -> Window:
    """The nine pixels around an index: the first four from `done`, the rest from `noisy`."""
    up, low = at - down, at + down
    return (
        done[up - side], done[up], done[up + side],
        done[at - side], noisy[at], noisy[at + side],
        noisy[low - side], noisy[low], noisy[low + side],
    )  # fmt: skip


@inline
def copy_run(
    source: Array, start: int, step: int, out: Array, to: int, stride: int, count: int
) -> None:
    """``out[to::stride][:count] = source[start::step][:count]``, without numba's slow slices."""
    for index in range(count):
        out[uintp(to + index * stride)] = source[uintp(start + index * step)]
