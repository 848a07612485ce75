"""Medians, quantisation steps and window sums, which several detectors need."""

import numpy as np

from napari_impulse._core.types import Array


def upper_median(values: Array) -> Array:
    """The median along the last axis, without NaN; of an even count, the upper of the middle two.

    It is NaN where all values are. Unlike `np.nanmedian`, it does not warn of that.
    """
    ordered = np.sort(values)  # which puts NaN last
    middle = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True) // 2
    return np.take_along_axis(ordered, middle, axis=-1)[..., 0]


def least_step(ordered: Array) -> Array:
    """The least difference between unequal values that are sorted along the last axis.

    For quantised data this is one grey level. It is infinite where no two values differ.
    """
    steps = np.diff(ordered)
    return np.asarray(np.where(steps > 0, steps, np.inf).min(axis=-1))


def box_sums(planes: Array, reach: int) -> Array:
    """Sum integer planes over the square that reaches so far from each pixel, or to the border."""
    sums = planes
    for _ in range(2):  # down the columns and then, transposed, along the rows
        *stack, rows, columns = sums.shape
        running = np.zeros((*stack, rows + 1, columns), np.int32)
        np.cumsum(sums, axis=-2, out=running[..., 1:, :])
        first, stop = _box_bounds(rows, reach)
        sums = (running.take(stop, -2) - running.take(first, -2)).swapaxes(-1, -2)
    return sums


def box_sizes(shape: tuple[int, ...], reach: int) -> Array:
    """How many pixels each of the `box_sums` of a plane covers."""
    (top, bottom), (left, right) = (_box_bounds(size, reach) for size in shape[-2:])
    return np.outer(bottom - top, right - left)


def _box_bounds(size: int, reach: int) -> tuple[Array, Array]:
    """Where the square around each index of an axis starts and stops."""
    places = np.arange(size)
    return np.maximum(places - reach, 0), np.minimum(places + reach + 1, size)
