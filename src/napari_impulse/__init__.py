"""Remove impulse noise and leave every good pixel untouched."""

from napari_impulse import methods, metrics
from napari_impulse._bad_pixels import find_bad_pixels
from napari_impulse._compare import compare
from napari_impulse._denoise import denoise, diagnose
from napari_impulse._noise import add_noise
from napari_impulse._repair import repair

__all__ = [
    "add_noise",
    "compare",
    "denoise",
    "diagnose",
    "find_bad_pixels",
    "methods",
    "metrics",
    "repair",
]
