"""Estimate a picture under impulses of any grey level, and with it which pixels they are."""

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

#: Each round's number of neighbours, and the rounds that fit the covariances anew. More rounds
#: still help regular textures a little, but wear thin lines away.
_COUNTS = (12, 12, 12, 12, 12, 20, 20, 20)
_REFITS = (0, 1, 3, 5)
#: Neighbours are judged at once, so without some damping two that disagree would take turns
#: at being the impulse.
_DAMPING = 0.2
#: How far apart, in grey levels, two good neighbours may be before anything else is known.
_FIRST_SCALE = 25
#: The surroundings, in pixels, whose errors tell how far the predicted variance is off.
_SURROUNDINGS = 2.4
#: Stands for a neighbour that is beyond the border, or known to be an impulse.
_ABSENT = 1e5


def restore(noisy: Array, density: Array, known: Mask) -> tuple[Array, Mask]:
    """The estimate of (channels, rows, columns) on a scale of 0 to 255, and the impulses.

    Each channel has its own `density`. The `known` pixels are impulses for certain.
    """
    in_range = (noisy >= 0) & (noisy <= WHITE)
    # The likelihood of a value if it is an impulse, times the odds of that.
    impulse = in_range * (density / (1 - density) / WHITE)[:, None, None] + np.float32(1e-30)
    trust = _first_trust(np.where(known, np.float32(_ABSENT), noisy), impulse) * ~known
    estimate = blur_trusted(noisy, trust)
    variance, misfit = np.full_like(noisy, 50), np.ones_like(noisy)
    for turn, count in enumerate(_COUNTS):
        if turn in _REFITS:
            predictors = [Predictor(plane) for plane in estimate]
        channels = zip(predictors, noisy, error_variance(trust, variance), strict=True)
        mean, variance = np.stack([p.predict(y, errors, count) for p, y, errors in channels], 1)
        mean, spread = _share_colours(noisy, mean, variance, trust)
        error = noisy - mean
        misfit = _local_mean(np.minimum(error * error / spread, 4 * misfit), trust)
        # The two factors gave the best PSNR on photographs; the second is a floor for flat areas.
        good = likelihood(error, 0.65 * misfit * spread + 0.1 * np.minimum(spread, 3))
        chance = good / (good + impulse) * ~known
        trust = _DAMPING * trust + (1 - _DAMPING) * chance
        estimate = mean + chance * error
    return estimate, chance < 0.5


def _first_trust(noisy: Array, impulse: Array) -> Array:
    """Trust a pixel by how many of its neighbours are like it."""
    height, width = noisy.shape[1:]
    padded = np.pad(noisy, [(0, 0), (2, 2), (2, 2)], constant_values=_ABSENT)
    support, total = np.zeros_like(noisy), np.full_like(noisy, 1e-6)
    for i, j in np.ndindex(5, 5):
        if (i, j) != (2, 2):
            other = padded[:, i : i + height, j : j + width]
            weight = (other < _ABSENT) * np.float32(np.hypot(i - 2, j - 2) ** -1.5)
            support += weight / (1 + ((other - noisy) / _FIRST_SCALE) ** 2) ** 2
            total += weight
    good = (support / total + 1e-6) * (2 / np.pi / _FIRST_SCALE)
    # Sharpened, as so broad a kernel leaves every chance near a half.
    trust: Array = 1 / (1 + (impulse / good) ** 4)
    return trust


def _local_mean(values: Array, trust: Array) -> Array:
    """The mean over the trusted surroundings, without the pixel itself; 1 if there are none."""
    own = 1 / (2 * np.pi * _SURROUNDINGS**2)
    total, weight = (blur(x, _SURROUNDINGS) - own * x + 0.03 for x in (trust * values, trust))
    mean: Array = total / weight
    return mean


def _share_colours(noisy: Array, mean: Array, variance: Array, trust: Array) -> tuple[Array, Array]:
    """Correct each channel's prediction by what the other two got wrong at the same pixel."""
    if len(noisy) == 1:
        return mean, variance
    deviation = np.sqrt(variance)
    z_score = (noisy - mean) / deviation
    weighted = (trust * z_score.clip(-3, 3)).reshape(3, -1)
    products = np.einsum("an,bn->ab", weighted, weighted) + 1e-6 * np.eye(3, dtype=np.float32)
    correlation = 0.97 * products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))
    own = 1 + error_variance(trust, np.ones_like(trust))
    shift, explained = np.empty((2, *noisy.shape), np.float32)
    for c, a, b in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        ca, cb, ab = correlation[c, a], correlation[c, b], correlation[a, b]
        determinant = own[a] * own[b] - ab * ab
        from_a, from_b = (
            (ca * own[b] - cb * ab) / determinant,
            (cb * own[a] - ca * ab) / determinant,
        )
        shift[c] = from_a * z_score[a] + from_b * z_score[b]
        explained[c] = from_a * ca + from_b * cb
    return mean + shift * deviation, variance * (1 - explained)
