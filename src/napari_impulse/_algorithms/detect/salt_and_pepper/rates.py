"""Count black and white pixels by their surroundings, to learn how much of them is noise."""

import numpy as np
from numpy import uintp

from napari_impulse._algorithms.detect.salt_and_pepper.surroundings import (
    Surroundings,
    lines,
    ring,
    sum_around,
)
from napari_impulse._jit import kernel
from napari_impulse._types import Array, Mask

#: A patch, whose votes run from −48 to 24, and a thin line.
_SHAPES = ring(0, 2.9), lines(6, 8)
_LOWEST, _LEVELS = -48, 73
#: The log likelihood ratio that chance clusters in pure noise do not reach.
_SIGNIFICANT = 14
#: Standard errors in a confidence bound. Many, since neighbours share their surroundings.
_DOUBT = 4.5
#: A plane counts as no larger than this, or a lucky corner of a huge one could set the rate.
_AMPLE = 2**18
#: A rate counts as measured if it holds over this many pixels, or this share of the plane.
_FIRM_COUNT, _FIRM_SHARE = 8000, 0.1
#: Below this share of spared pixels, noise is too dense for the shapes.
_FEW_SPARED = 0.12
_ENDS = np.arange(2)


def take_census(around: Surroundings) -> Array:
    """Counts by (end, shape, votes for that end, whether the pixel is black, white or grey)."""
    core = around.tile.core
    black, white = around.at_ends[core].view(np.int8)
    kind = black + 2 * white + 3 * around.grey[core].view(np.int8)  # 0 for NaN, to be dropped
    counts = np.zeros((len(_SHAPES), 2, _LEVELS, 4), np.intp)
    for shape, table in zip(_SHAPES, counts, strict=True):
        _tally(sum_around(around.votes, shape)[core].copy(), kind, table)
    return counts.swapaxes(0, 1)[..., 1:]


@kernel
def _tally(votes: Array, kind: Array, table: Array) -> None:
    """`np.bincount` would hold the GIL."""
    for y in range(kind.shape[0]):
        for x in range(kind.shape[1]):
            column = uintp(kind[y, x])
            table[0, uintp(votes[0, y, x] - _LOWEST), column] += 1
            table[1, uintp(votes[1, y, x] - _LOWEST), column] += 1


def totals(counts: Array) -> Array:
    """How many pixels are black, white and grey."""
    summed: Array = counts[0, 0].sum(axis=0)
    return summed


def noise_rates(counts: Array) -> tuple[Array, Mask]:
    """The chances of pepper and of salt, and whether each could be measured.

    A rate is the share of its end where that end is least likely: with few votes for it, or many
    for the other end. On a page of text no place is far from white. Salt is then taken to be as
    common as pepper, unless it is plainly rarer.
    """
    kinds = totals(counts)
    few_own, many_other = counts[:, :1], counts[::-1, :, ::-1]
    tails = np.concatenate([few_own, many_other], axis=1).cumsum(axis=2).reshape(2, -1, 3)
    hits, size = tails[_ENDS, :, _ENDS], tails.sum(axis=2)
    # Of all these sets of pixels, trust the one with the lowest upper confidence bound.
    doubt = _DOUBT**2 * max(1, kinds.sum() / _AMPLE)
    share = (hits + doubt / 2) / (size + doubt)
    bounds = share + np.sqrt(share * (1 - share) * doubt / (size + doubt)) + (size == 0)
    best = _ENDS, bounds.argmin(axis=1)
    rates = hits[best] / size[best]
    firm = size[best] >= min(_FIRM_COUNT, _FIRM_SHARE * kinds.sum())
    borrow = ~firm & firm[::-1] & (rates[::-1] < bounds[best])
    if not kinds[2]:  # without any grey, an end that prevails everywhere is the background
        background = rates > np.maximum(0.5, 0.85 * kinds[:2] / kinds.sum())
        borrow = background if background.any() else borrow
    return np.where(borrow, rates[::-1], rates), ~borrow


def shows_patches(counts: Array, rates: Array) -> Mask:
    """For each end, whether it is more common amid its like than noise explains."""
    tails = counts[:, :, ::-1].cumsum(axis=2).reshape(2, -1, 3)
    size, rate = tails.sum(axis=2), rates[:, None]
    # A hundredth more than the rate is no patch, however many pixels show it.
    share = np.maximum(tails[_ENDS, :, _ENDS] / np.maximum(size, 1) - 0.01, rate)
    surprise = share * np.log(share / rate) + (1 - share) * np.log((1 - share) / (1 - rate))
    found: Mask = (size * surprise).max(axis=1) > _SIGNIFICANT
    kinds, spared = totals(counts), 1 - rates.sum()
    # In the densest noise small shapes show nothing, but a tile with patches is short of greys.
    return found | bool(spared < _FEW_SPARED and kinds[2] < 0.85 * spared * kinds.sum())
