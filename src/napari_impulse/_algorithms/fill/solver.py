"""Conjugate gradients for a spline in tension, at a cost that follows the number of holes.

A field is a tile with a frame of mirrored pixels, flattened. The kernels visit only runs:
stretches of the field that hold holes. Scattered holes make many short runs, and dense noise
makes a few long ones, which vectorise. Indices are cast to unsigned, so that numba need not look
out for negative ones.
"""

from functools import lru_cache
from itertools import product
from math import hypot
from typing import NamedTuple

import numpy as np
from numpy import float32, uintp

from napari_impulse._core.jit import fast_inline, inline, kernel
from napari_impulse._core.tiles import framed
from napari_impulse._core.types import Array, Mask

#: The reach of the stencil, and so the width of the frame.
FRAME = 2
#: Walking over this many good pixels costs no more than starting another run.
_LONGEST_GAP = 24
#: A bound on the time. Holes that would need more steps are bridged on a coarser grid first.
MOST_STEPS = 200
#: The 5×5 window around a pixel, nearest first.
WINDOW: Array = np.array(sorted(product(range(-2, 3), repeat=2), key=lambda at: hypot(*at))[1:])


class _Stencil(NamedTuple):
    """What the kernels need to apply the spline's equation to one image."""

    free: Mask
    runs: Array
    mirror: Array
    width: int
    tension: float


class Solver:
    """Works in place on a framed float32 field of shape (images, channels, rows, columns).

    Each image is solved on its own.
    """

    def __init__(self, field: Array, free: Mask) -> None:
        """List the runs of the `free` pixels, which are those that the solver may change."""
        self._shape = field.shape
        self._field, self._free = field.reshape(len(field), -1), free.reshape(len(free), -1)
        self._holes = np.flatnonzero(free)
        # The channels share their runs, so that they can be coupled.
        channels, area = field.shape[1], free[0, 0].size
        places = self._holes if channels == 1 else np.flatnonzero(free.any(axis=1))
        self._runs = np.empty((channels * len(places), 2), np.intp)
        self._first_runs = np.zeros(len(field) + 1, np.intp)
        bounds = places.searchsorted(area * np.arange(len(field) + 1))
        _join_runs(places, bounds, channels, area, self._runs, self._first_runs)

    def guess(self) -> None:
        """Start each hole from the pixels to its left and above it."""
        _propagate(self._field.ravel(), self._holes, self._shape[-1])

    def relax(self, tensions: Array, tolerance: float, coupling: Array | None = None) -> None:
        """Minimise |Δu|² + tension |∇u|², until the residual has fallen by `tolerance`.

        Each image has its own tension. `coupling` weighs the roughness of each pair of three
        channels.
        """
        scratch = np.empty((3 if coupling is None else 4, self._field.shape[1]), float32)
        layout = self._runs, self._first_runs, _mirror(self._shape[1:]), self._shape[-1]
        _relax_each(self._field, self._free, *layout, tensions, scratch, tolerance, coupling)

    def confine(self, good: Mask) -> None:
        """Keep each hole that good pixels surround within their range, against ringing."""
        _confine(self._field.ravel(), good.ravel(), self._holes, WINDOW @ (self._shape[-1], 1))


def confine(values: Array, holes: Mask) -> None:
    """`Solver.confine` for an array without a frame."""
    field = framed(values, FRAME)
    Solver(field[None], framed(holes, FRAME)[None]).confine(framed(~holes, FRAME))
    values[...] = field[:, FRAME:-FRAME, FRAME:-FRAME]


@lru_cache(maxsize=32)
def _mirror(shape: tuple[int, ...]) -> Array:
    """The index of each pixel of the frame, and of the pixel that it mirrors."""
    own = np.arange(np.prod(shape)).reshape(shape)
    inside = own[:, FRAME:-FRAME, FRAME:-FRAME]
    source = np.pad(inside, ((0, 0), (FRAME, FRAME), (FRAME, FRAME)), "symmetric")
    return np.stack([own[own != source], source[own != source]], axis=1).astype(np.uint32)


@kernel
def _join_runs(
    places: Array, bounds: Array, channels: int, area: int, runs: Array, first_runs: Array
) -> None:
    """Join each image's places into runs, counted from the start of that image."""
    count = 0
    for image in range(len(bounds) - 1):
        for channel in range(channels):
            stop = -_LONGEST_GAP - 1
            for k in range(uintp(bounds[image]), uintp(bounds[image + 1])):
                place = places[k] + (channel - image) * area
                if place - stop > _LONGEST_GAP:
                    runs[count, 0] = place
                    count += 1
                stop = place + 1
                runs[count - 1, 1] = stop
        first_runs[image + 1] = count


@kernel
def _propagate(field: Array, holes: Array, width: int) -> None:
    """Set each hole to the mean of the pixels to its left and above it."""
    for i in holes:
        field[uintp(i)] = float32(0.5) * (field[uintp(i - 1)] + field[uintp(i - width)])


@kernel
def _relax_each(
    fields: Array,
    free: Mask,
    runs: Array,
    first_runs: Array,
    mirror: Array,
    width: int,
    tensions: Array,
    scratch: Array,
    tolerance: float,
    coupling: Array | None,
) -> None:
    """Solve the images one after another, without a return to Python between them."""
    for image in range(len(fields)):
        for row in range(len(scratch)):
            for i in range(scratch.shape[1]):
                scratch[row, i] = 0
        own_runs = runs[first_runs[image] : first_runs[image + 1]]
        stencil = _Stencil(free[image], own_runs, mirror, width, tensions[image])
        _relax(fields[image], scratch, stencil, tolerance, coupling)


@inline
def _relax(
    field: Array, scratch: Array, stencil: _Stencil, tolerance: float, coupling: Array | None
) -> None:
    """Conjugate gradients for one image."""
    step, force, residual = scratch[0], scratch[1], scratch[2]
    size, goal = np.inf, 0.0
    for iteration in range(1 + MOST_STEPS):  # the first iteration only finds the residual
        source = step if iteration else field
        if coupling is not None:
            _couple(coupling, source, scratch[3])
            source = scratch[3]
        curvature = _apply_stencil(source, step, force, stencil)
        if iteration and curvature <= 0:
            break
        length = size / curvature if iteration else 1.0
        size = _advance(field, residual, step, force, stencil.runs, length, size)
        goal = goal if iteration else size * tolerance * tolerance + 1e-30
        if size <= goal:
            break


@fast_inline
def _couple(coupling: Array, source: Array, out: Array) -> None:
    """Multiply the three channels of each pixel by the coupling matrix."""
    area = uintp(len(source) // 3)
    for c in range(uintp(3)):
        red, green, blue = coupling[c, 0], coupling[c, 1], coupling[c, 2]
        for i in range(area):
            mixed = red * source[i] + green * source[area + i] + blue * source[area + area + i]
            out[c * area + i] = mixed


@fast_inline
def _apply_stencil(u: Array, step: Array, force: Array, stencil: _Stencil) -> float:
    """Set `force` to Δ²u − tension Δu in the holes, and return its product with `step`."""
    free, runs, mirror, width, tension = stencil
    for k in range(len(mirror)):
        u[mirror[k, 0]] = u[mirror[k, 1]]
    # The 13-point stencil of Δ² has 20, −8, 2 and 1, and that of −Δ has 4 and −1.
    own, near = float32(20 + 4 * tension), float32(8 + tension)
    total = float32(0)
    for run in range(len(runs)):
        for i in range(runs[run, 0], runs[run, 1]):
            here, up, down = uintp(i), i - width, i + width
            sides = u[uintp(i - 1)] + u[uintp(i + 1)] + u[uintp(up)] + u[uintp(down)]
            corners = u[uintp(up - 1)] + u[uintp(up + 1)] + u[uintp(down - 1)] + u[uintp(down + 1)]
            far = u[uintp(i - 2)] + u[uintp(i + 2)] + u[uintp(up - width)] + u[uintp(down + width)]
            value = (own * u[here] - near * sides + corners + corners + far) * float32(free[here])
            force[here] = value
            total += value * step[here]
    return float(total)


@fast_inline
def _advance(
    field: Array,
    residual: Array,
    step: Array,
    force: Array,
    runs: Array,
    length: float,
    size_before: float,
) -> float:
    """Take the step, turn it into the next one, and return the residual's squared size."""
    size = float32(0)
    for run in range(len(runs)):
        for i in range(uintp(runs[run, 0]), uintp(runs[run, 1])):
            field[i] += float32(length) * step[i]
            residual[i] = value = residual[i] - float32(length) * force[i]
            size += value * value
    keep = float32(size / size_before)
    for run in range(len(runs)):
        for i in range(uintp(runs[run, 0]), uintp(runs[run, 1])):
            step[i] = residual[i] + keep * step[i]
    return float(size)


@kernel
def _confine(field: Array, good: Mask, holes: Array, window: Array) -> None:
    """Clip each hole to the range of the good pixels in its window, if they surround it."""
    for i in holes:
        value = field[uintp(i)]
        low, high, count = float32(np.inf), float32(-np.inf), 0
        for k in range(len(window)):
            if k == 8 and low <= value <= high:
                break  # the nearest eight settle most holes
            # No branch on the mask, which is as good as random.
            other, is_good = field[uintp(i + window[k])], good[uintp(i + window[k])]
            penalty = float32(1 - is_good) * float32(1e30)
            low = other + penalty if other + penalty < low else low
            high = other - penalty if other - penalty > high else high
            count += is_good
        # With more than half of the window good, some pair lies on opposite sides of the hole.
        if 2 * count > len(window):
            field[uintp(i)] = low if value < low else high if value > high else value
