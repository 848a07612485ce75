"""The noise of a plane as a function of its brightness."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from napari_impulse._detect.hot.background import Units, median_of_nine
from napari_impulse._jit import kernel
from napari_impulse._types import Array

_SAMPLES = 2**14
_FEWEST_ROWS = 64
#: Where the samples are cut into classes of brightness. Bright pixels are often few.
_CUTS = np.array([0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.9, 0.96, 0.99])
_SMALLEST_CLASS = 64
#: For Gaussian noise: σ over the typical residual that is not zero, and the 90th percentile over σ.
_TO_SIGMA, _TAIL = 1.4, 1.6
#: The most that a long tail may raise the estimate by: it could be made of impulses.
_LONGEST_TAIL = 4.0
#: A class is flat if a smaller share of its residuals differs from zero.
_FLAT = 0.2
#: Fewer residuals than this on flat ground are impulses, and not sparse counts.
_FEWEST_COUNTS = 8
_NO_NOISE = 1e-6
_STRETCH = 2048  # of pixels that stay in the fastest cache


@dataclass(frozen=True)
class NoiseCurve:
    """Standard deviations at some levels of brightness, with straight lines between them."""

    levels: Array
    sigmas: Array

    @classmethod
    def of(cls, plane: Array, units: Units) -> "NoiseCurve":
        """Measure how far pixels lie from their 3×3 median.

        Residuals of zero are left out. So where most pixels equal their neighbours, as with
        coarse quantisation or sparse counts, the noise is about one step or one count.
        """
        levels, residuals = _sample(plane, units, _SAMPLES)
        if np.count_nonzero(residuals) < _SMALLEST_CLASS:  # the sparsest counts
            levels, residuals = _sample(plane, units, 64 * _SAMPLES)
        classes = []
        for start, stop in pairwise(_class_bounds(levels)):
            moved = residuals[start:stop][residuals[start:stop] != 0]
            if len(moved) >= _FEWEST_COUNTS:
                classes.append(
                    (levels[(start + stop) // 2], _sigma(moved), len(moved) / (stop - start))
                )
        centres, sigmas, shares = np.array(classes or [(0, _NO_NOISE, 1)], np.float32).T.copy()
        # In a black or saturated area, the only residuals may be those of the impulses.
        sigmas[shares < _FLAT] = sigmas.min()
        return cls(centres, sigmas)

    def at(self, levels: Array, out: Array) -> None:
        out[...] = self.sigmas[0]
        _add_ramps(levels.reshape(-1), self.levels, self.sigmas, out.reshape(-1))


def _sample(plane: Array, units: Units, samples: int) -> tuple[Array, Array]:
    """Sorted 3×3 medians from rows all over a plane, and their pixels' residuals."""
    height, width = plane.shape
    count = min(height, max(_FEWEST_ROWS, samples // width))
    rows = (2 * np.arange(count) + 1) * height // (2 * count)
    triples = _mirrored(height)[np.add.outer(rows, range(3)).ravel()]
    strip = units.convert(plane[triples].take(_mirrored(width), axis=1))
    step = count * width // samples | 1  # odd, so that it meets every colour of a mosaic
    values, levels = (array[1::3, 1:-1].ravel()[::step] for array in (strip, median_of_nine(strip)))
    order = np.argsort(levels)
    return levels[order], (values - levels)[order]


def _mirrored(size: int) -> Array:
    """The indices along an axis, with one more beyond each end."""
    return np.concatenate([[min(1, size - 1)], np.arange(size), [max(0, size - 2)]])


def _class_bounds(levels: Array) -> list[int]:
    """Cut sorted levels into classes, never between equal ones."""
    cuts = levels[(_CUTS * len(levels)).astype(int)]
    bounds = [0]
    for bound in np.searchsorted(levels, cuts, "right").tolist():
        if bounds[-1] + _SMALLEST_CLASS <= bound <= len(levels) - _SMALLEST_CLASS:
            bounds.append(bound)
    return [*bounds, len(levels)]


def _sigma(residuals: Array) -> float:
    sizes = np.sort(np.abs(residuals))
    count, quarter = len(sizes), len(sizes) // 4
    # The mean of the middle half, since the median of whole numbers is coarse.
    middle = float(sizes[quarter:-quarter].sum(dtype=float)) / (count - 2 * quarter)
    sigma = _TO_SIGMA * min(middle, 1.5 * float(sizes[count // 2]))
    if np.count_nonzero(residuals < 0) > quarter:
        return sigma
    # One-sided: photon events, or what clipping and deconvolution leave. Their tail is long.
    return min(max(sigma, float(sizes[9 * count // 10]) / _TAIL), _LONGEST_TAIL * sigma)


@kernel
def _add_ramps(levels: Array, knots: Array, sigmas: Array, out: Array) -> None:
    # A pass for each piece vectorises, which the search in `np.interp` does not.
    for start in range(0, len(out), _STRETCH):
        for piece in range(len(knots) - 1):
            low, high = knots[piece], knots[piece + 1]
            slope = (sigmas[piece + 1] - sigmas[piece]) / (high - low)
            for index in range(np.uintp(start), np.uintp(min(start + _STRETCH, len(out)))):
                out[index] += slope * (min(max(levels[index], low), high) - low)
