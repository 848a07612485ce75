"""Image files: read lazily, written whole or not at all, with their calibration."""

from napari_impulse._io.errors import FileError
from napari_impulse._io.formats import WRITABLE, open_image
from napari_impulse._io.paths import BatchItem, find_images, plan_files
from napari_impulse._io.save import save_image

__all__ = [
    "WRITABLE",
    "BatchItem",
    "FileError",
    "find_images",
    "open_image",
    "plan_files",
    "save_image",
]
