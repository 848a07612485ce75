"""What `Auto` runs on salt and pepper that no longer sits exactly at the ends of the range."""

from dataclasses import dataclass, replace

import numpy as np

from napari_impulse._algorithms.fill.leave_one_out import (
    WHITE,
    Predictor,
    blur,
    blur_trusted,
    doubt,
    likelihood,
    restore_in_tiles,
)
from napari_impulse._algorithms.jpeg import subsampled
from napari_impulse._algorithms.jpeg.blocks import TO_RGB, TO_YCC, Grid, mix, remove_ringing
from napari_impulse._algorithms.jpeg.chroma import Subsampling
from napari_impulse._method import Context, Group, Info, Method
from napari_impulse._tiles import Tile
from napari_impulse._types import Array, Mask, ValueRange
from napari_impulse.methods._spline import Spline

_ROUNDS = 4
#: Within so many standard deviations of a level, a value is under suspicion.
_NEAR = 5
#: The blurs that find true black or white: areas, and lines such as a frame around the picture.
_PATCHES_AND_LINES = (2, 2), (0, 7), (7, 0)
#: The usual tables quantise the colour differences so much more coarsely than luma.
_COLOUR_RINGING = 1.35
#: The mean of a half-normal distribution: how far a clipped sample lay beyond the end.
_CLIPPED_OFF = 0.8


@dataclass(frozen=True)
class _AtLevels(Method):
    """Knows the levels of the impulses, and the pepper of the value range that they go with."""

    levels: ValueRange
    origin: float

    def _levels(self, context: Context) -> ValueRange:
        """The levels on the scale of the array that the engine hands over."""
        shift = context.pepper - self.origin
        return self.levels[0] + shift, self.levels[1] + shift


@dataclass(frozen=True)
class OtherLevels(_AtLevels):
    """Exact salt and pepper at two values that are not the ends of the value range."""

    info = Info("other-levels", "spline", Group.RECOMMENDED, "Chosen by auto.")

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        pepper, salt = self._levels(context)
        Spline().filter_image(image, out, replace(context, pepper=pepper, salt=salt))

    def describe(self, share: str) -> str:
        return Spline().describe(share)


@dataclass(frozen=True)
class NearExtremes(_AtLevels):
    """Salt and pepper that later noise, or JPEG, has scattered about its two levels.

    Under later noise, only the impulses are replaced. In a JPEG they have also spread ringing
    over their blocks, so those are smoothed. With no spread, it serves for noise of uneven density.
    """

    info = Info("near-extremes", "near extremes", Group.RECOMMENDED, "Chosen by auto.")

    rates: tuple[float, float]
    spread: float  # the impulses' standard deviation, if the levels are 0 and 255
    grid: Grid | None

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        restore_in_tiles(self._restore, image, out, self._levels(context), context)

    def describe(self, share: str) -> str:
        if self.grid:
            return _describe_jpeg(sum(self.rates), share)
        where = "under other noise" if self.spread else "in parts of the image"
        return f"{share} salt and pepper {where}, filled by kriging"

    def _restore(self, noisy: Array, tile: Tile) -> tuple[Array, Mask]:
        mean, trust = np.stack([self._predict(plane) for plane in noisy], axis=1)
        if not self.grid:
            return mean, trust < 0.5
        # An impulse shows the ringing at its place. With that kept, the ringing stays as fine as
        # JPEG made it, and is much easier to tell from the picture.
        noisy = noisy + _CLIPPED_OFF * self.spread * ((noisy >= WHITE) - 1.0 * (noisy <= 0))
        ringing = noisy - WHITE * (noisy > WHITE / 2)
        mended = (trust * noisy + (1 - trust) * (mean + ringing)).astype(np.float32)
        if len(noisy) == 1:
            smooth = remove_ringing(mended[0], self.grid.ringing)[None]
        else:
            strengths = self.grid.ringing * np.array([1, _COLOUR_RINGING, _COLOUR_RINGING])
            smooth = mix(TO_RGB, np.stack([*map(remove_ringing, mix(TO_YCC, mended), strengths)]))
        struck = self.grid.whole_blocks((trust < 0.5).any(axis=0), tile)
        return smooth, np.broadcast_to(struck, noisy.shape)

    def _predict(self, noisy: Array) -> tuple[Array, Array]:
        """What the neighbours predict for each pixel, and the chance that it is no impulse."""
        is_bright = noisy > WHITE / 2
        rate = np.array(self.rates, np.float32)[is_bright.astype(np.uint8)]
        # Beyond a level, a value tells no more than at it: it may have been clipped there.
        inside = noisy.clip(0, WHITE)
        offset, noise = np.minimum(inside, WHITE - inside), self.spread**2 + 0.01
        is_near = offset <= _NEAR * self.spread
        rival = rate / (1 - sum(self.rates)) * likelihood(offset, noise)
        if not self.grid:  # JPEG's error has long tails; Gaussian noise has not
            rival *= is_near
        trust = self._first_trust(is_near, is_bright)
        mean, variance = blur_trusted(noisy, trust), np.full_like(noisy, 100)
        estimate = mean + trust * (noisy - mean)
        for turn in range(_ROUNDS):
            errors, count = noise + doubt(trust, variance), 20 if turn == _ROUNDS - 1 else 12
            mean, variance = Predictor(estimate).predict(noisy, errors, count)
            good = likelihood(inside - mean.clip(0, WHITE), variance + noise)
            trust = good / (good + rival)
            estimate = mean + trust * variance / (variance + noise) * (noisy - mean)
        return mean, trust

    def _first_trust(self, is_near: Mask, is_bright: Mask) -> Array:
        """Distrust what is near a level, unless far more is near it than the rate explains."""
        trust = (~is_near).astype(np.float32)
        for side, rate in zip((~is_bright, is_bright), self.rates, strict=True):
            near = (side & is_near).astype(np.float32)
            for sigmas in _PATCHES_AND_LINES:
                share = blur(near, sigmas)
                chance = rate + 4 * np.sqrt(rate * (1 - rate) / 24)  # each holds 24 pixels or more
                excess = (share - rate) / (1 - sum(self.rates))
                trust = np.maximum(trust, near * (share > chance) * (4 * excess - 2).clip(0, 1))
        return trust


@dataclass(frozen=True)
class SubsampledJpeg(Method):
    """Salt and pepper in a JPEG that stored colour at half the resolution, as most do."""

    info = Info("subsampled-jpeg", "subsampled JPEG", Group.RECOMMENDED, "Chosen by auto.")

    rates: subsampled.Rates
    halved: tuple[bool, bool]
    grid: Grid

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        restore_in_tiles(self._restore, image, out, (context.pepper, context.salt), context)

    def describe(self, share: str) -> str:
        return _describe_jpeg(self.rates.pepper + self.rates.salt, share)

    def _restore(self, noisy: Array, tile: Tile) -> tuple[Array, Mask]:
        how = Subsampling(self.halved, self.grid.within(tile))
        estimate, hit = subsampled.restore(noisy, self.rates, self.grid.ringing, how)
        return estimate, np.broadcast_to(self.grid.whole_blocks(hit > 0.5, tile), noisy.shape)


def _describe_jpeg(density: float, share: str) -> str:
    return (
        f"about {100 * density:.2g}% salt and pepper saved as JPEG; {share} changed, with ringing"
    )
