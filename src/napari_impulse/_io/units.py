"""Units of length and time. We spell them out, as OME-Zarr and napari do.

pint knows these units too, but is not used here. Importing it and building its registry would add
about half a second to every run of the command. It also reads files' spellings wrongly ("pixel" is
a printer's length to it), and does not know the symbols that OME's schema allows.
"""

import math
from typing import TypeAlias

#: Each unit's OME symbol, its size in metres or seconds, and other spellings that files use.
_Table: TypeAlias = dict[str, tuple[str, float, *tuple[str, ...]]]

_LENGTHS: _Table = {
    "picometer": ("pm", 1e-12),
    "angstrom": ("Å", 1e-10, "Angstrom"),
    "nanometer": ("nm", 1e-9),
    "micrometer": ("µm", 1e-6, "um", "μm", "micron"),
    "millimeter": ("mm", 1e-3),
    "centimeter": ("cm", 1e-2),
    "inch": ("in", 0.0254, "inches"),
    "meter": ("m", 1.0),
    "kilometer": ("km", 1e3),
}
_TIMES: _Table = {
    "nanosecond": ("ns", 1e-9),
    "microsecond": ("µs", 1e-6, "us"),
    "millisecond": ("ms", 1e-3, "msec"),
    "second": ("s", 1.0, "sec"),
    "minute": ("min", 60.0),
    "hour": ("h", 3600.0, "hr"),
    "day": ("d", 86400.0),
}
_UNITS = _LENGTHS | _TIMES
_NAMES = {
    spelling: name
    for name, (symbol, _, *others) in _UNITS.items()
    for spelling in (name, symbol, name.replace("meter", "metre"), *others)
} | {"pixel": "", "px": "", "dimensionless": ""}
#: The dots per inch that programs write when they know no pixel size: a screen's, plain or scaled.
_SCREEN_DPI = (1, 72, 96, 120, 144, 192)


def unit_name(unit: object) -> str:
    """A unit spelt out; as it is if we do not know it; empty for none."""
    text = str(unit or "").strip()
    return _NAMES.get(text, _NAMES.get(text.removesuffix("s"), text))


def symbol(unit: str) -> str:
    """A unit as OME abbreviates it."""
    return _UNITS[unit][0] if unit in _UNITS else unit


def ascii_symbol(unit: str) -> str:
    """`symbol`, for a header that holds only ASCII."""
    return symbol(unit).replace("µ", "u").replace("Å", "Angstrom")


def metres(unit: str) -> float | None:
    """The size of a unit of length; None for any other unit."""
    return _LENGTHS[unit][1] if unit in _LENGTHS else None


def is_time(unit: str) -> bool:
    """Whether this is a unit of time."""
    return unit in _TIMES


def is_screen_resolution(step: float | None, unit: str) -> bool:
    """Whether a step is that of a screen's pixels, and so says nothing about the specimen."""
    inches = (step or 0) * (metres(unit) or 0) / _LENGTHS["inch"][1]
    # Programs that count dots per centimetre round 72 dpi to 28.35 or 28.34.
    is_default_unit = unit in ("inch", "centimeter")
    return is_default_unit and any(math.isclose(inches * n, 1, rel_tol=5e-4) for n in _SCREEN_DPI)
