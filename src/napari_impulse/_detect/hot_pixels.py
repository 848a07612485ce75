"""Find the hot and the dead pixels of a plane, tile by tile."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from napari_impulse._detect.background import Units, median_of_nine, mirrored
from napari_impulse._detect.census import pick_impulses
from napari_impulse._detect.noise_curve import NoiseCurve
from napari_impulse._detect.peaks import IMAGE, LARGEST, MIRROR, RIM, RIM_WIDTH, Peaks, find_peaks
from napari_impulse._method import Context
from napari_impulse._restore.tiles import Tile, tiles_of
from napari_impulse._types import Array, Mask

_SIDE = 512
_HALO = LARGEST + RIM_WIDTH
_NOISE_SAMPLES = 2**14


def find_hot_pixels(plane: Array, threshold: float, signs: Sequence[int], context: Context) -> Mask:
    units = Units.of(plane)
    noise = _measure_noise(plane, units)
    search = partial(_search, plane, units, noise, threshold, signs)
    mask = np.zeros(plane.shape, bool)
    for findings in zip(*context.map(search, tiles_of(plane.shape, _SIDE, 0)), strict=True):
        peaks = Peaks(*map(np.concatenate, zip(*(found.peaks for found in findings), strict=True)))
        impulses = pick_impulses(peaks, plane.size)
        first = 0
        for found in findings:
            mask.reshape(-1)[found.pixels[impulses[first + found.owners]]] = True
            first += len(found.peaks.height)
    return mask


@dataclass(frozen=True)
class _Findings:
    peaks: Peaks
    pixels: Array  # flat indices into the plane
    owners: Array  # for each of them, the number of its peak


def _measure_noise(plane: Array, units: Units) -> NoiseCurve:
    height, width = plane.shape
    count = min(height, max(64, _NOISE_SAMPLES // width))
    rows = (2 * np.arange(count) + 1) * height // (2 * count)
    triples = mirrored(-1, height + 1, height)[np.add.outer(rows, range(3)).ravel()]
    strip = units.convert(plane[triples].take(mirrored(-1, width + 1, width), axis=1))
    step = max(1, count * width // _NOISE_SAMPLES) | 1
    values, levels = (array[1::3, 1:-1].ravel()[::step] for array in (strip, median_of_nine(strip)))
    return NoiseCurve.fit(levels, values - levels)


def _search(plane, units, curve, threshold, signs, tile: Tile) -> list[_Findings]:
    _, rows, columns = tile.inner
    down = np.arange(rows.start - _HALO, rows.stop + _HALO)
    across = np.arange(columns.start - _HALO, columns.stop + _HALO)
    outer = plane[max(down[0], 0) : down[-1] + 1, max(across[0], 0) : across[-1] + 1]
    beyond = [
        (max(0, -axis[0]), max(0, axis[-1] + 1 - size))
        for axis, size in zip((down, across), plane.shape)
    ]
    values = np.pad(units.convert(outer), beyond, "reflect")
    zones = np.pad(np.full(outer.shape, IMAGE, np.uint8), beyond, constant_values=MIRROR)
    zones[:RIM_WIDTH] = zones[-RIM_WIDTH:] = zones[:, :RIM_WIDTH] = zones[:, -RIM_WIDTH:] = RIM
    smooth = median_of_nine(values)
    wide = median_of_nine(smooth, 3)
    noise = curve.at(wide)
    found = []
    for sign in signs:
        v, s = sign * values, sign * smooth
        suspects = v - np.minimum(s, sign * wide) > np.float32(0.8 * threshold) * noise
        e = _HALO - 2
        suspects[:e] = suspects[-e:] = suspects[:, :e] = suspects[:, -e:] = False
        peaks, labels = find_peaks(v, s, noise, zones, np.flatnonzero(suspects), threshold)
        where = np.flatnonzero((labels > 0) & (zones == IMAGE))
        y, x = np.divmod(where, labels.shape[1])
        found.append(
            _Findings(peaks, down[y] * plane.shape[1] + across[x], labels.reshape(-1)[where] - 1)
        )
    return found
