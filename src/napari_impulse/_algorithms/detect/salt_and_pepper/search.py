"""Tell salt and pepper from true black and white."""

from collections.abc import Callable
from functools import partial

import numpy as np

from napari_impulse._algorithms.detect.salt_and_pepper.bursts import find_bursts
from napari_impulse._algorithms.detect.salt_and_pepper.isolated import are_impulses, stray_windows
from napari_impulse._algorithms.detect.salt_and_pepper.patches import chance_of_truth
from napari_impulse._algorithms.detect.salt_and_pepper.rates import (
    noise_rates,
    shows_patches,
    take_census,
    totals,
)
from napari_impulse._algorithms.detect.salt_and_pepper.surroundings import REACH, Surroundings
from napari_impulse._method import Context
from napari_impulse._tiles import Tile, tiles_of
from napari_impulse._types import Array, Mask

_SIDE = 256
#: Keeping an impulse costs more than filling a true pixel, which comes out nearly right.
_SURE = 0.75
#: From this rate and count on, strays are too many for the tails of a clean image's histogram.
_COMMON_RATE, _COMMON_COUNT = 0.01, 3
#: Rarer noise counts as this common, or any two impulses side by side would make a patch.
_LEAST_RATE = 0.003


def find_salt_and_pepper(image: Array, context: Context) -> tuple[Mask, bool]:
    """Which samples of (channels, rows, columns) are noise, and whether none at all is grey."""
    holes = np.zeros(image.shape, bool)
    binary = [
        _find(channel, holes[c], context.part(c / len(image), (c + 1) / len(image)))
        for c, channel in enumerate(image)
    ]
    return holes, all(binary)


def _find(plane: Array, holes: Mask, context: Context) -> bool:
    tiles = tiles_of(plane.shape, _SIDE, REACH)
    look = partial(Surroundings, plane, (context.pepper, context.salt))
    censuses = context.part(0, 0.5).map(lambda tile: take_census(look(tile)), tiles)
    counts = sum(censuses[1:], censuses[0])
    if not totals(counts)[:2].any():
        return False
    is_binary = not totals(counts)[2]
    rates = _confirmed_rates(counts, look, tiles, context.part(0.5, 0.5))
    noisy = rates > 0
    rates = np.maximum(rates, 1e-5)  # the model needs every sight to be possible
    rates *= min(1, 0.998 / rates.sum())

    def judge(number: int) -> None:
        around = look(tiles[number])
        found = around.at_ends & noisy[:, None, None]
        patchy = shows_patches(censuses[number], rates)
        if (doubtful := patchy & noisy).any():
            sure = 0.5 if is_binary else _SURE  # between two levels, both mistakes cost the same
            found[doubtful] &= chance_of_truth(around, rates)[doubtful] < sure
        if patchy.all():
            found |= around.at_ends & find_bursts(around, rates)
        holes[around.tile.inner] = (found[0] | found[1])[around.tile.core]

    context.part(0.5, 1).map(judge, range(len(tiles)))
    return is_binary


def _confirmed_rates(
    counts: Array, look: Callable[[Tile], Surroundings], tiles: list[Tile], context: Context
) -> Array:
    """The rates of pepper and salt: zero for an end that has no impulses."""
    kinds = totals(counts)
    rates, measured = noise_rates(counts)
    common = (rates >= _COMMON_RATE) & (rates * kinds.sum() >= _COMMON_COUNT)
    if common.all():
        return rates

    def strays(end: int, tile: Tile) -> Array:
        return stray_windows(look(tile), end, rates[end])

    ends, noisy = (context.pepper, context.salt), np.zeros(2, bool)
    for end in np.flatnonzero(measured & (kinds[:2] > 0)).tolist():
        windows = context.map(partial(strays, end), tiles)
        rate = rates[end] if common[end] else 0
        noisy[end] = are_impulses(np.concatenate(windows), ends[end], ends[1 - end], rate)
    # Salt amid text is never stray. But if pepper is noise, then so is about as much salt.
    if noisy.any() and 3 * rates.min() > max(rates.max(), _LEAST_RATE / 3):
        noisy[:] = True
    return np.where(noisy, np.maximum(rates, _LEAST_RATE), 0)
