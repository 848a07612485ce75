"""The noise of a plane as a function of its brightness."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from napari_impulse._jit import kernel
from napari_impulse._types import Array

#: Where the samples are cut into classes of brightness. Bright pixels are often few.
_CUTS = np.array([0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.9, 0.96, 0.99])
_SMALLEST_CLASS = 64
#: From the median of the residuals that are not zero to the σ of Gaussian noise.
_TO_SIGMA = 1.4
#: Fewer residuals than this, on an otherwise flat plane, are impulses and not sparse counts.
_FEWEST_COUNTS = 8
_NO_NOISE = 1e-6


@dataclass(frozen=True)
class NoiseCurve:
    """Standard deviations at some levels of brightness, with straight lines between them."""

    levels: Array
    sigmas: Array

    @classmethod
    def fit(cls, levels: Array, residuals: Array) -> "NoiseCurve":
        """Fit it to samples of a median and of the pixels' distance from it.

        Residuals of zero are left out. So where most pixels equal their neighbours, as with
        coarse quantisation or sparse counts, the noise is about one step or one count.
        """
        order = np.argsort(levels)
        levels, residuals = levels[order], np.abs(residuals[order])
        classes = []
        for start, stop in pairwise(_class_bounds(levels)):
            moved = np.sort(residuals[start:stop])
            moved = moved[np.searchsorted(moved, 0, "right") :]
            if len(moved) >= _FEWEST_COUNTS:
                is_flat = 4 * len(moved) < stop - start
                # A trimmed mean, since the median of whole numbers is coarse. On flat ground the
                # residuals are the signal itself, whose tail is long.
                low, high = (5, 7) if is_flat else (2, 6)
                spread = moved[low * len(moved) // 8 : high * len(moved) // 8].mean(dtype=float)
                classes.append((levels[(start + stop) // 2], spread, is_flat))
        if not classes:
            return cls(np.zeros(1, np.float32), np.full(1, _NO_NOISE, np.float32))
        centres, spreads, flat = np.array(classes, np.float32).T.copy()
        # In a black or saturated area, the only residuals may be those of the impulses.
        spreads[flat > 0] = spreads.min()
        return cls(centres, _TO_SIGMA * spreads)

    def at(self, levels: Array) -> Array:
        sigmas = np.full(levels.shape, self.sigmas[0])
        slopes = np.diff(self.sigmas) / np.diff(self.levels)
        _add_ramps(levels.reshape(-1), self.levels, slopes, sigmas.reshape(-1))
        return sigmas


def _class_bounds(levels: Array) -> list[int]:
    """Cut sorted levels into classes, never between equal ones."""
    cuts = levels[(_CUTS * len(levels)).astype(int)]
    bounds = [0]
    for bound in np.searchsorted(levels, cuts, "right").tolist():
        if bounds[-1] + _SMALLEST_CLASS <= bound <= len(levels) - _SMALLEST_CLASS:
            bounds.append(bound)
    return [*bounds, len(levels)]


@kernel
def _add_ramps(levels: Array, knots: Array, slopes: Array, out: Array) -> None:
    # A pass for each piece vectorises. `np.interp` searches, and takes ten times as long.
    for piece in range(len(slopes)):
        low, high, slope = knots[piece], knots[piece + 1], slopes[piece]
        for index in range(len(out)):
            out[index] += slope * (min(max(levels[index], low), high) - low)
