"""Open a TIFF so that tifffile sees only its own pages, and read them when they are asked for."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_impulse._core.types import Array
from napari_impulse._io.chunks import Region
from napari_impulse._io.errors import reading
from napari_impulse._io.tiff import integrity
from napari_impulse._io.tiff.tags import Tag, copied_tags

#: Kinds for which tifffile would read the pages of other files, or pages that it only infers.
_FOREIGN_KINDS = "mmstack", "ndtiff", "scanimage"


@dataclass(frozen=True)
class Opener:
    """A file, and how tifffile is to arrange its pages."""

    path: Path
    version: object
    #: The kinds of description that it is to pass over, such as "ome".
    ignored: tuple[str, ...] = ()
    #: OME-XML that it is to use in place of the file's own.
    xml: str | None = None

    @contextmanager
    def open(self) -> Iterator[Any]:
        """The open file. Damage that tifffile only logs is raised on leaving."""
        flags: dict[str, Any] = {f"is_{kind}": False for kind in (*_FOREIGN_KINDS, *self.ignored)}
        with (
            integrity.logged_errors_raised(),
            tifffile.TiffFile(self.path, omexml=self.xml, **flags) as tiff,
        ):
            yield tiff

    def read(self, index: int, region: Region) -> Array:
        """A run of whole pages of one series."""
        tiff, lock = _parse(self)
        series, shape = tiff.series[index], [span.stop - span.start for span in region]
        start = int(np.ravel_multi_index([span.start for span in region], series.shape))
        first, skipped = divmod(start, series.keyframe.size)
        count = -(-(skipped + math.prod(shape)) // series.keyframe.size)
        block = np.empty((count, *series.keyframe.shape), series.dtype)
        with lock, integrity.logged_errors_raised():
            tiff.filehandle.open()
            try:
                for number in range(count):
                    block[number] = series[first + number].asarray()
            finally:
                tiff.filehandle.close()
        return block.reshape(-1)[skipped : skipped + math.prod(shape)].reshape(shape)

    def tags_by_page(self, index: int) -> Iterator[list[Tag]]:
        """The tags to copy from each page of one series."""
        with reading(self.path), self.open() as tiff:
            series = tiff.series[index]
            for number in range(series.size // series.keyframe.size):
                yield copied_tags(series[number].aspage()) if number < len(series) else []


@lru_cache(maxsize=4)
def _parse(opener: Opener) -> tuple[Any, threading.Lock]:
    """A closed file that knows its pages: finding them anew for each would take quadratic time."""
    with opener.open() as tiff:
        len(tiff.series)  # finds them while the file is open
    return tiff, threading.Lock()
