"""Find the patches of a search window that are most like the one in its middle.

The window is flat, so that one loop over all candidates vectorises. The candidates that would
run over the end of a row are ruled out by their penalty.
"""

from numpy import float32, int32, uintp

from napari_impulse._algorithms.fill.plan import Tables
from napari_impulse._core.jit import inline
from napari_impulse._core.types import Array

#: Keeps the distances in a flat area apart from zero, and so in the order of their penalties.
_LEAST_DISTANCE = 1e-12


@inline
def patch_distances(
    window: Array, middle: int, trust: Array, tables: Tables, distances: Array
) -> None:
    """The weighted squared distance of each candidate from the patch at `middle`."""
    samples, own = tables.samples, uintp(middle)
    for i in range(len(distances)):
        distances[i] = _LEAST_DISTANCE
    for j in range(0, len(samples), 4):  # four at once, to load and store the sums less often
        a, b, c, d = samples[j], samples[j + 1], samples[j + 2], samples[j + 3]
        va, vb, vc, vd = window[a + own], window[b + own], window[c + own], window[d + own]
        ta, tb, tc, td = trust[j], trust[j + 1], trust[j + 2], trust[j + 3]
        for i in range(uintp(len(distances))):
            p, q = window[a + i] - va, window[b + i] - vb
            r, s = window[c + i] - vc, window[d + i] - vd
            distances[i] += ta * p * p + tb * q * q + tc * r * r + td * s * s
    for i in range(len(distances)):
        distances[i] *= tables.penalty[i]


@inline
def nearest_patches(distances: Array, bits: Array, chosen: Array, weights: Array) -> float:
    """List the nearest candidates with weights that sum to 1, and return their mean distance.

    `bits` is `distances` seen as integers. `chosen` has one spare place.
    """
    limit = _limit(bits, len(weights))
    count = 0
    for i in range(len(bits)):
        chosen[uintp(count)] = i
        count += bits[i] < limit
    bits[0], kept = limit, bits[0]  # read the limit as a float
    farthest, bits[0] = distances[0], kept
    total = mean = float32(0)
    for n in range(len(weights)):
        chosen[n] = chosen[n if n < count else 0]
        distance = distances[chosen[n]]
        # The weight fades to nothing at the limit, so that rounding cannot make the result jump.
        weight = (farthest - distance) / (farthest + distance + distance)
        weights[n] = weight = weight * float32(n < count)
        total += weight
        mean += weight * distance
    for n in range(len(weights)):
        weights[n] /= total
    return float(mean / total)


@inline
def _limit(bits: Array, most: int) -> int:
    """The highest limit that at most so many lie below. Positive floats sort like their bits."""
    limit = 0
    for bit in range(30, 9, -1):
        trial, count = int32(limit | 1 << bit), int32(0)
        for i in range(len(bits)):
            count = int32(count + int32(bits[i] < trial))
        limit = int(trial) if count <= most else limit
    return limit
