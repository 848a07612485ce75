"""The command ``napari-impulse``."""

from napari_impulse._cli.program import main

__all__ = ["main"]
