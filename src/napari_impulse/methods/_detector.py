"""What the methods for real detectors share: the trained network finds, and a restorer fills."""

from dataclasses import dataclass

from napari_impulse._algorithms.detect.impulses.mosaic import judge_mosaic
from napari_impulse._algorithms.detect.impulses.search import judge_planes
from napari_impulse._algorithms.detect.impulses.verdicts import Heights, Verdicts
from napari_impulse._core.apply import apply_fill
from napari_impulse._core.method import Context, Method, Restorer
from napari_impulse._core.types import Array, Mask
from napari_impulse.methods._spline import Spline

#: The share of the time that goes into finding.
_FINDING = 0.75


@dataclass(frozen=True)
class DetectorMethod(Method):
    """A method that overrides `find`."""

    needs_range = False
    handles_gaps = True
    handles_mosaics = True
    takes_batches = True

    def find(self, image: Array, context: Context) -> Mask:
        """Mark the impulses in (channels, rows, columns). Each channel is judged on its own."""
        raise NotImplementedError

    def restorer(self) -> Restorer:
        return Spline()

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        holes = self.find(image, context.part(0, _FINDING))
        apply_fill(self.restorer(), image, holes, out, context.part(_FINDING, 1))


def judge(image: Array, heights: Heights, context: Context) -> Verdicts:
    """The network's verdicts on an image, which may be a colour mosaic."""
    return (judge_mosaic if context.mosaic else judge_planes)(image, heights, context)
