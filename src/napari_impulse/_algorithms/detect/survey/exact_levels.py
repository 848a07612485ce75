"""Tell salt and pepper from a picture's own darkest and brightest values.

Noise reaches an extreme in one leap, from anywhere. Counts, clipping and saturation climb to it,
so that the values next to it are common too. Print, dithering and labels do leap, but in patterns.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np

from napari_impulse._algorithms.detect.survey.samples import (
    FEWEST_HITS,
    SIDE,
    extremes_of,
    falls_at_random,
    inner,
    is_clumped,
    is_white,
    median_where,
    neighbours,
    per_tile,
    sample_tiles,
)
from napari_impulse._types import Array, Mask, ValueRange

#: Of either sign. Rarer impulses are left to the search for hot pixels.
_LEAST_RATE = 2e-4
#: "Next to" an extreme: within this share of the way from it to the tile's median.
_NEAR = 1 / 8
#: Clipped noise has about 7% of its other values next to the extreme, or more.
_MOST_NEAR = 0.03
#: The mean relative deviation of a count of eight photons. Fewer than that are often none.
_SHOT_NOISE = 0.28


def find_exact_levels(plane: Array, tiles: Array) -> dict[float, float]:
    """Which of the tiles' lowest and highest value are impulses, and at what rate."""
    ends = extremes_of(tiles)
    between = (tiles > ends[0]) & (tiles < ends[1])
    if between.size - np.count_nonzero(between) < max(FEWEST_HITS, _LEAST_RATE * between.size):
        return {}
    if not between.any():
        return _on_two_tones(tiles, ends)
    if between.mean() < 0.05:  # too little of the picture is left in a small tile
        tiles = sample_tiles(plane, 2 * SIDE)
        if not len(tiles):
            return {}
        between = (tiles > ends[0]) & (tiles < ends[1])
    step = _quantisation_step(tiles, plane.dtype)
    rates = {end: _rate_at(np.abs(tiles - end), between, step, falls_at_random) for end in ends}
    found = {end: rate for end, rate in rates.items() if rate >= _LEAST_RATE}
    # Hot pixels and stars come in all heights, of which saturation is only the last.
    if not found or _share_of_spikes(tiles, between) > sum(found.values()) / 6:
        return {}
    if list(found) == [ends[0]] and _could_be_events(tiles - ends[0], between):
        return {}
    return found


def find_uneven_rates(tiles: Array) -> tuple[float, float] | None:
    """The rates of pepper and salt where they mingle, if noise covers only part of a picture."""
    ends = extremes_of(tiles)
    between = (tiles > ends[0]) & (tiles < ends[1])
    mingled = per_tile(between) > between[0].size / 4
    for end in ends:
        mingled &= per_tile(tiles == end) >= 3
        mingled[mingled] = ~is_clumped(tiles[mingled] == end)
    if np.count_nonzero(mingled) < 6:
        return None
    step = np.diff(np.unique(tiles)).min()  # of three tones too: unevenly, they are dithering
    pepper, salt = (
        _rate_at(np.abs(tiles[mingled] - end), between[mingled], step, is_white) for end in ends
    )
    return (pepper, salt) if pepper and salt else None


def _rate_at(
    distance: Array, between: Mask, step: float, is_random: Callable[[Mask], bool]
) -> float:
    """The rate of impulses at one extreme, given each pixel's distance from it; or zero."""
    typical = median_where(distance, between)
    usable = (per_tile(between) >= 3) & (typical.ravel() > 1.5 * step)
    if not usable.any():
        return 0
    distance, between, typical = distance[usable], between[usable], typical[usable]
    near = between & (distance <= np.maximum(_NEAR * typical, 1.5 * step))
    # The witnesses: the half of the tiles in which the picture keeps furthest from the extreme.
    approach = per_tile(between & ~near & (distance < typical / 2)) / per_tile(between)
    witnesses = approach <= np.median(approach)
    hits = distance[witnesses] == 0
    counts = per_tile(hits)
    # Capped, so that one small dark object does not outweigh all the other tiles.
    rivals = np.minimum(per_tile(near[witnesses]), counts + 1).sum()
    tolerated = counts.sum() / 50 + min(counts.sum() / 4, len(counts) / 10)
    # Faint later noise moves just a few impulses, and only just.
    moved = np.minimum(per_tile((near & (distance <= typical / 50))[witnesses]), counts).sum()
    leaps = rivals <= min(tolerated, _MOST_NEAR * np.count_nonzero(between[witnesses]))
    leaps &= moved <= counts.sum() / 200 + 3
    if not leaps or _has_halos(hits, between[witnesses], (distance < typical)[witnesses]):
        return 0
    return float(hits.mean()) if is_random(hits) else 0


def _has_halos(hits: Mask, between: Mask, is_closer: Mask) -> bool:
    """Whether the pixels beside the hits lean their way, as those of a saturated star do."""
    beside = np.zeros_like(hits)
    beside[..., 1:] |= hits[..., :-1]
    beside[:, 1:] |= hits[:, :-1]
    beside &= between
    return bool(np.count_nonzero(is_closer & beside) > 0.85 * np.count_nonzero(beside))


def _on_two_tones(tiles: Array, ends: ValueRange) -> dict[float, float]:
    """A binary image is noisy only if both its black and its white areas are sprinkled."""
    found = {}
    flat = ~is_clumped(tiles == ends[0])
    for end in ends:
        hits = tiles[flat] == end
        hits = hits[hits.mean(axis=(1, 2)) <= 0.5]
        # Where a dithered picture has tones, noise has one rate: but for the tiles on an edge.
        counts = np.sort(per_tile(hits))[: len(hits) - len(hits) // 8]
        is_even = len(hits) >= 4 and counts.var() < 1.2 * counts.mean()
        if not (is_even and hits.mean() < 0.35 and falls_at_random(hits)):
            return {}
        found[end] = float(hits.mean())
    return found


def _quantisation_step(tiles: Array, dtype: np.dtype) -> float:
    values, counts = np.unique(tiles, return_counts=True)
    # A flat picture shows no step. Unlike sparse counts, its values do not grow ever rarer.
    if len(values) <= 3 and counts[0] < 4 * max(counts[-1], counts[len(counts) // 2] / 4):
        return 0 if dtype.kind == "f" else 1
    return float(np.diff(values).min(initial=np.inf))


def _share_of_spikes(tiles: Array, between: Mask) -> float:
    """The share of pixels that stand far out from all their neighbours, short of an extreme."""
    around, centre = neighbours(tiles, 1), inner(tiles, 1)
    low, high = reduce(np.minimum, around), reduce(np.maximum, around)
    margin = np.maximum(4 * (high - low), np.ptp(tiles) / 10)
    spikes = inner(between, 1) & ((centre > high + margin) | (centre < low - margin))
    return (int(np.count_nonzero(spikes)) - 2) / max(1, spikes.size)  # any picture has a few


def _could_be_events(height: Array, lit: Mask) -> bool:
    """Whether what looks like pepper may be the dark between photons, particles or markers."""
    deviation = np.where(lit, np.abs(height / median_where(height, lit) - 1), 0).sum(axis=(1, 2))
    kept = per_tile(lit) >= 3
    if np.median(deviation[kept] / per_tile(lit)[kept]) > _SHOT_NOISE:
        return True
    if lit.mean() > 0.7:
        return False
    # So little is left that it must show a picture: values that go by place, but are no labels.
    values = height[lit]
    are_distinct = len(np.unique(values)) > 0.9 * len(values) and not (values % 1).any()
    close, distant = (np.abs(values - np.roll(values, n)).mean() for n in (1, len(values) // 2))
    return bool(
        close >= 0.85 * distant or len(values) < 300 or (are_distinct and lit.mean() < 0.05)
    )
