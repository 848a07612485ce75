"""What the restorers share: they find salt and pepper alike, and differ in how they fill it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from napari_impulse._algorithms.detect.salt_and_pepper.search import find_salt_and_pepper
from napari_impulse._method import Context, Restorer
from napari_impulse._types import Array, Mask


@dataclass(frozen=True)
class SaltAndPepperRestorer(Restorer):
    handles_gaps = True
    #: The share of the time that goes into finding.
    _finding_share: ClassVar[float] = 0.4

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        holes, is_binary = find_salt_and_pepper(image, context.part(0, self._finding_share))
        if not holes.any():
            out[...] = image
            return
        gaps = ~np.isfinite(image) if image.dtype.kind == "f" else None
        if gaps is not None:
            holes |= gaps
        self.fill_holes(image, holes, out, context.part(self._finding_share, 1))
        if is_binary:
            is_white = out > context.pepper / 2 + context.salt / 2
            out[...] = context.pepper
            out[is_white] = context.salt
        if gaps is not None:
            np.copyto(out, image, where=gaps)

    def fill_holes(self, image: Array, holes: Mask, out: Array, context: Context) -> None:
        if not (holes[:, 0].all(axis=1).any() and holes.all(axis=(1, 2)).any()):
            self._interpolate(image, holes, out, context)
            return
        out[...] = image  # a channel with no good pixel stays as it is
        usable = np.flatnonzero(~holes.all(axis=(1, 2)))
        for number, c in enumerate(usable):
            stage = context.part(number / len(usable), (number + 1) / len(usable))
            self._interpolate(image[c : c + 1], holes[c : c + 1], out[c : c + 1], stage)

    def _interpolate(self, image: Array, holes: Mask, out: Array, context: Context) -> None:
        """`fill_holes` for an image that has a good pixel in every channel."""
        raise NotImplementedError

    def describe(self, share: str) -> str:
        return f"{share} salt and pepper, filled by {self.info.title}"
