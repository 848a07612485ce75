"""The method for real detectors."""

from dataclasses import dataclass

import numpy as np

from napari_impulse._detect.hot_pixels import find_hot_pixels
from napari_impulse._method import Context, Group, Info, Method
from napari_impulse._parameters import parameter
from napari_impulse._types import Array
from napari_impulse.methods._spline import Spline

SIGNS = {"bright": (1,), "dark": (-1,), "both": (1, -1)}


@dataclass(frozen=True)
class HotPixels(Method):
    """Replace the pixels that neither the image's noise nor its optics can explain."""

    info = Info(
        "hot-pixels",
        "hot pixels",
        Group.RECOMMENDED,
        "Hot and dead pixels, cosmic rays and gamma spots from a real detector.",
    )
    _needs_range = False

    threshold: float = parameter(
        6.0,
        "How far an impulse must stand out, in standard deviations of the noise. "
        "Lower finds fainter ones.",
        minimum=3,
        maximum=100,
    )
    which: str = parameter(
        "both", "Whether to remove bright impulses, dark ones or both.", choices=tuple(SIGNS)
    )

    def _filter(self, image: Array, out: Array, context: Context) -> None:
        count = len(image)
        holes = np.empty(image.shape, bool)
        for index in range(count):
            stage = context.part(0.5 * index / count, 0.5 * (index + 1) / count)
            holes[index] = find_hot_pixels(image[index], self.threshold, SIGNS[self.which], stage)
        if holes.any():
            Spline()._fill(image, holes, out, context.part(0.5, 1))
        else:
            out[...] = image

    def _describe(self, share: str) -> str:
        return f"{share} hot pixels"
