"""What is wrong with an input that no filter will put right, and what the user can do."""

import numpy as np

from napari_impulse._algorithms.detect.bad_lines import find_bad_lines
from napari_impulse._algorithms.detect.flags import find_flags
from napari_impulse._engine.missing import find_missing
from napari_impulse._engine.source import Source

_MOST_LISTED = 5


def advise(source: Source) -> list[str]:
    """Remarks on the surveyed planes of a source. Colour pictures are no raw detector frames."""
    if source.layout.rgb:
        return []
    # Undeclared gaps would pass for bad lines, so they come first.
    return _suggest_nodata(source) or _mention_bad_lines(source)


def _suggest_nodata(source: Source) -> list[str]:
    """Name the obvious flags that `nodata` does not cover."""
    flags: set[float] = set()
    for (plane,) in source.sample:
        values, missing = np.asarray(plane), find_missing(plane, source.nodata)
        known = np.isfinite(values) if missing is None else np.isfinite(values) & ~missing
        flags.update(find_flags(values, known))
    if not flags:
        return []
    listed = _listed([str(flag).removesuffix(".0") for flag in sorted(flags)])
    return [f"solid areas hold {listed}: if that means no measurement, set nodata to it"]


def _mention_bad_lines(source: Source) -> list[str]:
    """Name the bad rows and columns that all surveyed planes share."""
    rows, columns = (np.ones(size, bool) for size in source.layout.plane_shape)
    for (plane,) in source.planes():
        lines = find_bad_lines(plane, mosaic=source.is_mosaic())
        rows &= lines.rows.any(axis=1)
        columns &= lines.columns.any(axis=0)
        if not (rows.any() or columns.any()):
            return []
    found = [
        f"bad {noun}{'s' * (len(numbers) > 1)} {_listed(list(map(str, numbers)))}"
        for noun, numbers in (("row", np.flatnonzero(rows)), ("column", np.flatnonzero(columns)))
        if len(numbers)
    ]
    return [f"{', '.join(found)}: find the bad pixels, then repair them"]


def _listed(words: list[str]) -> str:
    """Join words as in "1, 2 and 3", and cut a long list short."""
    if len(words) > _MOST_LISTED:
        words = [*words[: _MOST_LISTED - 1], f"{len(words) - _MOST_LISTED + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
