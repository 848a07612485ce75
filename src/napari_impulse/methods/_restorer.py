"""What the restorers share: they find salt and pepper alike, and differ in how they fill it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from napari_impulse._algorithms.detect.salt_and_pepper.search import (
    SaltAndPepper,
    find_salt_and_pepper,
)
from napari_impulse._core.apply import apply_fill
from napari_impulse._core.method import Context, Restorer
from napari_impulse._core.types import Array, Mask


@dataclass(frozen=True)
class SaltAndPepperRestorer(Restorer):
    """Finds salt and pepper at the ends of the value range. A subclass says how to fill it."""

    handles_gaps = True
    #: The share of the time that goes into finding.
    _finding_share: ClassVar[float] = 0.4

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        """Find the salt and pepper, and fill it."""
        found = find_salt_and_pepper(image, context.part(0, self._finding_share))
        self.fill_found(image, found, out, context.part(self._finding_share, 1))

    def fill_found(self, image: Array, found: SaltAndPepper, out: Array, context: Context) -> None:
        """Fill the noise that was found. In a two-level image, the fill is rounded to those two."""
        apply_fill(self, image, found.holes, out, context)
        if not context.batch and not found.is_binary.all():
            return
        for index in np.flatnonzero(found.is_binary):
            holes = found.holes[index]
            filled, (pepper, salt) = out[index][holes], context.pixels(image)
            is_white = filled > context.pepper / 2 + context.salt / 2
            out[index][holes] = np.where(is_white, filled.clip(min=salt), filled.clip(max=pepper))

    def fill_holes(self, image: Array, holes: Mask, out: Array, context: Context) -> None:
        """Fill each channel that has a good pixel, and copy the others."""
        if not (holes[:, 0].all(axis=1).any() and holes.all(axis=(1, 2)).any()):
            self._interpolate(image, holes, out, context)
            return
        out[...] = image  # a channel with no good pixel stays as it is
        usable = np.flatnonzero(~holes.all(axis=(1, 2)))
        for number, c in enumerate(usable):
            stage = context.nth(number, len(usable))
            self._interpolate(image[c : c + 1], holes[c : c + 1], out[c : c + 1], stage)

    def _interpolate(self, image: Array, holes: Mask, out: Array, context: Context) -> None:
        """`fill_holes` for an image that has a good pixel in every channel."""
        raise NotImplementedError

    def describe_unchanged(self) -> str:
        return "no salt and pepper found"

    def describe(self, share: str) -> str:
        return f"{share} salt and pepper, filled by {self.info.title}"
