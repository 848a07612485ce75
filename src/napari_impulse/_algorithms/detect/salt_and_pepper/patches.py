"""Learn from a noisy tile what its true black and white look like.

A logistic model tells from a pixel's surroundings how likely it is to be truly black, truly white
or grey. The noise's rates turn those into the chances of what is seen, so the model can be
fitted to the noisy tile itself.
"""

import numpy as np

from napari_impulse._algorithms.detect.salt_and_pepper.surroundings import (
    Surroundings,
    lines,
    mean_around,
    ring,
    sum_around,
)
from napari_impulse._algorithms.scale import Scale
from napari_impulse._core.types import Array, Mask

#: What the model sees of a pixel: rings around it, short and long lines, and two wide squares.
_RINGS = ring(0, 1), ring(1, 1.5), ring(1.5, 2.9), ring(2.9, 4.5), ring(4.5, 8)
_LINES = lines(2, 4), lines(6, 8)
_WIDE_REACHES = 12, 30
#: The model is fitted to at most so many pixels each of black, white and grey, to bound the time.
_SAMPLES = 6000
#: The penalty on the weights, which keeps the model from learning chance clusters.
_RIDGE = 1.0
#: Fisher scoring mostly ends sooner, once a step gains less than this in log likelihood.
_MOST_STEPS, _LEAST_GAIN = 12, 3


def chance_of_being_real(around: Surroundings, rates: Array) -> Array:
    """For each end, the chance that a pixel which is seen at that end truly is."""
    features = _features(around).reshape(-1, around.grey.size)
    seen = around.at_ends.reshape(2, -1)
    noise = rates.astype(np.float32)[:, None]
    sample, multiplicity = _sample([*seen, around.grey.ravel()])
    weights = _fit(features.take(sample, axis=1), seen.take(sample, axis=1), multiplicity, noise)
    true = _softmax(weights @ features)[0]
    spared = 1 - noise.sum()
    chance: Array = true * (spared + noise) / (noise + spared * true)
    return chance.reshape(around.at_ends.shape)


def _sample(kinds: list[Mask]) -> tuple[Array, Array]:
    """Some pixels of each kind, all of a rare one, and how many pixels each stands for."""
    chosen, multiplicity = [], []
    for places in map(np.flatnonzero, kinds):
        count = min(len(places), _SAMPLES)
        chosen.append(places[np.arange(count) * len(places) // max(count, 1)])
        multiplicity.append(np.full(count, len(places) / max(count, 1), np.float32))
    return np.concatenate(chosen), np.concatenate(multiplicity)


def _features(around: Surroundings) -> Array:
    """Each pixel's inputs: a constant, then features of zero mean and about unit size."""
    grey = around.grey
    layers = np.stack([*around.at_ends, grey, _grey_levels(around)], dtype=np.int8)
    features = [np.ones(grey.shape, np.float32)]
    # Running totals, over ever larger discs.
    greys, levels = ([np.zeros(grey.shape, np.float32)] for _ in range(2))
    for stencil in _RINGS:
        black, white, count, level = sum_around(layers, stencil).astype(np.float32)
        size = np.maximum(black + white + count, 1)
        features += [black / size, white / size]
        greys.append(greys[-1] + count)
        levels.append(levels[-1] + level)
    features += [np.log(count + 0.5) / 2 for count in greys[2:]]
    # The nearest greys' mean. Where a disc has few of them, the next larger one counts more.
    mean = levels[0]
    for number in range(len(_RINGS), 0, -1):
        mean = (levels[number] / 254 + 0.5 * mean) / (greys[number] + 0.5)
        if number in (1, 3):
            features.append(mean)
    for stencils in _LINES:
        votes = np.maximum(sum_around(around.votes, stencils), 0)
        features += list(votes / np.float32(len(stencils[0])))
    # In dense noise, a patch leans to its own end so slightly that only a wide view can tell which.
    features += [8 * mean_around(around.signs, reach) for reach in _WIDE_REACHES]
    described = np.array(features)
    described[1:] -= described[1:].mean(axis=(1, 2), keepdims=True)
    return described


def _grey_levels(around: Surroundings) -> Array:
    """The greys from −127 to 127, and zero elsewhere."""
    levels = np.zeros(around.grey.shape, np.float32)
    if around.grey.any():
        Scale.fit(around.values[None], ~around.grey[None], levels[None])
        levels -= (levels.min() + levels.max()) / 2
    return (127 * levels * around.grey).astype(np.int8)


def _softmax(logits: Array) -> tuple[Array, Array]:
    """The chances of true black and white, and of grey."""
    odds = np.exp(np.clip(logits, -20, 20))
    grey = 1 / (1 + odds[0] + odds[1])
    return odds * grey, grey


def _fit(features: Array, seen: Mask, multiplicity: Array, noise: Array) -> Array:
    """Maximise the penalised likelihood of what is seen, by Fisher scoring."""
    spared, is_grey = 1 - noise.sum(), ~(seen[0] | seen[1])
    ridge = np.full((2, len(features)), _RIDGE)
    ridge[:, 0] = 0.01

    def assess(weights: Array) -> tuple[float, Array, Array]:
        """The penalised log likelihood, and the chances of the two ends and of grey."""
        true, grey = _softmax(weights.astype(np.float32) @ features)
        chance = (seen * (noise + spared * true)).sum(axis=0) + is_grey * grey
        return (
            (multiplicity * np.log(chance)).sum(dtype=float) - (ridge * weights**2).sum() / 2,
            true,
            grey,
        )

    weights = np.zeros_like(ridge)
    excess = np.maximum(seen @ multiplicity / multiplicity.sum() - noise[:, 0], 0.02 * spared)
    weights[:, 0] = np.log(excess / max(is_grey @ multiplicity / multiplicity.sum(), 0.02 * spared))
    score, true, grey = assess(weights)
    for _ in range(_MOST_STEPS):
        real = spared * true / (noise + spared * true)
        posterior = seen * real
        slope = multiplicity * (posterior - true * (posterior.sum(axis=0) + is_grey))
        gradient = slope @ features.T - ridge * weights
        information = _information(
            features, true, multiplicity * spared * true * real, multiplicity * spared * grey
        )
        step = np.linalg.solve(information + np.diag(ridge.ravel()), gradient.ravel())
        for length in (1, 0.5, 0.2, 0.05):
            trial = weights + length * step.reshape(2, -1)
            if (assessed := assess(trial))[0] > score:
                break
        gain = assessed[0] - score
        if gain > 0:
            weights, (score, true, grey) = trial, assessed
        if gain < _LEAST_GAIN:
            break
    return weights.astype(np.float32)


def _information(features: Array, true: Array, from_ends: Array, from_grey: Array) -> Array:
    """The Fisher information of both rows of weights."""
    total = from_ends[0] + from_ends[1] + from_grey

    def block(a: int, b: int) -> Array:
        """The part that links the weights of the ends `a` and `b`."""
        each = (total * true[a] - from_ends[a]) * true[b] - from_ends[b] * (true[a] - (a == b))
        product: Array = (features * each) @ features.T
        return product

    across = block(0, 1)
    return np.block([[block(0, 0), across], [across, block(1, 1)]])
