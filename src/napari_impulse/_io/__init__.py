"""Image files: read lazily, written whole or not at all, with their calibration."""

from napari_impulse._io.errors import FileError
from napari_impulse._io.formats import WRITABLE, open_image
from napari_impulse._io.paths import find_images, passed_over, plan_files
from napari_impulse._io.save import save_image

__all__ = [
    "WRITABLE",
    "FileError",
    "find_images",
    "open_image",
    "passed_over",
    "plan_files",
    "save_image",
]
