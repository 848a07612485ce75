"""The spline for a few holes, at little more than the cost of copying the good pixels.

It solves the same equations as `solver.py`, but writes them out for the holes alone. This is the
path of a detector's hot pixels, so it is plain numpy around one small kernel, which compiles
quickly and serves every dtype.
"""

import numpy as np
from numpy import uintp

from napari_impulse._algorithms.fill.solver import FRAME, MOST_STEPS, WINDOW
from napari_impulse._core.jit import kernel
from napari_impulse._core.method import round_into
from napari_impulse._core.tiles import Tile, framed
from napari_impulse._core.types import Array, Mask

#: The weights in Δ²u − tension Δu of the first twelve pixels of the window: four at the sides, four
#: at the corners, and four two steps away.
_BENDING = np.repeat([-8.0, 2.0, 1.0], 4)
_STRETCHING = np.repeat([-1.0, 0.0, 0.0], 4)
#: The share of the first residual at which the fill is within a small part of a grey level.
_TOLERANCE = 1e-3
#: Values are scaled by this while they are summed, so that the largest floats do not overflow.
_SHRINK = 2.0**-32


def fill_sparse(planes: Array, holes: Mask, out: Array, tension: Array, tile: Tile) -> None:
    """Copy a tile to `out` with its holes filled. No hole may be wide.

    The three arrays are (planes, rows, columns), and there is a tension for each plane.
    """
    if not holes[tile.inner].any():
        out[tile.inner] = planes[tile.inner]
        return
    part = holes[tile.outer]
    pixels = framed(planes[tile.outer], FRAME)
    places: Array = np.flatnonzero(framed(part, FRAME))
    offsets: Array = (WINDOW @ (pixels.shape[-1], 1))[:, None]
    # Each hole's number, from 1 up, in the order of `places`.
    numbers = np.zeros(pixels.shape, np.min_scalar_type(len(places)))
    numbers.ravel()[places] = np.arange(1, len(places) + 1)
    pixels.ravel()[places] = 0  # they may hold NaN
    around: Array = places + offsets[: len(_BENDING)]
    known = np.multiply(_mirror(pixels).take(around), _SHRINK, dtype=np.float64)
    others = _mirror(numbers).take(around)
    bounds = places.searchsorted(pixels[0].size * np.arange(len(planes) + 1))
    values = _solve(known, others, bounds, tension)

    # Against ringing, as in `Solver.confine`. The nearest eight settle most holes.
    nearest, good = known[:8], others[:8] == 0
    is_within = (good & (nearest <= values)).any(axis=0) & (good & (nearest >= values)).any(axis=0)
    with np.errstate(over="ignore"):
        values /= _SHRINK
    outside = np.flatnonzero(~is_within)
    window: Array = places[outside] + offsets
    is_good = framed(~part, FRAME).take(window)
    values[outside] = _confined(values[outside], pixels.take(window), is_good)

    pixels.ravel()[places] = round_into(values, out.dtype)
    out[tile.inner] = pixels[:, FRAME:-FRAME, FRAME:-FRAME][tile.core]


def _mirror(padded: Array) -> Array:
    """Mirror some planes into their frame, and return them: `np.pad` without its overhead."""
    for lines in (padded.swapaxes(0, 1), padded.T):
        for step in range(FRAME):
            lines[FRAME - 1 - step] = lines[FRAME + step]
            lines[step - FRAME] = lines[-FRAME - 1 - step]
    return padded


def _solve(known: Array, others: Array, bounds: Array, tensions: Array) -> Array:
    """The holes' values. Each plane's holes lie between two of the `bounds`.

    Both tables are (neighbour, hole). One has the good pixels' values, the other the holes'
    numbers, and each is zero where the other is not.
    """
    count, sizes = known.shape[1], np.diff(bounds)
    tension = tensions.repeat(sizes)
    firsts, sizes = bounds[:-1][sizes > 0], sizes[sizes > 0]
    # Each hole's equation is: own * itself + weights * linked holes + constant = 0.
    own = 20 + 4 * tension
    sides, corners, far = known.reshape(3, 4, count).sum(axis=1)
    constant = 2 * corners + far - (8 + tension) * sides
    by_hole = others.T.ravel()
    links = np.flatnonzero(by_hole != 0)
    hole, linked = links // len(known), by_hole.take(links) - 1
    neighbour = links - len(known) * hole
    weights = _BENDING.take(neighbour) + _STRETCHING.take(neighbour) * tension.take(hole)
    # Start from the mean of the good neighbours, or else from that of all in the plane.
    total, good = sides + corners + far, len(known) - np.bincount(hole, minlength=count)
    usual = np.add.reduceat(total, firsts) / np.add.reduceat(good, firsts)
    start: Array = np.where(good, total / np.maximum(good, 1), usual.repeat(sizes))
    residual = -constant - own * start - np.bincount(hole, weights * start.take(linked), count)
    # The kernel squares the residual, so each plane's is brought to a size of 1.
    size = np.maximum.reduceat(np.abs(residual), firsts).clip(np.finfo(float).tiny).repeat(sizes)
    residual /= size
    squares = np.bincount(np.repeat(np.arange(len(tensions)), np.diff(bounds)), residual**2)
    matrix = own, hole.astype(uintp), linked.astype(uintp), weights
    spans = np.array([bounds, hole.searchsorted(bounds)], uintp)
    change = np.zeros(count)
    _conjugate_gradients(*matrix, spans, squares, residual, residual.copy(), own * residual, change)
    start += change * size
    return start


@kernel
def _conjugate_gradients(
    own: Array,
    hole: Array,
    linked: Array,
    weights: Array,
    spans: Array,
    squares: Array,
    residual: Array,
    step: Array,
    force: Array,
    change: Array,
) -> None:
    """Solve each plane's equations apart, so that no plane's result depends on the others.

    `spans` has the planes' bounds among the holes, and among the links. `squares` has the sum of
    each plane's squared residuals. `force` is `own * step` at the start of each round.
    """
    for plane in range(len(squares)):
        holes = range(spans[0, plane], spans[0, plane + 1])
        size = squares[plane]
        goal = size * _TOLERANCE * _TOLERANCE
        for _ in range(MOST_STEPS):
            if not size > goal:
                break
            for k in range(spans[1, plane], spans[1, plane + 1]):
                force[hole[k]] += weights[k] * step[linked[k]]
            curvature, size_before, size = 0.0, size, 0.0
            for i in holes:
                curvature += force[i] * step[i]
            for i in holes:
                change[i] += size_before / curvature * step[i]
                residual[i] -= size_before / curvature * force[i]
                size += residual[i] * residual[i]
            for i in holes:
                step[i] = residual[i] + size / size_before * step[i]
                force[i] = own[i] * step[i]


def _confined(values: Array, window: Array, is_good: Mask) -> Array:
    """Clip each value to the range of the good pixels in its window, if those are most of it."""
    low = np.where(is_good, window, np.inf).min(axis=0)
    high = np.where(is_good, window, -np.inf).max(axis=0)
    return np.where(2 * is_good.sum(axis=0) > len(window), values.clip(low, high), values)
