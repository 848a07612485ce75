"""Notice a TIFF that is cut off. tifffile reads what is left of it, and only logs the rest."""

import logging
import math
import re
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import tifffile

from napari_impulse._io.errors import damaged

#: Flaws of single tags that some cameras write into files which are otherwise sound.
_HARMLESS = re.compile(r"invalid data type|invalid value offset 0\b")
#: Signs of a cut that some versions of tifffile log as mere warnings.
_SERIOUS = re.compile(r"invalid value offset|corrupted (file|tag list)|missing \d+ (pages|frames)")


@contextmanager
def logged_errors_raised() -> Iterator[None]:
    """Raise, on leaving, the damage that tifffile has logged on this thread."""
    errors: list[str] = []
    thread = threading.get_ident()

    def catch(record: logging.LogRecord) -> bool:
        is_ours = record.thread == thread
        if is_ours and (record.levelno >= logging.ERROR or _SERIOUS.search(record.getMessage())):
            errors.append(re.sub(r"<tifffile\.[^>]*> ", "", record.getMessage()))
        return not is_ours

    logger = logging.getLogger("tifffile")
    logger.addFilter(catch)
    try:
        yield
    finally:
        logger.removeFilter(catch)
    if serious := [error for error in errors if not _HARMLESS.search(error)]:
        raise damaged(serious[0])


def check_chain(tiff: tifffile.TiffFile) -> None:
    """The last page that could be found must say that it is the last."""
    if not len(tiff.pages):
        raise damaged("it has no page")
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    link = tiff.filehandle.read(tiff.tiff.offsetsize)
    if len(link) < tiff.tiff.offsetsize or struct.unpack(tiff.tiff.offsetformat, link)[0]:
        raise damaged(f"it ends after page {len(tiff.pages)}")


def check_pages(series: Any, file_size: int) -> None:
    """Every page that the series' shape calls for must lie within the file."""
    if series.dataoffset is not None:
        ends = [series.dataoffset + series.nbytes]
    elif len(series) * series.keyframe.size != math.prod(series.shape) or None in list(series):
        raise damaged(f"it has too few pages for its shape, {series.shape}")
    elif len(series.keyframe.dataoffsets) < math.prod(series.keyframe.chunked):
        raise damaged(f"it has too few strips or tiles for its shape, {series.shape}")
    else:
        ends = [
            max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)))
            for page in series
        ]
    if max(ends) > file_size:
        raise damaged(f"it has {file_size:,} bytes of at least {max(ends):,}")
