"""The methods of `denoise`: frozen dataclasses whose fields are checked when they are made."""

from napari_impulse._method import Method

__all__ = [
    "Method",
]
