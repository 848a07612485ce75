"""Plain non-local means."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from napari_impulse._core.limits import MAX_WINDOW
from napari_impulse._core.method import Context, Group, Info, Method, round_into
from napari_impulse._core.parameters import parameter
from napari_impulse._core.types import Array


@dataclass(frozen=True)
class NLM(Method):
    """Non-local means, through scikit-image's ``denoise_nl_means``, which mirrors the border.

    Every pixel becomes the mean of the pixels nearby, weighted by how alike their patches are.
    An impulse makes its patch unlike any other, so it survives: that is what the AMF-NLM paper
    shows with this filter.

    References
    ----------
    A. Buades, B. Coll and J.-M. Morel, "A non-local algorithm for image denoising", CVPR 2005.
    """

    info: ClassVar = Info(
        "nlm", "Non-local means", Group.CLASSIC, "For comparison only: it is for Gaussian noise."
    )

    patch_size: int = parameter(
        7, "The side of the patches that are compared.", minimum=3, maximum=MAX_WINDOW, odd=True
    )
    patch_distance: int = parameter(
        11, "How far to look for patches.", minimum=1, maximum=MAX_WINDOW // 2
    )
    h: float = parameter(
        25.5,
        "How slowly weights fall with the patches' distance, on a scale of 0 to 255.",
        label="Smoothing",
        minimum=0.01,
        maximum=10_000,
    )

    def filter_channel(self, plane: Array, out: Array, context: Context) -> None:
        """Filter overlapping bands of rows, so that threads share them and can be cancelled."""
        from skimage.restoration import denoise_nl_means

        margin, unit = self.patch_size // 2 + self.patch_distance + 1, context.from_8_bit(1)

        def filter_band(top: int, stop: int) -> None:
            start = max(top - margin, 0)
            band = (plane[start : stop + margin].astype(np.float64) - context.pepper) / unit
            smooth = denoise_nl_means(band, self.patch_size, self.patch_distance, self.h)
            smooth = smooth.reshape(band.shape)[top - start : stop - start]
            out[top:stop] = round_into(smooth * unit + context.pepper, out.dtype)

        context.map_rows(filter_band, plane.shape, max(2**17, 4 * margin * plane.shape[1]))
