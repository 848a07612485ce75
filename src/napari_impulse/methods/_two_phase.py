"""The two-phase method: detect by adaptive median, restore by an edge-preserving functional."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from napari_impulse._core.jit import kernel
from napari_impulse._core.limits import MAX_WINDOW
from napari_impulse._core.method import Context, Group, Info, Method, round_into
from napari_impulse._core.parameters import parameter
from napari_impulse._core.types import Array, Mask
from napari_impulse.methods._amf import adaptive_median

#: A bound on the time, for a search that `_TINY` does not end sooner.
_MOST_ROUNDS = 100
#: The sweeps with each set of weights. They change again, so an exact solution would be wasted.
_SWEEPS = 4
#: Any factor between 1 and 2 converges. Longer steps spread values across wide holes sooner.
_OVER_RELAXATION = 1.7
#: In grey levels of 255: differences below this are smoothed, and steps below this end the search.
_TINY = 0.01


@dataclass(frozen=True)
class TwoPhase(Method):
    """The two-phase method.

    The candidates are the pepper and salt pixels that the adaptive median filter changes. Their
    values u minimise Σ |u − y| + `beta` Σ |u − v| ^ `alpha` on a scale of 0 to 255, where y is
    the noisy value and the second sum runs over the edges to the four neighbours v.

    We find the minimum by iteratively reweighted least squares, not by the paper's solver.

    References
    ----------
    R. H. Chan, C.-W. Ho and M. Nikolova, "Salt-and-pepper noise removal by median-type noise
    detectors and detail-preserving regularization", IEEE Transactions on Image Processing 14(10),
    2005; from secondary descriptions.
    """

    info: ClassVar = Info(
        "two-phase", "Two-phase", Group.CLASSIC, "The classic variational method, for dense noise."
    )

    alpha: float = parameter(
        1.3, "The power of the differences. Near 1, edges stay sharp.", minimum=1.05, maximum=2
    )
    beta: float = parameter(
        5.0, "The weight of smoothness against the noisy values.", minimum=0.01, maximum=1000
    )
    max_size: int = parameter(
        39,
        "The side of the adaptive median's largest window.",
        label="Largest window",
        minimum=3,
        maximum=MAX_WINDOW,
        odd=True,
    )

    def filter_channel(self, plane: Array, out: Array, context: Context) -> None:
        """Find the candidates, and minimise from the adaptive median's values for them."""
        pepper, salt = context.pixels(plane)
        extreme = (plane <= pepper) | (plane >= salt)
        adaptive_median(plane, extreme, out, self.max_size, context.part(0, 0.1))
        candidates, unit = out != plane, context.from_8_bit(1)
        noisy, estimate = (
            ((image.astype(np.float64) - context.pepper) / unit).astype(np.float32)
            for image in (plane, out)
        )
        self._minimise(estimate, noisy, candidates, context.part(0.1, 1))
        restored = estimate[candidates].astype(np.float64) * unit + context.pepper
        out[candidates] = round_into(restored, out.dtype)

    def _minimise(self, estimate: Array, noisy: Array, candidates: Mask, context: Context) -> None:
        """Move the candidates of `estimate` to the functional's minimum.

        Each round replaces the powers by weighted squares that match them at the current estimate.
        """
        height, width = estimate.shape
        # The weight of the edge above, and left of, each pixel. None leads out of the image.
        above = np.zeros((height + 1, width), np.float32)
        left = np.zeros((height, width + 1), np.float32)
        for done in range(_MOST_ROUNDS):
            for axis, weights in enumerate((above[1:-1], left[:, 1:-1])):
                squares = np.square(np.diff(estimate, axis=axis)) + _TINY**2
                weights[...] = self.beta * self.alpha * squares ** (self.alpha / 2 - 1)
            step = _relax(estimate, noisy, candidates, above, left)
            context.report((done + 1) / _MOST_ROUNDS)
            if step < _TINY:
                return


@kernel
def _relax(u: Array, noisy: Array, candidates: Mask, above: Array, left: Array) -> float:
    """Gauss-Seidel sweeps on the weighted problem. Returns the last one's RMS step."""
    height, width = u.shape
    for _ in range(_SWEEPS):
        steps, count = 0.0, 1e-9
        for parity in range(2):  # in a chequerboard, no pixel waits for the one before it
            for y in range(height):
                up, down = u[max(y - 1, 0)], u[min(y + 1, height - 1)]
                for x in range((y + parity) % 2, width, 2):
                    north, south = above[y, x], above[y + 1, x]
                    west, east = left[y, x], left[y, x + 1]
                    total = north * up[x] + south * down[x]
                    total += west * u[y, max(x - 1, 0)] + east * u[y, min(x + 1, width - 1)]
                    slack = 1 / (north + south + west + east + 1e-9)
                    # The term |u − y| pulls towards the noisy value with a constant force.
                    best = total * slack + min(max(noisy[y, x] - total * slack, -slack), slack)
                    step = (best - u[y, x]) * candidates[y, x]
                    u[y, x] += _OVER_RELAXATION * step
                    steps += step * step
                    count += candidates[y, x]
    return float(np.sqrt(steps / count))
