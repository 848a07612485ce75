"""Predict every pixel from its neighbours alone, weighing each by the chance that it is good.

This is leave-one-out kriging with the covariance of the surrounding patch, so it follows edges and
stripes. It serves where it is not known beforehand which pixels are holes; `kriging.py` fills known
ones. Pictures are float32 on a scale of 0 to 255 here; `restore_in_tiles` converts them.
"""

from collections.abc import Callable

import numpy as np

from napari_impulse._algorithms.scale import WHITE, Scale
from napari_impulse._core.jit import fast_kernel
from napari_impulse._core.method import Context
from napari_impulse._core.tiles import Tile, tiles_of
from napari_impulse._core.types import Array, Mask, ValueRange

#: A block of pixels shares one covariance, which is taken from the patch around it.
_BLOCK, _PATCH = 4, 16
#: How far the neighbours that predict a pixel lie from it.
_REACH = 2
#: The 5×5 window from its rim to its centre, without its corners.
_WINDOW = np.array(sorted(np.ndindex(5, 5), key=lambda at: -np.hypot(at[0] - 2, at[1] - 2)))[4:]
_LAGS = np.arange(-2 * _REACH, 2 * _REACH + 1)
_DISTANCE = np.hypot(_LAGS[:, None], _LAGS).astype(np.float32)[..., None]
#: A little of a rough, isotropic covariance keeps the fit from following a patch's chance patterns.
_PRIOR = np.exp(-_DISTANCE / 2) + np.float32(0.25) * (_DISTANCE == 0)
_PRIOR_SHARE = 0.05
#: Its least size: at most two grey levels squared, and less where the whole picture is smoother.
_FLOOR = (1e-3, 2.0)
#: A patch is weighted by a bell that falls nearly to zero, so its edges add no false correlation.
_BELL = np.exp(-0.5 * ((np.arange(_PATCH) - (_PATCH - 1) / 2) / 4.2) ** 2)
_TAPER = np.outer(*[_BELL - 0.7 * _BELL[0]] * 2).astype(np.float32)
_TAPER /= np.linalg.norm(_TAPER)
_UNKNOWN = 1e9  # the variance of a pixel that tells nothing


def restore_in_tiles(
    restore: Callable[[Array, Tile], tuple[Array, Mask]],
    image: Array,
    out: Array,
    ends: ValueRange,
    context: Context,
) -> None:
    """Have each tile estimated, with `ends` at 0 and 255, and keep the estimates that it marks."""
    scale = Scale.between(ends, WHITE)

    def work(tile: Tile) -> None:
        scaled = scale.to_floats(image[tile.outer]).clip(-WHITE, 2 * WHITE)
        estimate, replaced = restore(scaled.astype(np.float32), tile)
        out[tile.inner] = image[tile.inner]
        scale.to_pixels(estimate[tile.core], replaced[tile.core], out[tile.inner])

    context.map(work, tiles_of(image.shape, side=256, halo=12))


def blur(values: Array, sigma: float | tuple[float, float]) -> Array:
    """A Gaussian blur of the last two axes."""
    from scipy.ndimage import gaussian_filter

    blurred: Array = gaussian_filter(values, sigma, axes=(-2, -1), truncate=2.5)
    return blurred


def blur_trusted(values: Array, trust: Array) -> Array:
    """A first estimate: the mean of the nearby values that are trusted most."""
    weights = trust**4 + np.float32(1e-6)
    mean: Array = blur(weights * values, 1) / blur(weights, 1)
    return mean


def error_variance(trust: Array, variance: Array) -> Array:
    """The error variance to allow a pixel, given the chance that it is no impulse.

    The constants are tuned on photographs. With too little, neighbouring impulses predict each
    other, and so pass for good.
    """
    allowed: Array = 4 * variance * ((1 - trust) / (trust + np.float32(1e-5))) ** np.float32(1.2)
    return allowed


def likelihood(error: Array, variance: Array | float) -> Array:
    """The density of Student's t with five degrees of freedom: pictures have heavy tails."""
    base = 1 + error * error / (5 * variance)
    # The factor normalises it: Γ(3) / (Γ(5/2) √(5π)).
    density: Array = 0.3796 / (base * base * base * variance**0.5)
    return density


class Predictor:
    """The local means and covariances of an estimate of one channel."""

    def __init__(self, estimate: Array) -> None:
        """Measure each block's covariance, as the autocorrelation of the patch around it."""
        from scipy.fft import irfft2, rfft2

        self._shape = estimate.shape
        padded = self._padded(estimate, (_PATCH - _BLOCK) // 2, mode="symmetric")
        patches = np.lib.stride_tricks.sliding_window_view(padded, _TAPER.shape)[::_BLOCK, ::_BLOCK]
        self._mean = np.einsum("abij,ij->ab", patches, _TAPER**2)
        spectra = rfft2((patches - self._mean[..., None, None]) * _TAPER)
        lagged = np.moveaxis(irfft2(spectra.real**2 + spectra.imag**2), 1, -1)
        roughness = lagged[:, 0, 0] - (lagged[:, 0, 1] + lagged[:, 1, 0]) / 2
        prior = _PRIOR_SHARE * roughness + np.clip(2 * np.median(roughness), *_FLOOR)
        covariance = lagged[:, _LAGS[:, None], _LAGS] + prior[:, None, None] * _PRIOR
        self._covariance = np.ascontiguousarray(covariance, np.float32)

    def predict(self, values: Array, errors: Array, count: int = 20) -> tuple[Array, Array]:
        """Each pixel's mean and variance, given its `count` nearest neighbours.

        `errors` are the variances of the values. 12 neighbours take a third of the time of 20.
        """
        window = _WINDOW[-count - 1 :]
        rows, columns = self._mean.shape
        mean, variance = np.empty((2, _BLOCK * rows, _BLOCK * columns), np.float32)
        _krige(
            self._padded(values, _REACH),
            self._padded(errors, _REACH, constant_values=_UNKNOWN),
            self._mean,
            self._covariance,
            window,
            np.zeros((count + 2, count + 1, columns), np.float32),
            np.empty(columns, np.float32),
            mean,
            variance,
        )
        height, width = self._shape
        return mean[:height, :width], np.maximum(variance[:height, :width], _FLOOR[0] / 4)

    def _padded(self, plane: Array, margin: int, **how: object) -> Array:
        """A float32 copy with a margin, extended to whole blocks."""
        widths = [(margin, margin + -size % _BLOCK) for size in self._shape]
        return np.pad(np.ascontiguousarray(plane, np.float32), widths, **how)  # type: ignore[call-overload, no-any-return]


@fast_kernel
def _krige(
    values: Array,
    errors: Array,
    means: Array,
    covariances: Array,
    window: Array,
    system: Array,
    factor: Array,
    mean: Array,
    variance: Array,
) -> None:
    """Solve every pixel's kriging equations. `system` and `factor` are working memory."""
    # The last axis of `system` holds one pixel from each block of a row, so that all loops
    # vectorise. Its rows are the neighbours, the centre, and the neighbours' values. Eliminating
    # the neighbours leaves the centre's variance and, with its sign turned, its mean.
    centre, blocks = len(window) - 1, len(factor)
    for row in range(len(mean)):
        local_mean, covariance = means[row // _BLOCK], covariances[row // _BLOCK]
        for first in range(_BLOCK):
            for a in range(centre + 1):
                down, across = window[a, 0], window[a, 1]
                for b in range(a + 1):
                    i, j = down - window[b, 0] + 2 * _REACH, across - window[b, 1] + 2 * _REACH
                    for n in range(blocks):
                        system[a, b, n] = covariance[i, j, n]
                for n in range(blocks):
                    if a == centre:
                        system[centre + 1, a, n] = 0
                    else:
                        column = _BLOCK * n + first + across
                        system[a, a, n] += errors[row + down, column]
                        system[centre + 1, a, n] = values[row + down, column] - local_mean[n]
            for k in range(centre):
                for a in range(k + 1, centre + 2):
                    for n in range(blocks):
                        factor[n] = system[a, k, n] / system[k, k, n]
                    for b in range(k + 1, min(a, centre) + 1):
                        for n in range(blocks):
                            system[a, b, n] -= factor[n] * system[b, k, n]
            for n in range(blocks):
                mean[row, _BLOCK * n + first] = local_mean[n] - system[centre + 1, centre, n]
                variance[row, _BLOCK * n + first] = system[centre, centre, n]
