"""The geometry and the schedule of kriging, chosen from the share of holes and the effort.

The figures gave the best mean PSNR on crops of photographs. They are not critical: halving or
doubling a share costs a tenth or two of a decibel.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from napari_impulse._core.types import Array

#: Correlation length of the prior in pixels, and its correlation between colours.
_PRIOR_LENGTH, _PRIOR_COLOUR = 2.0, 0.9
#: At this distance in pixels, a patch must be twice as similar to count as much.
_FAR = 16
#: The grid of patches shifts by these shares of its stride from pass to pass, down and across.
#: They are far from simple fractions, so that no position comes back soon.
_SHIFTS = 0.7549, 0.5698
#: The shares of holes from which patches grow by two pixels.
_LARGER_FROM = 0.3, 0.85, 0.94, 0.975
_SHARES = 0.2, 0.5, 0.8, 0.9
#: Settings at those shares of holes, and interpolated between them.
_SETTINGS = {
    "passes": (3, 4, 12, 16),
    "relaxation": (1.0, 1.35, 1.5, 1.35),  # how far the early passes move the estimate
    "trust": (0.5, 0.5, 0.4, 0.2),  # in a guessed sample, against a good one
    "prior": (0.03, 0.03, 0.01, 0.01),  # as a share of the local variance
    "nugget": (0.015, 0.022, 0.04, 0.04),  # likewise; less of either overfits
    "taper": (7, 7, 4, 5),  # how fast a prediction's weight falls from the patch's middle
}
#: The last pass goes only part of the way, which averages it with the ones before.
_LAST_RELAXATION = 0.6


class Tables(NamedTuple):
    """What the kernel looks up. Patch samples and candidates are indices into a search window."""

    side: int
    reach: int
    trust: float
    #: For each sample of a patch: its index, its weight in the blend, its prior covariances.
    samples: Array
    taper: Array
    prior: Array
    #: For each candidate: a factor on its distance. Infinite if it is ruled out.
    penalty: Array


@dataclass(frozen=True)
class KrigingPlan:
    """The settings for an image with this share of holes."""

    share: float
    channels: int
    effort: int

    @property
    def side(self) -> int:
        """The side of a patch. It is even, since the kernel takes four samples at once."""
        steps = sum(self.share > share for share in _LARGER_FROM)
        return 6 + 2 * steps if self.channels == 1 else 4 + 2 * max(0, steps - 1)

    @property
    def reach(self) -> int:
        """How far from a patch similar ones are sought."""
        return 9 + 3 * self.effort

    @property
    def frame(self) -> int:
        """The width of the mirrored frame that lets every search window fit."""
        return self.reach + self.side

    def relaxation(self) -> Array:
        """For each pass, the share of the way to its prediction that the estimate moves."""
        count = round(self._setting("passes") * 2 ** (self.effort - 2))
        ends = self._setting("relaxation"), _LAST_RELAXATION
        return np.interp(np.linspace(0, 1, count), (0.5, 1), ends).astype(np.float32)

    def corners(self, shape: tuple[int, ...], number: int) -> list[Array]:
        """The rows and the columns of the framed field at which the patches of a pass start.

        They overhang, to cover the border evenly, and shift from pass to pass.
        """
        stride = self.side // 2 if self.effort < 3 else max(2, self.side // 2 - 1)
        first = self.frame - self.side // 2
        return [
            np.arange(first - int(number * shift % 1 * stride), first + size + 1, stride)
            for size, shift in zip(shape, _SHIFTS, strict=True)
        ]

    def tables(self) -> Tables:
        """What the kernel looks up, for these settings."""
        side, width = self.side, 2 * self.reach + self.side
        colour, y, x = np.indices((self.channels, side, side)).reshape(3, -1)
        apart = np.hypot(y - y[:, None], x - x[:, None]) / _PRIOR_LENGTH
        matern = (1 + apart) * np.exp(-apart)
        matern[colour != colour[:, None]] *= _PRIOR_COLOUR
        prior = self._setting("prior") * matern + self._setting("nugget") * np.eye(len(y))
        off_centre = np.hypot(y - (side - 1) / 2, x - (side - 1) / 2) / side
        taper = np.exp(-self._setting("taper") * off_centre**2)
        return Tables(
            side,
            self.reach,
            self._setting("trust"),
            ((colour * width + y) * width + x).astype(np.uintp),
            *(table.astype(np.float32) for table in (taper, prior, self._penalty(width))),
        )

    def _penalty(self, width: int) -> Array:
        """The factor on each candidate's distance, which prefers nearby patches."""
        down, across = np.indices((2 * self.reach + 1, width)).reshape(2, -1) - self.reach
        away = np.hypot(down, across)
        # In very dense noise, the patches next to a patch would only confirm its own guesses.
        too_near = away < (1.5 if self.share > 0.85 else 0.5)
        return np.where(too_near | (across > self.reach), np.inf, 1 + away / _FAR)

    def _setting(self, name: str) -> float:
        """One of the `_SETTINGS`, at this share of holes."""
        return float(np.interp(self.share, _SHARES, _SETTINGS[name]))
