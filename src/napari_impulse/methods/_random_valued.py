"""Impulses of any grey level."""

from dataclasses import dataclass

import numpy as np

from napari_impulse._algorithms.detect.survey.outliers import density_of_outliers
from napari_impulse._algorithms.detect.survey.sampling import extremes_of
from napari_impulse._algorithms.fill.leave_one_out import restore_in_tiles
from napari_impulse._algorithms.fill.random_valued import restore
from napari_impulse._core.method import Context, Group, Info, Method
from napari_impulse._core.tiles import Tile
from napari_impulse._core.types import Array, Mask


@dataclass(frozen=True)
class RandomValued(Method):
    """Replace impulses that may have any value in the range.

    Every pixel is predicted from up to 20 nearest neighbours by kriging, with the covariance of the
    patch around it, so that the prediction follows edges and stripes. In colour, the other two
    channels correct it. Bayes' rule then weighs "good, with the error that is usual here" against
    "drawn evenly from the value range", and the next round believes each neighbour only as far as
    it is likely to be good. After eight rounds, the pixels that are more likely impulses than not
    are replaced. The density of the noise is measured in the calmest parts of each image.

    It works up to about 70% noise. An impulse that lands close to the true value cannot be seen,
    and stays. In heavy noise, details of a single pixel are lost with the impulses.

    References
    ----------
    The method is our own. Its predictor is kriging, and its first guess, like Garnett's
    detector, asks how many of a pixel's neighbours are like it.

    N. Cressie, "The origins of kriging", Mathematical Geology 22(3), 1990.

    R. Garnett, T. Huegerich, C. Chui and W. He, "A universal noise removal algorithm with an
    impulse detector", IEEE Transactions on Image Processing 14(11), 2005.
    """

    info = Info(
        "random-valued",
        "random-valued",
        Group.RECOMMENDED,
        "Impulses of any grey level, as from bit errors.",
    )

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        """Restore the channels together, with no impulse known beforehand."""
        remove_random_valued(image, out, context)

    def describe_unchanged(self) -> str:
        return "no random-valued impulses found"

    def describe(self, share: str) -> str:
        return f"{share} random-valued impulses"


def remove_random_valued(
    image: Array, out: Array, context: Context, known: Mask | None = None
) -> None:
    """Replace random-valued impulses, and with them the salt and pepper that is `known`."""
    # An inferred range may be far wider than the noise, as for 12 bits over an offset.
    low, high = extremes_of(image)
    ends = max(context.pepper, low), min(context.salt, high)
    if ends[0] / 2 >= ends[1] / 2:
        out[...] = image
        return
    densities = [density_of_outliers(plane, ends, only_grey=known is not None) for plane in image]

    def restore_tile(noisy: Array, tile: Tile) -> tuple[Array, Mask]:
        certain = np.zeros(noisy.shape, bool) if known is None else known[tile.outer]
        return restore(noisy, np.array(densities, np.float32), certain)

    restore_in_tiles(restore_tile, image, out, ends, context)
