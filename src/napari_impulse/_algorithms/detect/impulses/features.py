"""Describe each suspect by numbers that depend on neither the gain nor the offset of its plane.

The weights are trained on exactly these numbers. After any change here, train them anew.
A suspect's *ground* is the lower of its 3×3 and its wide median. Its *height* counts from there.

=======  ==============  ======================================================================
Columns  Group           What they hold
=======  ==============  ======================================================================
0-36     `_IN_SIGMAS`    The patch, over the ground, in units of the noise
37-52    `_AROUND`       The 3×3 median at 16 places farther out, likewise
53-60    `_SHAPE`        The eight neighbours, as shares of the height
61-68    `_FINE_SHAPE`   The same, counted from the 3×3 median
69-75    `_PIXEL`        The medians and their noise; the patch's roughness and equal values
76-87    `_LEVELS`       How many neighbours reach each of the `_SHARES` of the height
88-103   `_EDGES`        The steepest fall in each of four directions
104-119  `_SETTING`      Its cluster, the other suspects nearby, and the tails of the plane's noise
=======  ==============  ======================================================================
"""

from functools import lru_cache

import numpy as np

from napari_impulse._algorithms.detect.impulses.suspects import Suspects
from napari_impulse._core.jit import fast_kernel
from napari_impulse._core.types import Array

#: A disc of 37 pixels, 7 wide, from its centre outwards. Its first 9 pixels are the 3×3 window.
_PATCH = sorted(
    ((y, x) for y in range(-3, 4) for x in range(-3, 4) if y * y + x * x <= 10),
    key=lambda at: at[0] ** 2 + at[1] ** 2,
)
_UP, _LEFT, _RIGHT, _DOWN = 1, 2, 3, 4
#: Eight directions at two distances, where the 3×3 median shows the wider surroundings.
_FAR = [
    (y * (slant if x else straight), x * (slant if y else straight))
    for straight, slant in ((4, 4), (7, 6))
    for y in (-1, 0, 1)
    for x in (-1, 0, 1)
    if y or x
]
_OFFSETS = np.array([*_PATCH, *_FAR])
#: Where each group of features starts in a row.
_IN_SIGMAS, _AROUND, _SHAPE, _FINE_SHAPE, _PIXEL, _LEVELS, _EDGES = 0, 37, 53, 61, 69, 76, 88
_SETTING, FEATURES = 104, 120
#: Shares of a suspect's height. A hard-edged impulse has few pixels around it between these.
_SHARES = np.array([0.02, 0.06, 0.15, 0.35, 0.7, 1.2], np.float32)
#: No suspect counts as more than so many σ high. Beyond that the noise does not bear on the shape,
#: and with this cap a plane without any noise looks like others.
_HIGHEST = 1000.0
#: The side of the blocks in which suspects are counted. Each suspect sees 3×3 blocks.
_BLOCK = 8


def setting_features(suspects: Suspects) -> Array:
    """The features that come from a suspect's cluster, its neighbourhood and its plane."""
    heights = np.minimum(suspects.heights, _HIGHEST)
    log_heights, indices = np.log(heights), np.arange(len(heights))
    clusters = (np.cumsum(suspects.clusters == indices) - 1)[suspects.clusters]
    sizes = np.bincount(clusters)

    def mean_and_variance(values: Array) -> tuple[Array, Array]:
        values = values.astype(np.float64)
        mean, square = (np.bincount(clusters, each) / sizes for each in (values, values * values))
        return mean, np.maximum(square - mean * mean, 0)

    (_, down), (_, across) = mean_and_variance(suspects.rows), mean_and_variance(suspects.columns)
    level, unevenness = mean_and_variance(log_heights)
    # Training scenes are small, so larger clusters must look like their largest.
    by_cluster = [
        np.minimum(sizes, 1000),
        np.minimum(np.sqrt(down + across), 40),
        np.minimum(np.sqrt(np.minimum(down, across)), 20),
        np.sqrt(unevenness),
    ]
    crowd, *crowd_sums = _sums_nearby(suspects, None, np.log(sizes)[clusters], log_heights)
    _, rows, columns = suspects.tile.outer
    to_border = np.minimum(
        np.minimum(suspects.rows - rows.start, rows.stop - 1 - suspects.rows),
        np.minimum(suspects.columns - columns.start, columns.stop - 1 - suspects.columns),
    )
    settings = np.empty((FEATURES - _SETTING, len(heights)), np.float32)
    settings[:4] = np.array(by_cluster, np.float32).take(clusters, axis=1)
    settings[4:8] = (100 * suspects.noise.tails.T).astype(np.float32).take(suspects.planes, axis=1)
    settings[8] = suspects.sign
    settings[9] = np.maximum(4 - to_border, 0)
    settings[10] = suspects.peaks == indices  # whether it is a peak
    settings[11] = suspects.heights[suspects.peaks] / suspects.heights - 1  # its peak over it
    settings[12] = log_heights - level[clusters]  # it over its cluster
    settings[13] = np.maximum(crowd - sizes[clusters], 0)  # how many others are near
    settings[14] = crowd_sums[0] / crowd  # the size of the clusters nearby
    settings[15] = crowd_sums[1] / crowd - log_heights  # their height over its own
    return settings.T


def _sums_nearby(suspects: Suspects, *quantities: Array | None) -> list[Array]:
    """Sum each quantity over the suspects in the blocks around each. None counts them."""
    count, height, width = suspects.image.shape
    shape = count, height // _BLOCK + 2, width // _BLOCK + 2
    _, rows, columns = suspects.tile.outer
    row, column = (
        (suspects.rows - rows.start) // _BLOCK,
        (suspects.columns - columns.start) // _BLOCK,
    )
    blocks = (suspects.planes * shape[1] + row) * shape[2] + column
    centres, results = blocks + shape[2] + 1, []
    for quantity in quantities:
        sums = np.bincount(centres, quantity, count * shape[1] * shape[2])
        for step in (1, shape[2]):
            sums = sums[: -2 * step] + sums[step:-step] + sums[2 * step :]
        results.append(sums[blocks])
    return results


def features_of(suspects: Suspects, settings: Array, chosen: Array) -> Array:
    """A row of `FEATURES` numbers for each of the chosen suspects."""
    features = np.empty((len(chosen), FEATURES), np.float32)
    images = suspects.image, suspects.smooth, suspects.wide, suspects.sigma, suspects.smooth_sigma
    offsets = _turned_offsets(suspects.image.shape[2])
    image, smooth, wide, sigma, smooth_sigma = (each.ravel() for each in images)
    places = suspects.places[chosen]
    _read_patches(image, smooth, wide, sigma, smooth_sigma, places, offsets, features)
    features[:, _SETTING:] = settings[chosen]
    _compress(features.reshape(-1))
    return features


def highest_neighbour(features: Array) -> Array:
    """From rows of features: the highest of a suspect's eight neighbours, as a share of itself."""
    shares: Array = np.expm1(features[:, _SHAPE : _SHAPE + 8].max(axis=1), dtype=np.float32) / 4
    return shares


@lru_cache(maxsize=16)
def _turned_offsets(width: int) -> Array:
    """`_OFFSETS` as flat steps, in each of the eight ways to flip and transpose a patch."""
    turns = [
        (_OFFSETS[:, ::-1] if transpose else _OFFSETS) @ (down * width, across)
        for transpose in (False, True)
        for down in (1, -1)
        for across in (1, -1)
    ]
    # Unsigned steps wrap around to the same places, and spare numba its test for negative indices.
    return np.array(turns).astype(np.uint64)


@fast_kernel
def _read_patches(
    image: Array,
    smooth: Array,
    wide: Array,
    sigma: Array,
    smooth_sigma: Array,
    places: Array,
    offsets: Array,
    out: Array,
) -> None:
    """Write the features that come from the pixels around each place, not yet compressed."""
    zero, one, two, four = np.float32(0), np.float32(1), np.float32(2), np.float32(4)
    for row in range(len(places)):
        place = np.uint64(places[row])
        # Each patch is turned so that it rises to the right, and less so downwards. The network
        # then has one orientation to learn in place of eight.
        across = image[place + offsets[0, _RIGHT]] - image[place + offsets[0, _LEFT]]
        down = image[place + offsets[0, _DOWN]] - image[place + offsets[0, _UP]]
        turn = (across < 0) + 2 * (down < 0) + 4 * (abs(down) > abs(across))
        centre, median = image[place], smooth[place]
        ground = min(median, wide[place])
        noise = max(sigma[place], (centre - ground) * np.float32(1 / _HIGHEST))
        per_sigma, per_height = one / (two * noise), one / (centre - ground)
        per_excess = four / (abs(centre - median) + noise)

        # The patch and its far surroundings, in units of the noise.
        roughness = local_noise = like_centre = like_ground = zero
        for k in range(_AROUND):
            at = place + offsets[turn, k]
            value = image[at]
            out[row, _IN_SIGMAS + k] = (value - ground) * per_sigma
            # Capped, since some of the other pixels may be impulses too.
            residual = abs(value - smooth[at])
            roughness += min(four * residual * per_height, one)
            local_noise += min(residual * per_sigma, two)
            like_centre += np.float32(value == centre)  # as in saturation, and in drawn marks
            like_ground += np.float32(value == ground)
        for k in range(_AROUND, _SHAPE):
            out[row, k] = (smooth[place + offsets[turn, k]] - ground) * per_sigma
        out[row, _PIXEL] = (centre - median) * per_sigma
        out[row, _PIXEL + 1] = (wide[place] - median) * per_sigma
        out[row, _PIXEL + 2] = smooth_sigma[place] / sigma[place]
        out[row, _PIXEL + 3], out[row, _PIXEL + 4] = roughness, local_noise
        out[row, _PIXEL + 5], out[row, _PIXEL + 6] = like_centre, like_ground

        # The eight neighbours, in units of the suspect's height over its ground and its median.
        for k in range(8):
            value = image[place + offsets[turn, 1 + k]]
            out[row, _SHAPE + k] = four * (value - ground) * per_height
            out[row, _FINE_SHAPE + k] = (value - median) * per_excess

        # How many of the nearest 8, and of the next 16, lie above each of the `_SHARES`.
        for level in range(len(_SHARES)):
            slope = per_height / (per_sigma * _SHARES[level])
            near = far = zero
            for k in range(1, 9):
                near += min(max(out[row, k] * slope - np.float32(0.5), zero), one)
            for k in range(9, 25):
                far += min(max(out[row, k] * slope - np.float32(0.5), zero), one)
            out[row, _LEVELS + level] = near / four
            out[row, _LEVELS + len(_SHARES) + level] = far / four

        # The steepest fall in each of four directions: how far away and how deep it is, and the
        # steps before and after it. A lens leaves a shoulder and a foot there, and an impulse none.
        for side in range(4):
            step = offsets[turn, 1 + side]
            at, edge, distance, deepest = place, place, 0, np.float32(-np.inf)
            for k in range(5):
                fall = image[at] - image[at + step]
                if fall > deepest:
                    edge, distance, deepest = at, k, fall
                at += step
            per_fall = four / max(deepest, noise)
            shoulder = image[edge - step] - image[edge] if distance else zero
            out[row, _EDGES + side] = distance
            out[row, _EDGES + 4 + side] = two * deepest * per_height
            out[row, _EDGES + 8 + side] = shoulder * per_fall
            out[row, _EDGES + 12 + side] = (
                image[edge + step] - image[edge + step + step]
            ) * per_fall


@fast_kernel
def _compress(values: Array) -> None:
    """Replace each value x with sign(x) log(1 + |x|), to four decimals.

    This is linear within the noise, and shows shape alike at every height above it. With numpy
    it would take five passes, and as long as the network.
    """
    one, unit = np.float32(1), np.float32(2.0**-23)
    a, b, c, log_2 = (
        np.float32(0.30365),
        np.float32(-0.16406),
        np.float32(0.05566),
        np.float32(0.693147),
    )
    for index in range(len(values)):
        value = values[index]
        size = np.float32(min(abs(value), np.float32(10 * _HIGHEST)) + one).view(np.int32)
        # The bits of a float hold its logarithm to base 2, but with straight lines between the
        # powers of two. A cubic, fitted by least squares to the gap, bends these lines.
        t = np.float32(np.int32(size & 0x7FFFFF)) * unit
        straight = np.float32(np.int32(size - 0x3F800000)) * unit * log_2
        logarithm = straight + t * (one - t) * (a + t * (b + t * c))
        values[index] = logarithm if value > 0 else -logarithm
