"""What `Auto` runs on salt and pepper that JPEG or later noise has moved off its two values."""

from dataclasses import dataclass

import numpy as np

from napari_impulse._algorithms.fill.leave_one_out import restore_in_tiles
from napari_impulse._algorithms.fill.scattered import ScatteredNoise
from napari_impulse._algorithms.jpeg import subsampled
from napari_impulse._algorithms.jpeg.blocks import Grid
from napari_impulse._algorithms.jpeg.chroma import Subsampling
from napari_impulse._algorithms.jpeg.ringing import without_impulses_and_ringing
from napari_impulse._core.method import Context, Group, Info, Method
from napari_impulse._core.tiles import Tile
from napari_impulse._core.types import Array, Mask, ValueRange


@dataclass(frozen=True)
class NearExtremes(Method):
    """Salt and pepper that later noise, or JPEG, has scattered about its two levels.

    Under later noise, only the impulses are replaced. In a JPEG they have also spread ringing
    over their blocks, so those are smoothed.
    """

    info = Info("near-extremes", "near extremes", Group.RECOMMENDED, "Chosen by auto.")

    levels: ValueRange
    #: The value range's pepper on the scale of `levels`. The engine may shift both.
    origin: float
    rates: tuple[float, float]
    #: The impulses' standard deviation, if the levels are 0 and 255.
    spread: float
    grid: Grid | None

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        """Restore tile by tile, with the two levels scaled to 0 and 255."""
        pepper, salt = (level + (context.pepper - self.origin) for level in self.levels)
        restore_in_tiles(self._restore, image, out, (pepper, salt), context)

    def describe(self, share: str) -> str:
        if self.grid:
            return _describe_jpeg(sum(self.rates), share)
        return f"{share} salt and pepper under other noise, filled by kriging"

    def _restore(self, noisy: Array, tile: Tile) -> tuple[Array, Mask]:
        """The estimate of a tile, and which of its samples to replace."""
        noise = ScatteredNoise(self.rates, self.spread, has_long_tails=self.grid is not None)
        mean, trust = np.stack([noise.predict(plane) for plane in noisy], axis=1)
        if not self.grid:
            return mean, trust < 0.5
        smooth = without_impulses_and_ringing(noisy, mean, trust, self.spread, self.grid.ringing)
        struck = self.grid.whole_blocks((trust < 0.5).any(axis=0), tile)
        return smooth, np.broadcast_to(struck, noisy.shape)


@dataclass(frozen=True)
class SubsampledJpeg(Method):
    """Salt and pepper in a JPEG that stored colour at half the resolution, as most do."""

    info = Info("subsampled-jpeg", "subsampled JPEG", Group.RECOMMENDED, "Chosen by auto.")

    rates: subsampled.Rates
    halved: tuple[bool, bool]
    grid: Grid

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        """Restore tile by tile, with the value range scaled to 0 and 255."""
        restore_in_tiles(self._restore, image, out, (context.pepper, context.salt), context)

    def describe(self, share: str) -> str:
        return _describe_jpeg(self.rates.pepper + self.rates.salt, share)

    def _restore(self, noisy: Array, tile: Tile) -> tuple[Array, Mask]:
        """The estimate of a tile, and which of its samples to replace."""
        how = Subsampling(self.halved, self.grid.within(tile))
        estimate, hit = subsampled.restore(noisy, self.rates, self.grid.ringing, how)
        return estimate, np.broadcast_to(self.grid.whole_blocks(hit > 0.5, tile), noisy.shape)


def _describe_jpeg(density: float, share: str) -> str:
    """The finding for a JPEG, in which more samples change than were hit."""
    return (
        f"about {100 * density:.2g}% salt and pepper saved as JPEG; {share} changed, with ringing"
    )
