"""The default method, which picks another."""

from dataclasses import dataclass

from napari_impulse._detect.extremes import find_exact_levels
from napari_impulse._detect.tiles import sample_tiles
from napari_impulse._method import Group, Info, Method, Survey
from napari_impulse.methods._hot_pixels import HotPixels
from napari_impulse.methods._spline import Spline


@dataclass(frozen=True)
class Auto(Method):
    """Look at the data once, and pick the method that suits its noise."""

    info = Info("auto", "auto", Group.RECOMMENDED, "Finds out which noise there is. Start here.")

    def _adapt(self, survey: Survey) -> Method:
        for image in survey.planes():
            for plane in image:
                tiles = sample_tiles(plane)
                levels = find_exact_levels(plane, tiles) if tiles.size else {}
                if levels and set(levels) <= set(survey.value_range()):
                    return Spline()
        return HotPixels()
