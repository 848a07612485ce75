"""The method for real detectors."""

from dataclasses import dataclass

import numpy as np

from napari_impulse._detect.hot.search import find_hot_pixels
from napari_impulse._detect.hot.spikes import find_spikes
from napari_impulse._method import Context, Group, Info, Method
from napari_impulse._parameters import parameter
from napari_impulse._types import Array, Mask
from napari_impulse.methods._kriging import Kriging
from napari_impulse.methods._spline import Spline

_SIGNS = {"bright": (1,), "dark": (-1,), "both": (1, -1)}
_RESTORERS = {"spline": Spline(), "kriging": Kriging()}


@dataclass(frozen=True)
class HotPixels(Method):
    """Replace the pixels that neither the image's noise nor its optics can explain.

    The noise is measured in each plane, as a function of the brightness, and is never taken for
    less than one step of the quantisation or one count. An impulse is a pixel, a track or a spot
    of up to 24 pixels that stands out from that noise and ends at a cliff, with none of the foot
    that a lens leaves around a bead, a star or a filament. The sharper the plane's own detail
    is, the sharper an impulse has to be. Impulses are filled as by `repair`.

    Stars and beads are safe from about 1.8 pixels of width at half height, and narrower ones
    while the impulses do not far outnumber them. Longer tracks and whole bad rows or columns
    stay; give those to `repair`. Of a blurred spot, a dim skirt may stay. As a plane is judged as a
    whole, a crop of it may come out a little differently.

    Comparing frames finds only what lasts for one frame, blurred spots and spikes on fine
    detail too. It spares what shows at the same place in a neighbouring frame, and what moves by
    up to four pixels a frame. So it also spares a pixel that is always hot: `find_bad_pixels`
    finds those.
    """

    info = Info(
        "hot-pixels",
        "hot pixels",
        Group.RECOMMENDED,
        "Hot and dead pixels, cosmic rays and gamma spots from a real detector.",
    )
    needs_range = False
    unthreaded_pixels = 128**2

    threshold: float = parameter(
        6.0,
        "How far an impulse must stand out, in standard deviations of the noise. "
        "Lower finds fainter ones.",
        minimum=3,
        maximum=100,
    )
    which: str = parameter(
        "both", "Whether to remove bright impulses, dark ones or both.", choices=tuple(_SIGNS)
    )
    compare_frames: bool = parameter(
        False,
        "Remove only what is in neither the frame before nor the one after, along the stack's "
        "first axis.",
    )
    fill: str = parameter(
        "spline",
        "What fills the impulses. Kriging keeps more texture, and takes longer.",
        choices=tuple(_RESTORERS),
    )

    def frame_axis(self) -> int | None:
        return 0 if self.compare_frames else None

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        count = len(image)
        holes = np.empty(image.shape, bool)
        for index in range(count):
            stage = context.part(0.5 * index / count, 0.5 * (index + 1) / count)
            holes[index] = self._find(
                image[index], [frame[index] for frame in context.neighbours], stage
            )
        if holes.any():
            _RESTORERS[self.fill].fill_holes(image, holes, out, context.part(0.5, 1))
        else:
            out[...] = image

    def _find(self, plane: Array, neighbours: list[Array], context: Context) -> Mask:
        signs = _SIGNS[self.which]
        if self.compare_frames:
            return find_spikes(plane, neighbours, self.threshold, signs, context)
        return find_hot_pixels(plane, self.threshold, signs, context)

    def describe(self, share: str) -> str:
        return f"{share} hot pixels"
