"""Estimate a picture under salt and pepper that later noise, or JPEG, has moved off its levels.

The levels are 0 and 255 here.
"""

from dataclasses import dataclass

import numpy as np

from napari_impulse._algorithms.fill.leave_one_out import (
    Predictor,
    blur,
    blur_trusted,
    error_variance,
    likelihood,
)
from napari_impulse._algorithms.scale import WHITE
from napari_impulse._core.types import Array, Mask

#: Each round's number of neighbours.
_COUNTS = (12, 12, 12, 20)
#: Within so many standard deviations of a level, a value is under suspicion.
_NEAR = 5
#: The blurs that find true black or white: areas, and lines such as a frame around the picture.
_PATCHES_AND_LINES = (2, 2), (0, 7), (7, 0)
#: Each of those blurs averages at least so many pixels.
_BLURRED_PIXELS = 24


@dataclass(frozen=True)
class ScatteredNoise:
    """The rates of pepper and salt, and their standard deviation about the two levels."""

    rates: tuple[float, float]
    spread: float
    #: JPEG's error has long tails; Gaussian noise has not.
    has_long_tails: bool

    def predict(self, noisy: Array) -> tuple[Array, Array]:
        """What the neighbours predict for each pixel, and the chance that it is no impulse."""
        is_bright = noisy > WHITE / 2
        rate = np.array(self.rates, np.float32)[is_bright.astype(np.uint8)]
        # Beyond a level, a value tells no more than at it: it may have been clipped there.
        inside = noisy.clip(0, WHITE)
        offset, noise = np.minimum(inside, WHITE - inside), self.spread**2 + 0.01
        is_near = offset <= _NEAR * self.spread
        impulse = rate / (1 - sum(self.rates)) * likelihood(offset, noise)
        if not self.has_long_tails:
            impulse *= is_near
        trust = self._first_trust(is_near, is_bright)
        mean, variance = blur_trusted(noisy, trust), np.full_like(noisy, 100)
        estimate = mean + trust * (noisy - mean)
        for count in _COUNTS:
            errors = noise + error_variance(trust, variance)
            mean, variance = Predictor(estimate).predict(noisy, errors, count)
            good = likelihood(inside - mean.clip(0, WHITE), variance + noise)
            trust = good / (good + impulse)
            estimate = mean + trust * variance / (variance + noise) * (noisy - mean)
        return mean, trust

    def _first_trust(self, is_near: Mask, is_bright: Mask) -> Array:
        """Distrust what is near a level, unless far more is near it than the rate explains."""
        trust = (~is_near).astype(np.float32)
        for side, rate in zip((~is_bright, is_bright), self.rates, strict=True):
            near = (side & is_near).astype(np.float32)
            by_chance = rate + 4 * np.sqrt(rate * (1 - rate) / _BLURRED_PIXELS)
            for sigmas in _PATCHES_AND_LINES:
                share = blur(near, sigmas)
                excess = (share - rate) / (1 - sum(self.rates))
                # Trust grows from none to full as half to three quarters are truly at the level.
                trust = np.maximum(trust, near * (share > by_chance) * (4 * excess - 2).clip(0, 1))
        return trust
