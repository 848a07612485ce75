"""The pixel size in a TIFF's tags: the standard ones, and those of electron microscopes."""

from contextlib import suppress
from typing import Any

from tifffile import RESUNIT

from napari_impulse._io.metadata import Axis
from napari_impulse._io.units import is_screen_resolution

_UNITS = {
    RESUNIT.INCH: "inch",
    RESUNIT.CENTIMETER: "cm",
    RESUNIT.MILLIMETER: "mm",
    RESUNIT.MICROMETER: "um",
}
#: DigitalMicrograph's tags for the step and the unit of each axis.
_GATAN = {"X": (65009, 65003), "Y": (65010, 65004)}
_FEI_SCAN = {"X": "PixelWidth", "Y": "PixelHeight"}


def plane_axes(page: Any) -> dict[str, Axis]:
    """X and Y, by their letters. A maker's own tags go first, as its standard ones are for show."""
    for from_tags in (_from_gatan, _from_fei, _from_zeiss):
        # Other programs use the same private codes for other things.
        with suppress(KeyError, TypeError, ValueError):
            axes = {letter: from_tags(page, letter) for letter in "XY"}
            if all(axis.step and axis.unit for axis in axes.values()):
                return axes
    unit = _UNITS.get(page.resolutionunit, "")
    axes = {letter: Axis.of(letter, step, unit) for letter, step in stored_steps(page).items()}
    return {} if all(is_screen_resolution(x.step, x.unit) for x in axes.values()) else axes


def stored_steps(page: Any) -> dict[str, float]:
    """The steps that the resolution tags give, in whatever unit."""
    if "XResolution" not in page.tags:
        return {}
    pairs = zip("XY", page.resolution, strict=True)
    return {letter: density and 1 / density for letter, density in pairs}


def _from_gatan(page: Any, letter: str) -> Axis:
    """An axis from DigitalMicrograph's tags."""
    step, unit = (page.tags[code].value for code in _GATAN[letter])
    is_gatan = isinstance(step, float) and isinstance(unit, str)
    return Axis.of(letter, step, unit) if is_gatan else Axis(letter)


def _from_fei(page: Any, letter: str) -> Axis:
    """An axis from the tag of an FEI or Thermo Fisher SEM."""
    entries = page.tags[34682 if 34682 in page.tags else 34680].value
    return Axis.of(letter, entries["Scan"][_FEI_SCAN[letter]], "m")


def _from_zeiss(page: Any, letter: str) -> Axis:
    """An axis from the tag of a Zeiss SEM."""
    _, step, unit = page.tags[34118].value["ap_image_pixel_size"]
    return Axis.of(letter, step, unit)
