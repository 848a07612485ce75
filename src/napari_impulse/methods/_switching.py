"""Switching filters: first find the noisy pixels, then fill them from their clean neighbours."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from napari_impulse._algorithms.windows.rules import TrimmedMean, TrimmedMedian
from napari_impulse._algorithms.windows.sorting import median
from napari_impulse._algorithms.windows.sweep import sweep
from napari_impulse._core.method import Context, Group, Info, Method
from napari_impulse._core.types import Array, Mask


@dataclass(frozen=True)
class SwitchingMean(Method):
    """The switching mean filter.

    A pixel that is pepper or salt takes the mean of its clean 3×3 neighbours, in one pass. With
    none, it stays. This is an interpretation of a garbled description.

    References
    ----------
    Section 1.3 of the MDBUT paper.
    """

    info: ClassVar = Info(
        "switching-mean", "Switching mean", Group.CLASSIC, "Salt and pepper up to about 30%."
    )
    handles_gaps: ClassVar = True
    takes_batches: ClassVar = True

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        """Apply the rule once, to all planes at once."""
        sweep(TrimmedMean(*context.pixels(image)), image, out, context)


@dataclass(frozen=True)
class SwitchingMedian(Method):
    """The switching median filter.

    A pixel that is pepper or salt takes the median of its clean 3×3 neighbours, pass after pass,
    until none is left.

    References
    ----------
    Section 2.3 of the MDBUT paper.
    """

    info: ClassVar = Info(
        "switching-median",
        "Switching median",
        Group.CLASSIC,
        "Salt and pepper at any density. Fills real black and white too.",
    )
    handles_gaps: ClassVar = True

    def filter_channel(self, plane: Array, out: Array, context: Context) -> None:
        """Apply the rule until nothing changes."""
        out[...] = _fill_inwards(TrimmedMedian(*context.pixels(plane)), plane, context)


@dataclass(frozen=True)
class PSMF(Method):
    """Progressive switching median filter.

    R is the share of pixels that lie at least 40 from their 3×3 median. The window is 3×3 if
    R ≤ 0.25 and else 5×5, and the threshold is 65 − 50 R, on a scale of 0 to 255. Three passes
    flag the pixels that lie that far from their window's median, and replace them in a working
    copy. Then, in the noisy image, flagged pixels take the median of their unflagged 3×3
    neighbours, pass after pass, until none is left.

    References
    ----------
    Z. Wang and D. Zhang, "Progressive switching median filter for the removal of impulse noise
    from highly corrupted images", IEEE Transactions on Circuits and Systems II 46(1), 1999; from
    secondary descriptions.
    """

    info: ClassVar = Info("psmf", "PSMF", Group.CLASSIC, "Impulses of any value, up to about 50%.")

    def filter_channel(self, plane: Array, out: Array, context: Context) -> None:
        """Flag the impulses, and then fill them from the unflagged pixels."""
        flagged = _detect_progressively(plane, context.part(0, 0.7))
        # Flagged pixels get a value below all others, and that is then the only noisy one.
        if plane.dtype.kind == "f":
            lift, marked, bottom, top = 0, plane.copy(), np.finfo(plane.dtype).min, np.inf
        else:
            lift, marked, bottom, top = 1, np.add(plane, 1, dtype=np.uint64), 0, 2**63
        marked[flagged] = bottom
        rule = TrimmedMedian(*np.array([bottom, top], marked.dtype))
        filled = _fill_inwards(rule, marked, context.part(0.7, 1))
        out[...] = plane if flagged.all() else filled - lift


def _detect_progressively(plane: Array, context: Context) -> Mask:
    """PSMF's first phase: the pixels that any of three passes finds far from their median."""
    work, medians = plane.copy(), np.empty_like(plane)

    def far_from_median(size: int, threshold: float, step: int) -> Mask:
        """Which pixels of the working copy are at least `threshold` from their median."""
        median(work, medians, size, context.nth(step, 4))
        # Rounding must not decide a distance that is exactly the threshold in 8 bits.
        limit = context.from_8_bit(threshold - 1e-4)
        return np.asarray(np.maximum(work, medians) - np.minimum(work, medians) >= limit)

    share = float(far_from_median(3, 40, 0).mean())
    flagged = np.zeros(plane.shape, bool)
    for step in (1, 2, 3):
        new = far_from_median(3 if share <= 0.25 else 5, 65 - 50 * share, step) & ~flagged
        np.copyto(work, medians, where=new)
        flagged |= new
    return flagged


def _fill_inwards(rule: TrimmedMedian, plane: Array, context: Context) -> Array:
    """Apply a rule until nothing changes, so that holes close from their rims."""
    before, passes = plane[None], 1
    while True:
        after = np.empty_like(before)
        sweep(rule, before, after, context.part(1 - 1 / passes, 1 - 1 / (passes + 1)))
        if np.array_equal(after, before, equal_nan=True):
            return np.asarray(after[0])
        before, passes = after, passes + 1
