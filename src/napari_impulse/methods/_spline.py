"""The fast restorer."""

from dataclasses import dataclass

from napari_impulse._method import Context, Group, Info, Restorer
from napari_impulse._restore.spline import fill_spline
from napari_impulse._types import Array, Mask


@dataclass(frozen=True)
class Spline(Restorer):
    """Fill salt and pepper with the smoothest surface through the good pixels."""

    info = Info("spline", "spline", Group.RECOMMENDED, "Salt and pepper of any density, fast.")

    def _filter(self, image: Array, out: Array, context: Context) -> None:
        self._fill(image, (image == context.pepper) | (image == context.salt), out, context)

    def _fill(self, image: Array, holes: Mask, out: Array, context: Context) -> None:
        fill_spline(image, holes, out, context)

    def _describe(self, share: str) -> str:
        return f"{share} salt and pepper, filled by {self.info.title}"
