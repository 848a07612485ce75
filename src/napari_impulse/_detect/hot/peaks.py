"""Find the peaks of a tile, and measure how much each differs from a perfect impulse.

A peak is a few pixels that a cliff parts from the ring of pixels around them. Its *softness* is
0 for an impulse on flat ground. It grows with three things, each relative to the cliff:

- the foot, by which the ring stands over the pixels behind it, as it does around all that came
  through a lens;
- the bump, by which the ring's highest pixel stands over the rest, as it does along a line;
- the roughness of the ground nearby, as in a texture.

Whatever is softer than 1 is part of the picture for certain, and is not reported.

The kernels see a tile as one long row, in which a step down is a step of `width`.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import float32, intp, uintp

from napari_impulse._jit import inline, kernel
from napari_impulse._types import Array, Mask

#: The most pixels in a peak. Their mirror images beyond the border do not count.
LARGEST = 24
#: No suspect may lie in a tile's rim of this width, so that no read leaves the tile.
RIM = 4

# Each of these makes a softness of 1. The feet are those of a star 1.9 pixels wide at half
# height, when it is centred on one pixel and when it lies between four.
_PIXEL_FOOT = 0.85
_SPOT_FOOT = 0.33
_BUMP = 0.8
_ROUGHNESS = 0.25
#: A spot's cliff is at least this share of its summit. Lower down, even a star ends abruptly.
_LEAST_CLIFF = 0.35
#: The search for an outline ends at this softness, or at a bump of so many times the noise.
_SHARP_ENOUGH, _LEVEL_ENOUGH = 0.15, 4.0
#: A larger outline must be this much sharper, or impulses would take good pixels with them.
_WORTH_GROWING = 0.75
#: So many standard errors are added to a spot's foot.
_DOUBT = 1.5
#: Levelling a peak can lay bare another beside it, such as the tail of a track.
_SWEEPS = 4
#: Up to this softness, such a tail shares the fate of the taller peak.
_SOFTEST_TAIL = 0.5

_FREE, _RING, _MEMBER = 0, 1, 2
_MOST_MEMBERS = 4 * LARGEST  # in a corner, with three mirror images


class Peaks(NamedTuple):
    """Measures of some peaks, one array each."""

    height: Array  # of the cliff, in units of the noise
    softness: Array
    foot: Array  # the softness from the foot alone
    size: Array


class _Outline(NamedTuple):
    size: int  # it is the first so many of the flooded pixels
    base: float
    cliff: float
    height: float
    foot: float
    softness: float


def find_peaks(
    tile: Array,
    smooth: Array,
    noise: Array,
    suspect: Mask,
    real: Mask,
    seeds: Array,
    threshold: float,
) -> tuple[Peaks, Array]:
    """Return the peaks at some flat indices, and a label for each pixel: 1 for the first peak.

    `smooth` is the tile's 3×3 median. The peaks are levelled in both. Only pixels that are
    `suspect` join a peak, and only those that are `real`, not mirrored, count towards its size.
    """
    # Summits first, or a part of a spot could pass for a soft peak of its own.
    seeds = seeds[np.argsort(-tile.take(seeds))]
    labels = np.zeros(tile.shape, np.int32)
    table = np.zeros((len(seeds) + 1, 4), np.float32)
    done, roles = np.zeros((2, tile.size), np.uint8)
    pixels, feet = np.empty(9 * _MOST_MEMBERS, np.int64), np.empty(4 * _MOST_MEMBERS)
    flat = [array.reshape(-1) for array in (tile, smooth, noise, suspect, real, labels)]
    scratch = [done, roles, pixels, feet]
    arguments: list[Any] = [*flat, tile.shape[1], seeds, threshold, table]
    count = _sweep(*arguments, *scratch)
    return Peaks(*table[1 : count + 1].T), labels


@kernel
def _sweep(
    values: Array,
    smooth: Array,
    noise: Array,
    suspect: Mask,
    real: Mask,
    labels: Array,
    width: int,
    seeds: Array,
    threshold: float,
    table: Array,
    done: Array,
    roles: Array,
    pixels: Array,
    feet: Array,
) -> int:
    count = 0
    for _ in range(_SWEEPS):
        for seed in seeds:
            if done[seed] or labels[seed]:
                continue
            done[seed] = 1
            pixels[0] = seed
            peak, is_summit = _single_pixel(values, noise, width, seed, threshold)
            if is_summit and not _is_final(peak):
                peak = _flood(
                    values, noise, suspect, real, width, peak, threshold, roles, pixels, feet
                )
            if peak.softness >= 1:
                continue
            label = _taller_neighbour(labels, done, width, table, peak, pixels)
            for pixel in pixels[: peak.size]:
                values[pixel] = smooth[pixel] = peak.base
            softness = max(peak.softness, _roughness(values, smooth, width, seed, peak.cliff))
            if label == 0 or softness > _SOFTEST_TAIL:
                label = count = count + 1
                table[label, 0], table[label, 1] = peak.height, softness
                table[label, 2], table[label, 3] = peak.foot, peak.size
            for pixel in pixels[: peak.size]:
                labels[pixel] = labels[pixel] or label
    return count


@inline
def _taller_neighbour(
    labels: Array, done: Array, width: int, table: Array, peak: _Outline, pixels: Array
) -> int:
    """The label of a taller peak that touches this one, or 0. Reopens the seeds around it."""
    found = 0
    for member in range(peak.size):
        for way in range(9):
            beside = pixels[member] + _step(way, width)
            done[beside] = 0
            if table[labels[beside], 0] > peak.height:
                found = labels[beside]
    return found


@inline
def _step(way: int, width: int) -> int:
    """From a pixel to one of the nine in its 3×3 window. The odd ways are the four sides."""
    return (way // 3 - 1) * width + way % 3 - 1


@inline
def _is_final(peak: _Outline) -> bool:
    return peak.softness < max(_SHARP_ENOUGH, min(1.0, _LEVEL_ENOUGH / (_BUMP * peak.height)))


@inline
def _single_pixel(
    values: Array, noise: Array, width: int, seed: int, threshold: float
) -> tuple[_Outline, bool]:
    """The seed alone as a peak on sloping ground, and whether no neighbour is higher."""
    across = down = 0.0
    summit = values[seed]
    for way in range(9):
        value = values[seed + _step(way, width)]
        across += value * (way % 3 - 1)
        down += value * (way // 3 - 1)
        summit = max(summit, value)
    left, right = values[seed - 1], values[seed + 1]
    above, below = values[seed - width], values[seed + width]
    base = (left + right + above + below) / 4
    cliff = values[seed] - base
    is_summit = summit == values[seed]
    sigma = (noise[seed - 1] + noise[seed + 1] + noise[seed - width] + noise[seed + width]) / 4
    if cliff <= threshold * sigma:
        return _Outline(0, 0.0, 1.0, 1.0, 0.0, 1.0), is_summit
    across, down, top = across / 6, down / 6, base
    for way in range(9):
        if way != 4:
            slope = across * (way % 3 - 1) + down * (way // 3 - 1)
            top = max(top, values[seed + _step(way, width)] - slope)
    a, b = left - values[seed - 2] - across, right - values[seed + 2] + across
    c, d = above - values[seed - 2 * width] - down, below - values[seed + 2 * width] + down
    foot = (max(min(a, b), min(c, d)) + min(max(a, b), max(c, d))) / 2  # their median
    softness = max(foot / _PIXEL_FOOT, (top - base) / _BUMP) / cliff
    if not is_summit and softness > 0.5:  # more likely the corner of something higher
        softness = 1.0
    return _Outline(1, base, cliff, cliff / sigma, foot / _PIXEL_FOOT / cliff, softness), is_summit


@inline
def _flood(
    values: Array,
    noise: Array,
    suspect: Mask,
    real: Mask,
    width: int,
    best: _Outline,
    threshold: float,
    roles: Array,
    pixels: Array,
    feet: Array,
) -> _Outline:
    """Take in the ring's highest pixel again and again, and return the sharpest outline."""
    summit = values[pixels[0]]
    size = area = sides = intp(0)  # typed, or numba compiles the helpers twice
    listed = intp(1)  # `pixels` holds the members, and then the ring
    inner = outer = sigmas = 0.0  # sums over the two pixels at each side of the outline
    while area < LARGEST and size < _MOST_MEMBERS and suspect[pixels[size]]:
        new = pixels[size]
        roles[new] = _MEMBER
        size += 1
        area += real[new]
        for way in range(9):
            beside = new + _step(way, width)
            if roles[beside] == _FREE:
                roles[beside], pixels[listed] = _RING, beside
                listed += 1
            if way % 2 and roles[beside] == _MEMBER:
                sides, inner, outer = sides - 1, inner - values[beside], outer - values[new]
                sigmas -= noise[new]
            elif way % 2:
                sides, inner, outer = sides + 1, inner + values[new], outer + values[beside]
                sigmas += noise[beside]
        top = _raise_highest(values, pixels, size, listed)
        if top > summit:  # a flank of some other peak
            break
        base, cliff, sigma = outer / sides, (inner - outer) / sides, sigmas / sides
        to_beat = best.softness * (_WORTH_GROWING if best.softness < 1 else 1.0)
        is_steep = cliff > max(threshold * sigma, _LEAST_CLIFF * (summit - base))
        if is_steep and top - base < to_beat * _BUMP * cliff:
            unit = cliff * (_SPOT_FOOT * cliff / (summit - base) if size > 1 else _PIXEL_FOOT)
            foot = _median_foot(values, width, roles, pixels, size, feet) / unit
            # Of a faint star's many outlines, one has no foot by luck.
            doubt = _DOUBT * sigma / unit / sides**0.5
            softness = max(foot + doubt, (top - base) / _BUMP / cliff)
            if softness < to_beat:
                best = _Outline(size, base, cliff, cliff / sigma, foot, softness)
                if _is_final(best):
                    break
    for index in range(listed):
        roles[pixels[index]] = _FREE
    return best


@inline
def _raise_highest(values: Array, pixels: Array, start: int, stop: int) -> float:
    """Move the highest of some listed pixels to their front, and return its value."""
    highest, top = start, values[pixels[start]]
    for index in range(start + 1, stop):
        if values[pixels[index]] > top:
            highest, top = index, values[pixels[index]]
    pixels[start], pixels[highest] = pixels[highest], pixels[start]
    return top  # type: ignore[no-any-return]


@inline
def _median_foot(
    values: Array, width: int, roles: Array, pixels: Array, size: int, feet: Array
) -> float:
    count = 0
    for member in range(size):
        for way in range(1, 9, 2):
            step = _step(way, width)
            beside = pixels[member] + step
            if roles[beside] != _MEMBER:
                foot, place = values[beside] - values[beside + step], count
                while place and feet[place - 1] > foot:
                    feet[place] = feet[place - 1]
                    place -= 1
                feet[place] = foot
                count += 1
    return (feet[count // 2] + feet[(count - 1) // 2]) / 2  # type: ignore[no-any-return]


@inline
def _roughness(values: Array, smooth: Array, width: int, seed: int, cliff: float) -> float:
    """The softness from the detail in 7×7 pixels. Capped, since some may be impulses too."""
    total, cap = 0.0, float32(cliff / 3)
    for row in range(-3, 4):
        first, subtotal = uintp(seed + row * width - 3), float32(0)
        for column in range(uintp(7)):
            subtotal += min(abs(values[first + column] - smooth[first + column]), cap)
        total += subtotal
    return total / (48 * _ROUGHNESS * cliff)
