"""Remove impulse noise and leave every good pixel untouched."""

from napari_impulse import methods
from napari_impulse._denoise import denoise, diagnose
from napari_impulse._noise import add_noise
from napari_impulse._repair import repair

__all__ = ["add_noise", "denoise", "diagnose", "methods", "repair"]
