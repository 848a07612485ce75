"""Predict the holes of a patch from its good samples, by the statistics of similar patches.

Only the covariance among the good samples is ever formed. The prediction for the others is then
a weighted sum of the similar patches themselves.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, uintp

from napari_impulse._algorithms.fill.matching import nearest_patches, patch_distances
from napari_impulse._algorithms.fill.plan import Tables
from napari_impulse._core.jit import fast_kernel, inline
from napari_impulse._core.types import Array, Mask

#: How many similar patches make up the statistics. A multiple of the vector width.
_SIMILAR = 192


class Scratch(NamedTuple):
    """One thread's working memory."""

    window: Array
    distances: Array
    bits: Array
    good: Array  # which samples of the patch are good
    trust: Array
    chosen: Array
    weights: Array
    roots: Array  # of the weights
    deviations: Array  # of the similar patches from their mean, at the good samples
    covariance: Array
    solution: Array
    prediction: Array

    @classmethod
    def of(cls, tables: Tables, channels: int) -> "Scratch":
        """Allocate it for patches of so many channels."""
        width, size = 2 * tables.reach + tables.side, len(tables.samples)
        distances = np.zeros(len(tables.penalty), float32)
        return cls(
            window=np.zeros((channels * width + 1) * width, float32),
            distances=distances,
            bits=distances.view(np.int32),
            good=np.zeros(size, uintp),
            trust=np.zeros(size, float32),
            chosen=np.zeros(_SIMILAR + 1, uintp),
            weights=np.zeros(_SIMILAR, float32),
            roots=np.zeros(_SIMILAR, float32),
            deviations=np.zeros((size, _SIMILAR), float32),
            covariance=np.zeros((size, size), float32),
            solution=np.zeros(size, float32),
            prediction=np.zeros(channels * width * width, float32),
        )


@fast_kernel
def predict_patches(
    field: Array, holes: Mask, corners: Array, tables: Tables, work: Scratch, top: int, sums: Array
) -> None:
    """Add the patches' weighted predictions to `sums[0]`, and the weights to `sums[1]`.

    `sums` starts at the row `top` of the field.
    """
    side, reach = tables.side, tables.reach
    width = 2 * reach + side
    middle = reach * width + reach
    for number in range(len(corners)):
        y, x = corners[number, 0], corners[number, 1]
        count = _list_good(holes, y, x, tables, work)
        if count == 0 or count == len(work.good):
            continue
        _copy_window(field, y - reach, x - reach, width, work.window)
        patch_distances(work.window, middle, work.trust, tables, work.distances)
        distance = nearest_patches(work.distances, work.bits, work.chosen, work.weights)
        variance = float32(distance / (count + tables.trust * (len(work.good) - count)))
        _gather(count, middle, tables, work)
        _form_covariance(count, variance, tables, work)
        _solve(count, work.covariance, work.solution)
        _combine(count, len(field), width, work)
        _add_prior(count, variance, tables, work)
        j = 0
        for c in range(len(field)):
            for row in range(uintp(y - top), uintp(y - top + side)):
                for column in range(uintp(x), uintp(x + side)):
                    sums[0, c, row, column] += tables.taper[j] * work.prediction[tables.samples[j]]
                    sums[1, c, row, column] += tables.taper[j]
                    j += 1


@inline
def _list_good(holes: Mask, y: int, x: int, tables: Tables, work: Scratch) -> int:
    """List the patch's good samples, set each sample's trust, and return how many are good."""
    good, trust = work.good, work.trust
    count = j = 0
    for c in range(len(holes)):
        for row in range(uintp(y), uintp(y + tables.side)):
            for column in range(uintp(x), uintp(x + tables.side)):
                is_hole = holes[c, row, column]
                good[uintp(count)] = j
                trust[uintp(j)] = tables.trust if is_hole else 1
                count += not is_hole
                j += 1
    return count


@inline
def _copy_window(field: Array, top: int, left: int, width: int, window: Array) -> None:
    """Copy a square of the field into the flat search window."""
    for c in range(len(field)):
        for y in range(width):
            for x in range(width):
                window[uintp((c * width + y) * width + x)] = field[
                    c, uintp(top + y), uintp(left + x)
                ]


@inline
def _gather(count: int, middle: int, tables: Tables, work: Scratch) -> None:
    """Take the similar patches' mean off them, and off the patch, which goes to `solution`."""
    window, chosen, deviations = work.window, work.chosen, work.deviations
    weights, roots = work.weights, work.roots
    for n in range(len(weights)):
        roots[n] = np.sqrt(weights[n])
    for a in range(count):
        sample = tables.samples[work.good[a]]
        own, mean = window[sample + uintp(middle)], float32(0)
        for n in range(len(weights)):
            deviations[a, n] = window[chosen[n] + sample] - own
        for n in range(len(weights)):
            mean += weights[n] * deviations[a, n]
        for n in range(len(weights)):
            deviations[a, n] = (deviations[a, n] - mean) * roots[n]
        work.solution[a] = -mean


@inline
def _form_covariance(count: int, variance: float32, tables: Tables, work: Scratch) -> None:
    """The upper triangle of the good samples' covariance, with the prior."""
    deviations, covariance, good, prior = work.deviations, work.covariance, work.good, tables.prior
    for a in range(0, count, 2):  # two by two, which halves the loads
        a2 = uintp(a + (a + 1 < count))
        for b in range(a, count, 2):
            b1, b2 = uintp(b), uintp(b + (b + 1 < count))
            p = q = r = s = float32(0)
            for n in range(deviations.shape[1]):
                p += deviations[a, n] * deviations[b1, n]
                q += deviations[a, n] * deviations[b2, n]
                r += deviations[a2, n] * deviations[b1, n]
                s += deviations[a2, n] * deviations[b2, n]
            covariance[a, b1] = p + variance * prior[good[a], good[b1]]
            covariance[a, b2] = q + variance * prior[good[a], good[b2]]
            covariance[a2, b1] = r + variance * prior[good[a2], good[b1]]
            covariance[a2, b2] = s + variance * prior[good[a2], good[b2]]


@inline
def _solve(count: int, upper: Array, vector: Array) -> None:
    """Gaussian elimination in place. At this size it beats a call to LAPACK."""
    for a in range(count):
        inverse = float32(1) / upper[a, a]
        for b in range(uintp(a + 1), uintp(count)):
            factor = upper[a, b] * inverse
            vector[b] -= factor * vector[a]
            for i in range(b, uintp(count)):
                upper[b, i] -= factor * upper[a, i]
    for a in range(count - 1, -1, -1):
        rest = vector[a]
        for i in range(uintp(a + 1), uintp(count)):
            rest -= upper[a, i] * vector[i]
        vector[a] = rest / upper[a, a]


@inline
def _combine(count: int, channels: int, width: int, work: Scratch) -> None:
    """Turn the solution into a weight for each similar patch, and sum the patches."""
    window, chosen, prediction = work.window, work.chosen, work.prediction
    weights, roots, deviations = work.weights, work.roots, work.deviations
    for a in range(count):
        factor = work.solution[a]
        for n in range(len(weights)):
            weights[n] += factor * deviations[a, n] * roots[n]
    # Whole rows of the window: more sums than the patch needs, but in one loop that vectorises.
    length = len(prediction) // channels - len(work.distances) + width
    for start in range(0, len(prediction), width * width):
        first, last = uintp(start), uintp(start + length)
        for i in range(first, last):
            prediction[i] = 0
        for n in range(0, len(weights), 4):
            a, b, c, d = chosen[n], chosen[n + 1], chosen[n + 2], chosen[n + 3]
            wa, wb, wc, wd = weights[n], weights[n + 1], weights[n + 2], weights[n + 3]
            for i in range(first, last):
                prediction[i] += (
                    wa * window[a + i]
                    + wb * window[b + i]
                    + wc * window[c + i]
                    + wd * window[d + i]
                )


@inline
def _add_prior(count: int, variance: float32, tables: Tables, work: Scratch) -> None:
    """Add the part of the prediction that comes from the prior covariance."""
    solution, good, prior = work.solution, work.good, tables.prior
    for j in range(len(good)):
        total = float32(0)
        for a in range(count):
            total += solution[a] * prior[j, good[a]]
        work.prediction[tables.samples[j]] += variance * total
