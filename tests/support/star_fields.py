"""Generated stars and hits, made in another way than those that the detector was trained on."""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.special import erf


def star(size, row, column, width):
    """A Gaussian of unit flux and this width at half height, integrated over the pixels."""
    edges = np.arange(size + 1) - 0.5
    down, across = (np.diff(erf((edges - at) * 1.665 / width)) / 2 for at in (row, column))
    return np.outer(down, across)


def starlight(rng, width, count, size=256):
    places, fluxes = rng.uniform(0, size, (count, 2)), 10 ** rng.uniform(2.5, 5, count)
    return sum(flux * star(size, *at, width) for at, flux in zip(places, fluxes, strict=True))


def star_field(rng, width, count, size=256):
    return np.minimum(rng.poisson(100 + starlight(rng, width, count, size)), 12000).astype("u2")


def track(size, centre, length, width=1.1, angle=0.5, bend=0.0):
    """A line of height 1, or an arc that turns by `bend` radians a pixel."""
    along = np.linspace(-length / 2, length / 2, 8 * length + 1)
    turned = angle + bend * along
    points = np.cumsum([np.sin(turned), np.cos(turned)], axis=1) / 8
    points += (centre - points[:, len(along) // 2])[:, None]
    fine = np.histogram2d(*points, 4 * size, [[-0.5, size - 0.5]] * 2)[0]
    line = gaussian_filter(fine, 4 * width / 2.355).reshape(size, 4, size, 4).sum((1, 3))
    return line / line.max()


def scatter(rng, shape, share):
    return rng.random(shape) < share
