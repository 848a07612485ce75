"""Maps of the windowed metrics, with one value for each window that lies inside a plane."""

import numpy as np
from numba import uintp

from napari_impulse._core.jit import kernel
from napari_impulse._core.types import Array

#: The windows' sides: scikit-image's default, and Wang and Bovik's.
SSIM_WINDOW = 7
UIQI_WINDOW = 8


def ssim_map(reference: Array, image: Array, data_range: float) -> Array:
    """Structural similarity, as scikit-image computes it."""
    from skimage.metrics import structural_similarity

    _, similarity = structural_similarity(
        reference / data_range, image / data_range, win_size=SSIM_WINDOW, data_range=1, full=True
    )
    margin = SSIM_WINDOW // 2
    return np.asarray(similarity[margin:-margin, margin:-margin])


def uiqi_map(reference: Array, image: Array) -> Array:
    """Wang and Bovik's universal image quality index."""
    height, width = (size - UIQI_WINDOW + 1 for size in reference.shape)
    quality = np.empty((height, width))
    _uiqi(reference, image, np.empty((4, width)), quality)
    return quality


@kernel
def _uiqi(reference: Array, image: Array, sums: Array, quality: Array) -> None:
    """Write the index of each window to `quality`. `sums` is working memory for one row."""
    height, width = quality.shape
    count = UIQI_WINDOW**2
    for y in range(height):
        sums[:] = 0
        for row in range(y, y + UIQI_WINDOW):
            for shift in range(uintp(UIQI_WINDOW)):
                for x in range(uintp(width)):
                    # Measured from the window's corner, a flat window's variance is exactly 0.
                    a = reference[row, x + shift] - reference[y, x]
                    b = image[row, x + shift] - image[y, x]
                    sums[0, x] += a
                    sums[1, x] += b
                    sums[2, x] += a * a + b * b
                    sums[3, x] += a * b
        for x in range(width):
            a, b = sums[0, x] / count, sums[1, x] / count
            variances = sums[2, x] / count - (a * a + b * b)
            covariance = sums[3, x] / count - a * b
            a, b = a + reference[y, x], b + image[y, x]
            if a == 0 and b == 0:
                quality[y, x] = 1
            else:
                structure = 2 * covariance / variances if variances > 0 else 1.0
                quality[y, x] = structure * 2 * a * b / (a * a + b * b)
