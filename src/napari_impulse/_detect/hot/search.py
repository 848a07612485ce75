"""Find the hot and the dead pixels of a plane, tile by tile."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from napari_impulse._detect.hot.background import Units, median_of_nine, wide_median
from napari_impulse._detect.hot.company import pick_impulses
from napari_impulse._detect.hot.noise_curve import NoiseCurve
from napari_impulse._detect.hot.peaks import LARGEST, RIM, Peaks, find_peaks
from napari_impulse._jit import kernel
from napari_impulse._method import Context
from napari_impulse._tiles import Tile, tiles_of
from napari_impulse._types import Array, Mask

_SIDE = 512  # smaller tiles spend more on their halos and on Python than the cache gives back
_HALO = LARGEST + RIM
#: Seeds reach this far into the halo, so that peaks across the seam are levelled too.
_SEAM = 2
#: A suspect may fall this much short of the threshold, as the cliff is measured more finely later.
_SUSPECT_SHARE = 0.8


@dataclass(frozen=True)
class _Findings:
    """The bright or the dark peaks of one tile."""

    peaks: Peaks
    pixels: Array  # flat indices into the plane
    owners: Array  # for each of them, which of the peaks it belongs to


def find_hot_pixels(
    plane: Array,
    threshold: float,
    signs: Sequence[int],
    context: Context,
    *,
    pick: Callable[[Peaks, int], Mask] = pick_impulses,
    noise_like: Array | None = None,
) -> Mask:
    """Mark the impulses. A sign of 1 asks for the bright ones, and −1 for the dark ones.

    The noise is measured in the plane itself, or in `noise_like`.
    """
    units = Units.of(plane)
    curve = NoiseCurve.of(plane if noise_like is None else noise_like, units)
    search = partial(_search, plane, units, curve, threshold, signs)
    by_tile = context.map(search, tiles_of(plane.shape, _SIDE, _HALO))
    mask = np.zeros(plane.size, bool)
    for sign in signs:
        findings = [by_sign[sign] for by_sign in by_tile if sign in by_sign]
        if not any(len(found.pixels) for found in findings):
            continue
        peaks = Peaks(*np.concatenate([found.peaks for found in findings], axis=1))
        ends = np.cumsum([len(found.peaks.height) for found in findings])
        for found, picked in zip(findings, np.split(pick(peaks, plane.size), ends), strict=False):
            mask[found.pixels[picked[found.owners]]] = True
    return mask.reshape(plane.shape)


def _search(
    plane: Array,
    units: Units,
    curve: NoiseCurve,
    threshold: float,
    signs: Sequence[int],
    tile: Tile,
) -> dict[int, _Findings]:
    # One block, which the allocator keeps for the next tile. Several would be mapped anew.
    shape = [span.stop - span.start + 2 * _HALO for span in tile.inner[1:]]
    values, smooth, wide, noise, margin = np.empty((5, *shape), np.float32)
    real = _cut_out(plane, units, tile, values)
    median_of_nine(values, smooth)
    wide_median(smooth, wide)
    curve.at(smooth, noise)
    curve.at(wide, margin)
    np.minimum(margin, noise, out=margin)
    margin *= _SUSPECT_SHARE * threshold
    suspect, near = np.zeros((2, *values.shape), bool)
    near[_HALO - _SEAM : _SEAM - _HALO, _HALO - _SEAM : _SEAM - _HALO] = True
    findings = {}
    for sign in signs:
        if sign < 0:
            # After the bright peaks are levelled, so that the gaps among them are no pits.
            for array in (values, smooth, wide):
                np.negative(array, out=array)
        _mark_suspects(*(array.reshape(-1) for array in (values, smooth, wide, margin, suspect)))
        suspect[:RIM] = suspect[-RIM:] = suspect[:, :RIM] = suspect[:, -RIM:] = False
        places = np.flatnonzero(suspect)
        seeds = places[near.take(places)]
        if not len(seeds):
            continue
        peaks, labels = find_peaks(values, smooth, noise, suspect, real, seeds, threshold)
        marked = places[(labels.take(places) != 0) & real.take(places)]
        rows, columns = np.divmod(marked, values.shape[1])
        top, left = (span.start - _HALO for span in tile.inner[1:])
        pixels = (top + rows) * plane.shape[1] + left + columns
        findings[sign] = _Findings(peaks, pixels, labels.take(marked) - 1)
    return findings


@kernel
def _mark_suspects(values: Array, smooth: Array, wide: Array, margin: Array, out: Mask) -> None:
    for index in range(len(out)):
        out[index] = values[index] - min(smooth[index], wide[index]) > margin[index]


def _cut_out(plane: Array, units: Units, tile: Tile, out: Array) -> Mask:
    """Write a tile with its whole halo, mirrored at the plane's border. Return what is not."""
    outer = plane[tile.outer]
    (top, left), (height, width) = (_HALO - core.start for core in tile.core[1:]), outer.shape
    own = np.s_[top : top + height, left : left + width]
    out[own] = units.convert(outer)
    for lines, start, size in ((out[own[0]].T, left, width), (out, top, height)):
        mirrored, source = _reflection(start, size, len(lines))
        lines[mirrored] = lines[source]
    real = np.zeros(out.shape, bool)
    real[own] = True
    return real


@lru_cache(maxsize=32)
def _reflection(start: int, size: int, total: int) -> tuple[Array, Array]:
    """The lines that lie outside a stretch, and those within it that they mirror."""
    source = np.pad(np.arange(start, start + size), (start, total - start - size), "reflect")
    mirrored = np.flatnonzero(source != np.arange(total))
    return mirrored, source[mirrored]
