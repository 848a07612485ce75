"""Conjugate gradients for a spline in tension, at a cost that follows the number of holes.

A field is a tile with a ring of mirrored pixels around it, flattened. The kernels visit only
runs: stretches of the field that hold holes. Scattered holes make many short runs, and dense
noise makes a few long ones, which vectorise. Indices are cast to unsigned, so that numba need
not look out for negative ones.
"""

import numpy as np
from numpy import float32, uintp

from napari_impulse._jit import fast_kernel, inline, kernel
from napari_impulse._types import Array, Mask

#: The reach of the stencil, and so the width of the ring.
RING = 2
#: Walking over this many good pixels costs no more than starting another run.
_LONGEST_GAP = 24


def find_runs(free: Mask) -> Array:
    """The (start, stop) of the runs that cover the holes of all channels."""
    places = np.flatnonzero(free[0] if len(free) == 1 else free.any(axis=0))
    runs = np.empty((len(places), 2), np.intp)
    return runs[: _join(places, runs)]


@kernel
def _join(places: Array, runs: Array) -> int:
    count, stop = 0, -_LONGEST_GAP - 1
    for place in places:
        if place - stop > _LONGEST_GAP:
            runs[count, 0] = place
            count += 1
        stop = place + 1
        runs[count - 1, 1] = stop
    return count


def relax(
    field: Array, free: Mask, runs: Array, tension: float, coupling: Array, tolerance: float
) -> None:
    """Minimise |Δu|² + tension |∇u|² over the free pixels of a field, in place.

    `coupling` weighs the roughness of each pair of channels. The work ends when the residual has
    fallen to the share `tolerance` of what it was.
    """
    flat = field.reshape(len(field), -1)
    step = flat.copy()
    _descend(
        flat,
        free.reshape(flat.shape),
        runs,
        field.shape[-1],
        float32(tension),
        coupling,
        tolerance,
        step,
        np.empty_like(flat),
        np.empty_like(flat),
    )


@fast_kernel
def _descend(
    field: Array,
    free: Mask,
    runs: Array,
    width: int,
    tension: float,
    coupling: Array,
    tolerance: float,
    step: Array,
    force: Array,
    residual: Array,
) -> None:
    size = goal = 0.0
    for iteration in range(200):
        # `step` starts as the field itself, whose force is the first residual.
        _mirror(step, width)
        _bend(step, runs, width, tension, force)
        if len(field) == 3:
            _couple(force, runs, coupling)
        if iteration == 0:
            size = _begin(force, free, runs, residual, step)
            goal, keep = size * tolerance**2, 0.0
        else:
            length = size / _restrict(force, free, runs, step)
            size, before = _advance(field, residual, runs, step, force, float32(length)), size
            keep = size / before
        if not size > goal:
            break
        _turn(step, runs, residual, float32(keep))


@inline
def _mirror(field: Array, width: int) -> None:
    size = field.shape[1]
    for c in range(len(field)):
        for ring in range(RING):  # from the inside out, as a tile may be one pixel wide
            outside, inside = RING - 1 - ring, RING + ring
            for row in range(0, size, width):
                last = row + width - 1
                field[c, uintp(row + outside)] = field[c, uintp(row + inside)]
                field[c, uintp(last - outside)] = field[c, uintp(last - inside)]
            outside, inside = outside * width, inside * width
            for x in range(width):
                last = size - width + x
                field[c, uintp(x + outside)] = field[c, uintp(x + inside)]
                field[c, uintp(last - outside)] = field[c, uintp(last - inside)]


@inline
def _bend(u: Array, runs: Array, width: int, tension: float, force: Array) -> None:
    """The gradient of the energy: Δ²u − tension Δu."""
    own, near = float32(20 + 4 * tension), float32(8 + tension)
    for c in range(len(u)):
        for run in range(len(runs)):
            for i in range(runs[run, 0], runs[run, 1]):
                up, down = i - width, i + width
                sides = _pair(u, c, i, 1) + _pair(u, c, i, width)
                corners = _pair(u, c, up, 1) + _pair(u, c, down, 1)
                far = _pair(u, c, i, 2) + _pair(u, c, i, 2 * width)
                force[c, uintp(i)] = own * u[c, uintp(i)] - near * sides + corners + corners + far


@inline
def _pair(u: Array, c: int, i: int, offset: int) -> float:
    total: float = u[c, uintp(i - offset)] + u[c, uintp(i + offset)]
    return total


@inline
def _couple(force: Array, runs: Array, coupling: Array) -> None:
    rr, gg, bb = coupling[0, 0], coupling[1, 1], coupling[2, 2]
    rg, rb, gb = coupling[0, 1], coupling[0, 2], coupling[1, 2]
    for run in range(len(runs)):
        for i in range(uintp(runs[run, 0]), uintp(runs[run, 1])):
            red, green, blue = force[0, i], force[1, i], force[2, i]
            force[0, i] = rr * red + rg * green + rb * blue
            force[1, i] = rg * red + gg * green + gb * blue
            force[2, i] = rb * red + gb * green + bb * blue


@inline
def _begin(force: Array, free: Mask, runs: Array, residual: Array, step: Array) -> float:
    size = float32(0)
    for c in range(len(force)):
        for j in range(step.shape[1]):
            step[c, j] = 0
        for run in range(len(runs)):
            for i in range(uintp(runs[run, 0]), uintp(runs[run, 1])):
                residual[c, i] = value = -force[c, i] * float32(free[c, i])
                size += value * value
    return float(size)


@inline
def _restrict(force: Array, free: Mask, runs: Array, step: Array) -> float:
    curvature = float32(0)
    for c in range(len(force)):
        for run in range(len(runs)):
            for i in range(uintp(runs[run, 0]), uintp(runs[run, 1])):
                force[c, i] = value = force[c, i] * float32(free[c, i])
                curvature += value * step[c, i]
    return float(curvature)


@inline
def _advance(
    field: Array, residual: Array, runs: Array, step: Array, force: Array, length: float
) -> float:
    size = float32(0)
    for c in range(len(field)):
        for run in range(len(runs)):
            for i in range(uintp(runs[run, 0]), uintp(runs[run, 1])):
                field[c, i] += length * step[c, i]
                residual[c, i] = value = residual[c, i] - length * force[c, i]
                size += value * value
    return float(size)


@inline
def _turn(step: Array, runs: Array, residual: Array, keep: float) -> None:
    for c in range(len(step)):
        for run in range(len(runs)):
            for i in range(uintp(runs[run, 0]), uintp(runs[run, 1])):
                step[c, i] = residual[c, i] + keep * step[c, i]
