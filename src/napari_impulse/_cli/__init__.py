"""The command ``napari-impulse``."""

from napari_impulse._cli.program import main
from napari_impulse._cli.spelling import command_arguments

__all__ = ["command_arguments", "main"]
