"""Impulses of any grey level."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from napari_impulse._algorithms.detect.survey.outliers import density_of_outliers
from napari_impulse._algorithms.detect.survey.samples import extremes_of
from napari_impulse._algorithms.fill.leave_one_out import (
    WHITE,
    Predictor,
    blur,
    blur_trusted,
    doubt,
    likelihood,
    restore_in_tiles,
)
from napari_impulse._method import Context, Group, Info, Method
from napari_impulse._tiles import Tile
from napari_impulse._types import Array, Mask

#: Each round's number of neighbours, and the rounds that fit the covariances anew. More rounds
#: still help regular textures a little, but wear thin lines away.
_COUNTS = (12, 12, 12, 12, 12, 20, 20, 20)
_REFITS = (0, 1, 3, 5)
#: Neighbours are judged at once, so without some inertia two rivals would swap roles for ever.
_INERTIA = 0.2
#: How far apart, in grey levels, two good neighbours may be before anything else is known.
_FIRST_SCALE = 25
#: The surroundings, in pixels, whose errors tell how far the predicted variance is off.
_SURROUNDINGS = 2.4


@dataclass(frozen=True)
class RandomValued(Method):
    """Replace impulses that may have any value in the range.

    Every pixel is predicted from up to 20 nearest neighbours by kriging, with the covariance of the
    patch around it, so that the prediction follows edges and stripes. In colour, the other two
    channels correct it. Bayes' rule then weighs "good, with the error that is usual here" against
    "drawn evenly from the value range", and the next round believes each neighbour only as far as
    it is likely to be good. After eight rounds, the pixels that are more likely impulses than not
    are replaced. The density of the noise is measured in the calmest parts of each image.

    It works up to about 70% noise. An impulse that lands close to the true value cannot be seen,
    and stays. In heavy noise, details of a single pixel are lost with the impulses.
    """

    info = Info(
        "random-valued",
        "random-valued",
        Group.RECOMMENDED,
        "Impulses of any grey level, as from bit errors.",
    )

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        # An inferred range may be far wider than the noise, as for 12 bits over an offset.
        low, high = extremes_of(image)
        ends = max(context.pepper, low), min(context.salt, high)
        if ends[0] / 2 >= ends[1] / 2:
            out[...] = image
            return
        density = np.array([density_of_outliers(plane, ends) for plane in image], np.float32)
        restore_in_tiles(partial(_restore, density[:, None, None]), image, out, ends, context)

    def describe(self, share: str) -> str:
        return f"{share} random-valued impulses"


def _restore(density: Array, noisy: Array, _tile: Tile) -> tuple[Array, Mask]:
    in_range = (noisy >= 0) & (noisy <= WHITE)
    # The likelihood below which a pixel is more likely an impulse than not.
    rival = in_range * (density / (1 - density) / WHITE) + np.float32(1e-30)
    trust = _first_trust(noisy, rival)
    estimate = blur_trusted(noisy, trust)
    variance, misfit = np.full_like(noisy, 50), np.ones_like(noisy)
    for turn, count in enumerate(_COUNTS):
        if turn in _REFITS:
            predictors = [Predictor(plane) for plane in estimate]
        channels = zip(predictors, noisy, doubt(trust, variance), strict=True)
        mean, variance = np.stack([p.predict(y, errors, count) for p, y, errors in channels], 1)
        mean, spread = _share_colours(noisy, mean, variance, trust)
        error = noisy - mean
        misfit = _local_mean(np.minimum(error * error / spread, 4 * misfit), trust)
        good = likelihood(error, 0.65 * misfit * spread + 0.1 * np.minimum(spread, 3))
        chance = good / (good + rival)
        trust = _INERTIA * trust + (1 - _INERTIA) * chance
        estimate = mean + chance * error
    return estimate, chance < 0.5


def _first_trust(noisy: Array, rival: Array) -> Array:
    """Trust a pixel by how many of its neighbours are like it."""
    height, width = noisy.shape[1:]
    padded = np.pad(noisy, [(0, 0), (2, 2), (2, 2)], constant_values=1e5)
    support, total = np.zeros_like(noisy), np.full_like(noisy, 1e-6)
    for i, j in np.ndindex(5, 5):
        if (i, j) != (2, 2):
            other = padded[:, i : i + height, j : j + width]
            weight = (other < 1e5) * np.float32(np.hypot(i - 2, j - 2) ** -1.5)
            support += weight / (1 + ((other - noisy) / _FIRST_SCALE) ** 2) ** 2
            total += weight
    good = (support / total + 1e-6) * (2 / np.pi / _FIRST_SCALE)
    # Sharpened, as so broad a kernel leaves every verdict lukewarm.
    trust: Array = 1 / (1 + (rival / good) ** 4)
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
    surprise = (noisy - mean) / deviation
    weighted = (trust * surprise.clip(-3, 3)).reshape(3, -1)
    products = np.einsum("an,bn->ab", weighted, weighted) + 1e-6 * np.eye(3, dtype=np.float32)
    correlation = 0.97 * products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))
    own = 1 + doubt(trust, np.ones_like(trust))
    shift, explained = np.empty((2, *noisy.shape), np.float32)
    for c, a, b in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        ca, cb, ab = correlation[c, a], correlation[c, b], correlation[a, b]
        determinant = own[a] * own[b] - ab * ab
        from_a, from_b = (
            (ca * own[b] - cb * ab) / determinant,
            (cb * own[a] - ca * ab) / determinant,
        )
        shift[c] = from_a * surprise[a] + from_b * surprise[b]
        explained[c] = from_a * ca + from_b * cb
    return mean + shift * deviation, variance * (1 - explained)
