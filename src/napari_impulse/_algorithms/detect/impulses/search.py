"""Run the screen and the network over whole planes, tile by tile."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from napari_impulse._algorithms.detect.impulses import network
from napari_impulse._algorithms.detect.impulses.features import features_of, setting_features
from napari_impulse._algorithms.detect.impulses.noise import NoiseCurve
from napari_impulse._algorithms.detect.impulses.preparation import prepare
from napari_impulse._algorithms.detect.impulses.suspects import (
    SUSPECT_HEIGHT,
    Suspects,
    find_suspects,
)
from napari_impulse._algorithms.detect.impulses.verdicts import CANDIDATE, Heights, Verdicts
from napari_impulse._core.method import Context
from napari_impulse._core.tiles import Tile, tiles_of
from napari_impulse._core.types import Array, Mask

#: Smaller tiles spend more on their halos and on Python than the cache gives back.
TILE_SIDE = 512
#: So much of a cluster beyond a tile is seen, which is enough to tell that it is long.
TILE_HALO = 16
#: The features of so many suspects stay in the cache on their way through the network.
_CHUNK = 1024
#: So many peaks of a tile show even a kind of source that makes up only a hundredth of them.
_AMPLE_PEAKS = 1024


@dataclass(frozen=True)
class _Evidence:
    """What is kept of the bright or the dark suspects of a tile until the summary is known."""

    candidates: Array  # of the dtype `CANDIDATE`, without their odds yet
    evidence: Array
    pooled: Array


def judge_planes(image: Array, heights: Heights, context: Context) -> Verdicts:
    """Judge each of (planes, rows, columns) on its own. NaN and infinity are missing data."""
    planes, gaps = prepare(image)
    return judge_prepared(planes, gaps, NoiseCurve.of(planes, gaps), heights, context)


def judge_prepared(
    planes: Array, gaps: Mask | None, noise: NoiseCurve, heights: Heights, context: Context
) -> Verdicts:
    """`judge_planes` for what `prepare` returns, with a given noise."""
    search = partial(_search, planes, gaps, noise, heights)
    by_tile = context.part(0, 0.9).map(search, tiles_of(planes.shape, TILE_SIDE, TILE_HALO))
    parts = [part for found in by_tile for part in found]
    if not any(len(part.candidates) for part in parts):
        return Verdicts(planes.shape, heights.peak, np.empty(0, CANDIDATE))
    areas = np.full(len(planes), planes[0].size) - (0 if gaps is None else gaps.sum(axis=(1, 2)))
    summaries = network.summarise(np.sum([part.pooled for part in parts], axis=0), areas)

    def decide(part: _Evidence) -> None:
        for start in range(0, len(part.candidates), 4 * _CHUNK):
            rows = slice(start, start + 4 * _CHUNK)
            own = summaries if len(planes) == 1 else summaries[part.candidates["plane"][rows]]
            part.candidates["odds"][rows] = network.judge(part.evidence[rows], own)

    context.part(0.9, 1).map(decide, parts)
    return Verdicts(planes.shape, heights.peak, np.concatenate([part.candidates for part in parts]))


def _search(
    planes: Array, gaps: Mask | None, noise: NoiseCurve, heights: Heights, tile: Tile
) -> list[_Evidence]:
    """The evidence on the bright and on the dark suspects of a tile."""
    least = min(heights.peak, SUSPECT_HEIGHT)
    found = (_weigh(each, heights.rim) for each in find_suspects(planes, gaps, noise, tile, least))
    return [evidence for evidence in found if evidence]


def _weigh(suspects: Suspects, least: float) -> _Evidence | None:
    """Encode the tile's own suspects over `least` σ, and keep those that could be impulses."""
    judged = np.flatnonzero(suspects.in_core & (suspects.heights > least))
    if not len(judged):
        return None
    # Their peaks need codes too, even those that lie in the halo.
    needs_code = np.zeros(len(suspects.places), bool)
    needs_code[judged] = needs_code[suspects.peaks[judged]] = True
    encoded, row_of = np.flatnonzero(needs_code), np.cumsum(needs_code) - 1
    settings = setting_features(suspects)
    chunks = (encoded[start : start + _CHUNK] for start in range(0, len(encoded), _CHUNK))
    codes = np.concatenate([network.encode(features_of(suspects, settings, at)) for at in chunks])

    peaks = judged[suspects.in_context[judged]]
    pooled = _pool_sample(codes, row_of[peaks], suspects.planes[peaks], len(suspects.image))
    kept = judged[network.could_be_impulse(codes)[row_of[judged]]]
    own, of_peaks = (codes.take(row_of[each], axis=0) for each in (kept, suspects.peaks[kept]))
    evidence = network.relate(own, of_peaks)

    places = suspects.places[kept]
    over_median = suspects.image.take(places) - suspects.smooth.take(places)
    candidates = np.empty(len(kept), CANDIDATE)
    candidates["plane"], candidates["sign"] = suspects.planes[kept], suspects.sign
    candidates["row"], candidates["column"] = suspects.rows[kept], suspects.columns[kept]
    candidates["height"] = suspects.heights[kept]
    candidates["over_median"] = over_median / suspects.smooth_sigma.take(places)
    return _Evidence(candidates, evidence, pooled)


def _pool_sample(codes: Array, peaks: Array, planes: Array, count: int) -> Array:
    """`network.pool` for some rows of the codes. Of a crowd of peaks, a sample speaks for all."""
    sizes = np.bincount(planes, minlength=count)
    steps = sizes // _AMPLE_PEAKS + 1
    sampled = (np.arange(len(peaks)) - (np.cumsum(sizes) - sizes)[planes]) % steps[planes] == 0
    sums: Array = network.pool(codes.take(peaks[sampled], axis=0), planes[sampled], count)
    sums *= steps[:, None]
    return sums
