"""Turn what the survey finds in one image into the method that `Auto` runs on it."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from napari_impulse._algorithms.detect.survey.exact_levels import (
    ExactLevels,
    find_exact_levels,
    share_of_spikes,
)
from napari_impulse._algorithms.detect.survey.full_search import has_salt_and_pepper
from napari_impulse._algorithms.detect.survey.labels import are_labels
from napari_impulse._algorithms.detect.survey.outliers import (
    LEAST_ONE_SIDED_DENSITY,
    CalmPixels,
    is_random_valued,
)
from napari_impulse._algorithms.detect.survey.sampling import (
    extremes_of,
    sample_tiles,
    to_unit,
)
from napari_impulse._algorithms.detect.survey.scattered import find_buried_level, find_scattered
from napari_impulse._algorithms.detect.survey.two_tones import Specks, judge_specks
from napari_impulse._algorithms.jpeg.blocks import Grid, find_grid
from napari_impulse._algorithms.jpeg.chroma import TO_YCC, mix
from napari_impulse._algorithms.jpeg.subsampled import find_rates, suspect_tiles
from napari_impulse._algorithms.scale import WHITE, Scale
from napari_impulse._core.apply import MOSAIC_COLOURS
from napari_impulse._core.method import Method
from napari_impulse._core.types import Array, ValueRange
from napari_impulse.methods._combined import Combined, OnlyHotPixels, OtherImpulses
from napari_impulse.methods._random_valued import RandomValued
from napari_impulse.methods._scattered import NearExtremes, SubsampledJpeg

#: Gives the value range. That may read a huge array, so it is asked only on good grounds.
AskRange = Callable[[], ValueRange]

#: Up to this share, salt and pepper may be the stuck pixels of a detector that has hot ones too.
#: A choice of cost: denser noise is spared the search for hot pixels unless its sample has spikes.
_MOST_STUCK = 0.03
#: Under more salt and pepper than this, too few neighbours are left to judge a pixel by:
#: under five of 24. Sweep, as `survey` explains it: half loses 3, no limit wins 1.
_MOST_WITH_RANDOM_VALUES = 0.8
#: From this share of outliers at the extremes, the neighbours' median is often one of them.
#: Sweep: half loses 1 and spares 1 clean scene; double harms 1 and loses 1.
_DENSE = 0.25
#: A clean picture has a smaller share of its pixels at its highest value than this. Sweep: free.
_COMMON = 0.01

_SPECKS_LEFT = "specks left, as they may be objects, events or dithering; if not, use spline"
_PEPPER_LEFT = "black pixels left, as they may be the dark between events; if not, use spline"


def choose(image: Array, is_mosaic: bool, ask_range: AskRange) -> Method | None:
    """The method for one image of (channels, rows, columns); None if it is blank."""
    parts = [image[colour] for colour in MOSAIC_COLOURS] if is_mosaic else [image]
    doubts, is_blank = [], True
    for part in parts:
        tiles = sample_tiles(part) if part.size else part
        if not tiles.size or tiles.min() == tiles.max():
            continue
        is_blank = False
        with np.errstate(over="ignore", invalid="ignore"):  # values near 1e308 just fail the tests
            for method in _suitable(part, tiles, ask_range):
                if not isinstance(method, OnlyHotPixels):
                    return method
                doubts.append(method)
    return None if is_blank else next(iter(doubts), OnlyHotPixels())


def _suitable(image: Array, tiles: Array, ask_range: AskRange) -> Iterator[Method]:
    """The methods that fit, best first.

    Where a test cannot tell noise from signal, it yields `OnlyHotPixels` with a remark.
    """
    if len(image) == 3:  # first, as the decoder's clipping can put one channel exactly at an end
        yield from _for_subsampled_jpeg(tiles, ask_range)
    with_greys = []
    for c in range(len(image)):
        if np.isin(tiles[c], extremes_of(tiles[c])).all():
            yield from _for_two_tones(image[c], tiles[c], ask_range)
        elif not are_labels(tiles[c]):
            with_greys.append(c)
            yield from _for_exact_levels(tiles[c], find_exact_levels(tiles[c]), ask_range)
    calm = {c: CalmPixels.of(to_unit(tiles[c])) for c in with_greys}
    for c, pixels in calm.items():
        if pixels:
            yield from _for_random_values(tiles[c], pixels, ask_range)
    for c, pixels in calm.items():
        if pixels:
            yield from _for_scattered_levels(tiles, c, pixels, ask_range)
    for c in calm:
        if has_salt_and_pepper(image[c], tiles[c]):
            yield _at_levels(tiles[c], extremes_of(tiles[c]), (True, True), ask_range)


def _at_levels(
    tiles: Array, levels: ValueRange, expected: tuple[bool, bool], ask_range: AskRange
) -> Combined:
    """The method for impulses at these levels, with hot pixels if the sample allows for any."""
    at_levels = tiles <= levels[0], tiles >= levels[1]
    stuck = (at_levels[0] & expected[0]) | (at_levels[1] & expected[1])
    # The survey cannot see impulses at an end that the picture comes close to. So such an end is
    # passed on to the full search if enough pixels lie at it. For white that takes more, since
    # bright points are more often signal. Sweep: half the quarter seeks a needless end in 1 scene.
    least = min(stuck.mean() / 4, _COMMON), _COMMON
    pepper, salt = (
        levels[end] if expected[end] or at_levels[end].mean() >= least[end] else None
        for end in (0, 1)
    )
    between = ~(at_levels[0] | at_levels[1])
    has_hot = stuck.mean() <= _MOST_STUCK or share_of_spikes(to_unit(tiles), between) > 0
    others = OtherImpulses.HOT_PIXELS if has_hot else OtherImpulses.NONE
    return Combined((pepper, salt), ask_range()[0], expected, others)


def _for_two_tones(plane: Array, tiles: Array, ask_range: AskRange) -> Iterator[Method]:
    """Specks on a channel that has two values only."""
    low, high = extremes_of(tiles)
    specks = judge_specks(plane, low / 2 + high / 2)
    if specks is Specks.NOISE:
        yield Combined((low, high), ask_range()[0], (True, True), OtherImpulses.NONE)
    elif specks is Specks.DOUBTFUL:
        yield OnlyHotPixels(_SPECKS_LEFT)


def _for_random_values(tiles: Array, calm: CalmPixels, ask_range: AskRange) -> Iterator[Method]:
    """Random-valued noise, with salt or pepper if an extreme is commoner than it explains."""
    judged: CalmPixels | None = calm
    if len(calm.without_salt_and_pepper().values) < (1 - _DENSE) * len(calm.values):
        judged = CalmPixels.of(to_unit(tiles), hidden=np.isin(tiles, extremes_of(tiles)))
    if not (judged and is_random_valued(judged)):
        return
    expected = calm.has_excess_at(0), calm.has_excess_at(1)
    if any(expected):
        method = _at_levels(tiles, extremes_of(tiles), expected, ask_range)
        yield replace(method, others=OtherImpulses.RANDOM_VALUES)
    else:
        yield RandomValued()


def _for_exact_levels(tiles: Array, found: ExactLevels, ask_range: AskRange) -> Iterator[Method]:
    """Salt and pepper at the sample's extremes, and what lies among the pixels that it spared."""
    if found.may_be_events:
        yield OnlyHotPixels(_PEPPER_LEFT)
    if not any(found.rates):
        return
    ends = extremes_of(tiles)
    pepper, salt = (
        end if rate else find_buried_level(tiles, end)
        for end, rate in zip(ends, found.rates, strict=True)
    )
    expected = found.rates[0] > 0, found.rates[1] > 0
    if sum(expected) == 1 and max(found.rates) < LEAST_ONE_SIDED_DENSITY:
        # Unless the sample's extreme is the end of the range, brighter stars may lie beyond it
        # outside the sample, and would be taken for salt.
        end = expected.index(True)
        if ends[end] != float(ask_range()[end]):
            return
    method = _at_levels(tiles, (pepper, salt), expected, ask_range)
    # Dense salt and pepper would spoil the neighbours' prediction, so it is hidden. But where far
    # more pixels lie at the levels than the noise explains, that would hide the picture.
    # The hidden end may be as common as the other, hence the 2. Sweep: the 0.1 is free.
    struck = (tiles == pepper) | (tiles == salt)
    is_noise = struck.mean() < 2 * max(found.rates) + 0.1
    calm = CalmPixels.of(to_unit(tiles), struck if is_noise else None)
    if calm and struck.mean() < _MOST_WITH_RANDOM_VALUES and is_random_valued(calm, is_likely=True):
        method = replace(method, others=OtherImpulses.RANDOM_VALUES)
    yield replace(method, least_rates=found.rates) if found.is_partial else method


def _for_subsampled_jpeg(tiles: Array, ask_range: AskRange) -> Iterator[Method]:
    """Salt and pepper in a JPEG that has halved the resolution of its colour."""
    if not (found := suspect_tiles(tiles)):
        return
    suspects, halved = found
    scale = Scale.between(ask_range(), WHITE)
    if rates := find_rates(scale.to_floats(suspects).clip(0, WHITE)):
        # The finest quantisation leaves no grid to find, and only the errors of rounding.
        # On a portrait at quality 100, half or double the 1.5 costs 0.1 dB at most.
        yield SubsampledJpeg(rates, halved, _find_grid(tiles, scale) or Grid(0, 0, 1.5))


def _for_scattered_levels(
    tiles: Array, channel: int, calm: CalmPixels, ask_range: AskRange
) -> Iterator[Method]:
    """Salt and pepper that lies near two levels, or at two that other noise reaches beyond."""
    found = find_scattered(tiles[channel], calm)
    if not found:
        return
    if not found.spread:
        own = extremes_of(tiles[channel])
        pepper, salt = (find_buried_level(tiles[channel], end) for end in own)
        if (pepper, salt) != own:  # impulses exactly at the extremes are ruled out already
            yield _at_levels(tiles[channel], (pepper, salt), (True, True), ask_range)
        return
    ends = ask_range()
    grid = _find_grid(tiles, Scale.between(ends, WHITE))
    levels = ends if grid else found.levels
    spread = WHITE / 2 * (found.spread / (levels[1] / 2 - levels[0] / 2))
    if grid.explains(spread) if grid else found.has_noise:
        yield NearExtremes(levels, ends[0], found.rates, spread, grid)


def _find_grid(tiles: Array, scale: Scale) -> Grid | None:
    """JPEG's grid of blocks, if the tiles' luma shows one."""
    channels = np.broadcast_to(scale.to_floats(tiles), (3, *tiles.shape[1:]))
    return find_grid(mix(TO_YCC[:1], channels)[0])
