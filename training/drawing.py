"""Random numbers, curves and blurred points, of which the scenes and the impulses are made."""

import math
from dataclasses import dataclass

import numba
import numpy as np
from scipy import ndimage

from napari_impulse._core.types import Array

Shape = tuple[int, int]
FWHM_PER_SIGMA = 2.355


class Draw(np.random.Generator):
    """A seeded generator, with the two draws that the simulator uses most."""

    def __init__(self, *seed: int) -> None:
        super().__init__(np.random.PCG64(seed))

    def chance(self, share: float) -> bool:
        return self.random() < share

    def log_uniform(self, low: float, high: float, size: int | None = None) -> Array:
        """Log-uniform numbers: each order of magnitude is as likely as the next."""
        return np.exp(self.uniform(math.log(low), math.log(high), size))

    def places(self, shape: Shape, count: int) -> Array:
        """(count, 2) positions anywhere in a plane."""
        return self.uniform(-0.5, np.subtract(shape, 0.5), (count, 2))

    def clouds(self, shape: Shape, scale: float) -> Array:
        """A smooth random field of unit variance, whose features are about `scale` wide."""
        step = max(1, int(scale / 2))
        coarse = self.standard_normal([size // step + 4 for size in shape], np.float32)
        field = ndimage.gaussian_filter(coarse, scale / step / 2, mode="wrap")
        field /= field.std()
        if step > 1:
            field = field.repeat(step, 0).repeat(step, 1)
            field = ndimage.uniform_filter(ndimage.uniform_filter(field, step), step)
        return field[: shape[0], : shape[1]]

    def curve(self, start: Array, length: float, bend: float, angle: float | None = None) -> Array:
        """Points a quarter of a pixel apart, whose direction drifts by `bend` radians a pixel."""
        count = max(2, int(4 * length))
        angle = self.uniform(0, 2 * np.pi) if angle is None else angle
        angles = angle + np.cumsum(self.normal(0, bend / 2, count))
        points = np.cumsum(np.c_[np.sin(angles), np.cos(angles)] * (length / count), axis=0)
        return start + points - points[count // 2]

    def unevenness(self, count: int, depth: float, reach: float) -> Array:
        """Log-normal factors along a curve, which change over `reach` of its points."""
        wiggle = ndimage.gaussian_filter1d(self.standard_normal(count), reach, mode="wrap")
        return np.exp(depth * (wiggle * math.sqrt(3.5 * reach)).clip(-3, 3))


@dataclass(frozen=True)
class Optics:
    """A point-spread function, as a sum of Gaussians: a core, a skewed lobe and two wings."""

    width: float  # of the core at half height, in pixels, before the pixels blur it further
    parts: Array  # rows of (share, row offset, column offset, row σ, column σ)
    drift: Array  # the change of the width's logarithm for each pixel down and across

    @classmethod
    def random(cls, draw: Draw, width: float) -> "Optics":
        sigmas = width / FWHM_PER_SIGMA * np.exp(draw.normal(0, 0.08, 2))
        lobe = draw.uniform(0, 0.4) * draw.chance(0.5)
        # No real lens or sensor is so sharp without scattering some light.
        near, far = draw.uniform([0.02, 0], [0.45, 0.12]) * (width < 1.15 or draw.chance(0.75))
        parts = np.array(
            [
                [1, 0, 0, *sigmas],
                [lobe, *draw.normal(0, sigmas), *(sigmas * draw.uniform(1, 1.4))],
                [near, 0, 0, *(sigmas * draw.uniform(1.5, 2.4))],
                [far, 0, 0, *(sigmas * draw.uniform(3, 5))],
            ]
        )
        parts[:, 0] /= parts[:, 0].sum()
        return cls(width, parts[parts[:, 0] > 0], draw.normal(0, 0.0006, 2))

    @property
    def peak(self) -> float:
        """About the height of a point source of unit flux."""
        variances = self.parts[:, 3] * self.parts[:, 4] + 1 / 8
        return float((self.parts[:, 0] / (2 * np.pi * variances)).sum())

    def image(self, shape: Shape, places: Array, fluxes: Array, sizes: Array | float = 0) -> Array:
        """The picture of sources that have a Gaussian σ of `sizes` themselves."""
        canvas = np.zeros(shape)
        zoom = np.exp((places - np.divide(shape, 2)) @ self.drift)[:, None]
        for share, *rest in self.parts:
            sigmas = np.hypot(zoom * rest[2:], np.reshape(sizes, (-1, 1)))
            add_points(canvas, places + rest[:2], share * fluxes, sigmas)
        return canvas

    def blur(self, scene: Array) -> Array:
        sigmas = np.hypot(self.parts[0, 3:], 0.3)
        return ndimage.gaussian_filter(scene, sigmas)


def add_points(canvas: Array, places: Array, fluxes: Array, sigmas: Array | float) -> None:
    """Add Gaussians, integrated over the pixels."""
    fluxes = np.broadcast_to(fluxes, len(places)).astype(float)
    _add_points(canvas, places.astype(float), fluxes, np.broadcast_to(sigmas, places.shape).copy())


@numba.njit(cache=True)
def _add_points(canvas: Array, places: Array, fluxes: Array, sigmas: Array) -> None:
    """Add each Gaussian as the product of its shares in the rows and in the columns."""
    shares = np.empty((2, max(canvas.shape)))
    spans = np.empty((2, 2), np.int64)
    for point in range(len(places)):
        for axis in range(2):
            centre, sigma = places[point, axis], sigmas[point, axis]
            start = max(0, math.floor(centre - 5 * sigma + 0.5))
            stop = min(canvas.shape[axis], math.floor(centre + 5 * sigma + 1.5))
            below = math.erf((start - 0.5 - centre) / sigma / math.sqrt(2))
            for index in range(start, stop):
                above = math.erf((index + 0.5 - centre) / sigma / math.sqrt(2))
                shares[axis, index], below = (above - below) / 2, above
            spans[axis, 0], spans[axis, 1] = start, stop
        for y in range(spans[0, 0], spans[0, 1]):
            for x in range(spans[1, 0], spans[1, 1]):
                canvas[y, x] += fluxes[point] * shares[0, y] * shares[1, x]
