"""The default method, which picks another."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from napari_impulse._algorithms.detect.survey.exact_levels import (
    find_exact_levels,
    find_uneven_rates,
)
from napari_impulse._algorithms.detect.survey.outliers import (
    LEAST_ONE_SIDED_DENSITY,
    CalmPixels,
    is_random_valued,
)
from napari_impulse._algorithms.detect.survey.samples import extremes_of, sample_tiles, to_unit
from napari_impulse._algorithms.detect.survey.scattered import find_buried_level, find_scattered
from napari_impulse._algorithms.detect.survey.second_opinion import has_salt_and_pepper
from napari_impulse._algorithms.fill.leave_one_out import WHITE
from napari_impulse._algorithms.jpeg.blocks import TO_YCC, Grid, find_grid, mix
from napari_impulse._algorithms.jpeg.subsampled import find_rates, suspect_tiles
from napari_impulse._method import Context, Group, Info, Method, Survey
from napari_impulse._types import Array, ValueRange
from napari_impulse.methods._hot_pixels import HotPixels
from napari_impulse.methods._near_extremes import NearExtremes, OtherLevels, SubsampledJpeg
from napari_impulse.methods._random_valued import RandomValued
from napari_impulse.methods._spline import Spline

#: Gives the value range. That may read a huge array, so it is asked only on good grounds.
AskRange = Callable[[], ValueRange]


@dataclass(frozen=True)
class Auto(Method):
    """Look at the data once, and pick the method that suits its noise.

    It samples tiles from up to four planes, and takes the first of these that fits:

    1. Two exact values that strike at random, from about 0.1% to 99%: `Spline`. Counts, clipping
       and saturation do not qualify, as the values next to their extreme are common too; nor do
       print, labels and dithering, which come in patterns.
    2. Outliers that land on every grey level alike, from about 1% to 70%: `RandomValued`.
    3. Salt and pepper that JPEG or later noise has scattered, from about 2%: the impulses are
       filled by kriging. In a JPEG, the ringing in their blocks is smoothed too. Other noise stays.
       Salt and pepper that covers only part of the picture is filled in the same way.
    4. Anything else: `HotPixels` with its defaults, which leaves a clean image alone.

    If the sampled planes disagree, every plane is judged on its own. Noise that is in none of them
    gets the fourth choice. So can pepper alone, or salt alone, on a picture that itself often
    reaches that end: choose `Spline` then. `diagnose` tells the finding.
    """

    info = Info("auto", "auto", Group.RECOMMENDED, "Finds out which noise there is. Start here.")

    def adapt(self, survey: Survey) -> Method:
        choices = (_choose(image, survey.value_range) for image in survey.planes())
        first, *others = [method for method in choices if method] or [HotPixels()]
        if all(other == first for other in others):
            return first
        return _PlaneByPlane(first if {type(first)} == set(map(type, others)) else None)


@dataclass(frozen=True)
class _PlaneByPlane(Method):
    """For a stack whose planes differ in their noise."""

    info = Info("plane-by-plane", "auto", Group.RECOMMENDED, "Chosen by auto.")

    example: Method | None  # if they differ only in degree

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        method = _choose(image, lambda: (context.pepper, context.salt)) or HotPixels()
        method.filter_image(image, out, context)

    def describe(self, share: str) -> str:
        if self.example:
            return self.example.describe(share)
        return f"{share} impulses, judged plane by plane"


def _choose(image: Array, ask_range: AskRange) -> Method | None:
    """The method for one image of (channels, rows, columns); None if it is blank."""
    tiles = sample_tiles(image)
    if not tiles.size or tiles.min() == tiles.max():
        return None
    with np.errstate(over="ignore", invalid="ignore"):  # values near 1e308 just fail the tests
        return next(_suitable(image, tiles, ask_range), HotPixels())


def _suitable(image: Array, tiles: Array, ask_range: AskRange) -> Iterator[Method]:
    """The methods that fit, best first. A later test runs only if no earlier one has passed."""
    channels = [c for c in range(len(image)) if tiles[c].min() < tiles[c].max()]
    if len(image) == 3:  # first, as the decoder's clipping can put one channel exactly at an end
        yield from _for_subsampled_jpeg(tiles, ask_range)
    for c in channels:
        yield from _for_exact_levels(image[c], tiles[c], ask_range)
    calm = {c: CalmPixels.of(to_unit(tiles[c], extremes_of(tiles[c]))) for c in channels}
    if any(pixels and is_random_valued(pixels) for pixels in calm.values()):
        yield RandomValued()
    for c in sorted(channels, key=lambda c: c != 1):  # JPEG keeps green best
        if pixels := calm[c]:
            yield from _for_scattered_levels(tiles, c, pixels, ask_range)
    for c in channels:
        if has_salt_and_pepper(image[c], tiles[c]):
            levels, ends = extremes_of(tiles[c]), ask_range()
            yield Spline() if levels == tuple(map(float, ends)) else OtherLevels(levels, ends[0])


def _for_exact_levels(plane: Array, tiles: Array, ask_range: AskRange) -> Iterator[Method]:
    rates = find_exact_levels(plane, tiles)
    if not rates:
        if uneven := find_uneven_rates(tiles):  # `Spline` counts on one rate
            yield NearExtremes(extremes_of(tiles), ask_range()[0], uneven, spread=0, grid=None)
        return
    ends = ask_range()
    extremes = extremes_of(tiles)
    pepper, salt = (end if end in rates else find_buried_level(tiles, end) for end in extremes)
    is_buried = (pepper, salt) != extremes
    if set(rates) <= set(map(float, ends)) and not is_buried:
        yield Spline()
    elif is_buried or len(rates) == 2 or max(rates.values()) >= LEAST_ONE_SIDED_DENSITY:
        yield OtherLevels((pepper, salt), ends[0])


def _for_subsampled_jpeg(tiles: Array, ask_range: AskRange) -> Iterator[Method]:
    if not (found := suspect_tiles(tiles)):
        return
    suspects, halved = found
    ends = ask_range()
    if rates := find_rates(WHITE * to_unit(suspects, ends).clip(0, 1)):
        # The finest quantisation leaves no grid to find, and only the errors of rounding.
        yield SubsampledJpeg(rates, halved, _find_grid(tiles, ends) or Grid(0, 0, 1.5))


def _for_scattered_levels(
    tiles: Array, channel: int, calm: CalmPixels, ask_range: AskRange
) -> Iterator[Method]:
    found = find_scattered(tiles[channel], calm)
    if not found:
        return
    ends = ask_range()
    if not found.spread:
        yield OtherLevels(found.levels, ends[0])
        return
    grid = _find_grid(tiles, ends)
    levels = ends if grid else found.levels
    spread = WHITE / 2 * (found.spread / (levels[1] / 2 - levels[0] / 2))
    if grid.explains(spread) if grid else found.has_noise:
        spread = max(spread, grid.ringing if grid else 0)
        yield NearExtremes(levels, ends[0], found.rates, spread, grid)


def _find_grid(tiles: Array, ends: ValueRange) -> Grid | None:
    channels = WHITE * to_unit(tiles, ends)
    return find_grid(mix(TO_YCC[:1], channels)[0] if len(channels) == 3 else channels[0])
