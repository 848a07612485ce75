"""What the 3×3 filters make of one window: a tuple of nine pixels in raster order.

A rule is a named tuple of settings, all of the pixel type, with a static method `apply`. It has
no branch that the compiler cannot turn into a selection, so that it runs on whole vectors.

A rule with the method `kept_range` promises to give every pixel that it does not keep the median
of the window's pixels between pepper and salt, if there are any. `fast_median` relies on that.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from numba.extending import overload

from napari_impulse._algorithms.windows.pixels import (
    Pixel,
    clamp,
    is_between,
    is_finite,
    mean,
    mean_of_extremes,
    midpoint,
    ordered,
    widen,
)
from napari_impulse._core.jit import inline

Window = tuple[Pixel, ...]
LEFT, CENTRE = 3, 4


def apply_rule(rule: Any, window: Window) -> Pixel:
    """The centre's new value. In a kernel, the rule's type picks the code when it compiles."""
    return rule.apply(rule, window)


@overload(apply_rule, strict=False, jit_options={"forceinline": True, "error_model": "numpy"})
def _apply_rule(rule: Any, window: Any) -> Callable[..., Pixel]:
    """Tell numba which function to compile for `apply_rule`."""
    return rule.instance_class.apply  # type: ignore[no-any-return]


@inline
def _sort_four(a: Pixel, b: Pixel, c: Pixel, d: Pixel) -> Window:
    """Four values in rising order."""
    a, b = ordered(a, b)
    c, d = ordered(c, d)
    a, c = ordered(a, c)
    b, d = ordered(b, d)
    b, c = ordered(b, c)
    return a, b, c, d


@inline
def middle_ranks(v: Window) -> Window:
    """Ranks 3, 4 and 5, from 0, of eight values.

    This is Batcher's sorting network, less the comparisons that only the other ranks need.
    """
    a0, a1, a2, a3 = _sort_four(v[0], v[1], v[2], v[3])
    b0, b1, b2, b3 = _sort_four(v[4], v[5], v[6], v[7])
    a1, b1 = ordered(a1, b1)
    a2, b2 = ordered(a2, b2)
    even = ordered(a2, ordered(a0, b0)[1])[1]
    odd, above = ordered(ordered(a3, b3)[0], b1)
    third, fourth = ordered(even, odd)
    return third, fourth, ordered(above, b2)[0]


@inline
def _push_to_an_end(value: Pixel, low: Pixel, high: Pixel, odd: Any) -> tuple[Pixel, Any]:
    """Replace a value outside (low, high) by `low` and `high` in turn, starting with `low`.

    `odd` says whether an odd number has been replaced so far, and is returned updated.
    """
    outside = not is_between(value, low, high)
    return ((high if odd else low) if outside else value), odd ^ outside


@inline
def _balanced_neighbours(w: Window, low: Pixel, high: Pixel) -> tuple[Window, Any]:
    """The eight neighbours, with half of the noisy ones made `low` and half `high`.

    The median of the clean ones then lies at the middle ranks however many they are, so one fixed
    sorting network finds it. Also returns whether the number of noisy ones is odd.
    """
    a, odd = _push_to_an_end(w[0], low, high, False)
    b, odd = _push_to_an_end(w[1], low, high, odd)
    c, odd = _push_to_an_end(w[2], low, high, odd)
    d, odd = _push_to_an_end(w[3], low, high, odd)
    e, odd = _push_to_an_end(w[5], low, high, odd)
    f, odd = _push_to_an_end(w[6], low, high, odd)
    g, odd = _push_to_an_end(w[7], low, high, odd)
    h, odd = _push_to_an_end(w[8], low, high, odd)
    return (a, b, c, d, e, f, g, h), odd


@inline
def _count_extremes(window: Window, pepper: Pixel, salt: Pixel) -> tuple[Pixel, Pixel]:
    """How many are pepper and how many salt, in a window with no other finite value."""
    pixel = type(salt)
    known = salts = pixel(0)
    for value in window:
        known = pixel(known + pixel(is_finite(value)))
        salts = pixel(salts + pixel(is_finite(value) & (value >= salt)))
    return pixel(known - salts), salts


@inline
def _median_of_nine(w: Window) -> Pixel:
    """The median of the whole window, noisy pixels included."""
    third, fourth, _ = middle_ranks((w[0], w[1], w[2], w[3], w[5], w[6], w[7], w[8]))
    return clamp(w[CENTRE], third, fourth)


@inline
def _if_noisy(centre: Pixel, low: Pixel, high: Pixel, estimate: Pixel) -> Pixel:
    """The estimate if the centre is finite and outside (low, high); otherwise the centre."""
    return estimate if is_finite(centre) & (not is_between(centre, low, high)) else centre


class TrimmedMedianOrMean(NamedTuple):
    """MDBUTMF and IDBATMF: the clean neighbours' median, or else a vote, or else the mean."""

    pepper: Pixel
    salt: Pixel
    #: How many of the nine make a patch black or white. With 9, that is simply the mean.
    peppers_needed: Pixel
    salts_needed: Pixel

    def kept_range(self) -> None:
        """None: it keeps exactly the pixels between pepper and salt."""

    @staticmethod
    def apply(rule: Any, window: Window) -> Pixel:
        """The centre's new value."""
        pepper, salt = rule.pepper, rule.salt
        neighbours, odd = _balanced_neighbours(window, pepper, salt)
        third, fourth, _ = middle_ranks(neighbours)
        median = fourth if odd else midpoint(third, fourth)
        peppers, salts = _count_extremes(window, pepper, salt)
        fallback = mean_of_extremes(pepper, salt, peppers, salts)
        fallback = pepper if peppers >= rule.peppers_needed else fallback
        fallback = salt if salts >= rule.salts_needed else fallback
        return _if_noisy(window[CENTRE], pepper, salt, median if fourth < salt else fallback)


class TrimmedMedian(NamedTuple):
    """DBUTMF and the switching median: the clean neighbours' median, if there are any."""

    pepper: Pixel
    salt: Pixel

    def kept_range(self) -> None:
        """None: it keeps exactly the pixels between pepper and salt."""

    @staticmethod
    def apply(rule: Any, window: Window) -> Pixel:
        """The centre's new value."""
        neighbours, odd = _balanced_neighbours(window, rule.pepper, rule.salt)
        third, fourth, _ = middle_ranks(neighbours)
        median = fourth if odd else midpoint(third, fourth)
        centre = window[CENTRE]
        return _if_noisy(centre, rule.pepper, rule.salt, median if fourth < rule.salt else centre)


class ThresholdedTrimmedMedian(NamedTuple):
    """MDBUT: outside (low, high), the median of what is neither pepper nor salt, or the mean."""

    pepper: Pixel
    salt: Pixel
    low: Pixel
    high: Pixel

    def kept_range(self) -> tuple[Pixel, Pixel]:
        """The pixels strictly between these values stay as they are."""
        return self.low, self.high

    @staticmethod
    def apply(rule: Any, window: Window) -> Pixel:
        """The centre's new value. Unless it is pepper or salt, it counts towards the median."""
        pepper, salt = rule.pepper, rule.salt
        neighbours, odd = _balanced_neighbours(window, pepper, salt)
        centre, odd = _push_to_an_end(window[CENTRE], pepper, salt, odd)
        third, fourth, fifth = middle_ranks(neighbours)
        # These are ranks 4 and 5 of all nine.
        lower, upper = clamp(centre, third, fourth), clamp(centre, fourth, fifth)
        median = midpoint(lower, upper) if odd else lower
        peppers, salts = _count_extremes(window, pepper, salt)
        estimate = median if lower > pepper else mean_of_extremes(pepper, salt, peppers, salts)
        return _if_noisy(window[CENTRE], rule.low, rule.high, estimate)


class TrimmedMean(NamedTuple):
    """The switching mean: the clean neighbours' mean, if there are any."""

    pepper: Pixel
    salt: Pixel

    @staticmethod
    def apply(rule: Any, window: Window) -> Pixel:
        """The centre's new value."""
        centre = window[CENTRE]
        pixel = type(centre)
        total, count = widen(pixel(0)), 0
        for value in window:
            clean = is_between(value, rule.pepper, rule.salt)
            total += widen(value if clean else pixel(0))
            count += clean
        estimate = pixel(mean(total, count)) if count else centre
        return _if_noisy(centre, rule.pepper, rule.salt, estimate)


class MedianOrLeft(NamedTuple):
    """DBA: the median of all nine or, if that is noisy too, the left neighbour."""

    pepper: Pixel
    salt: Pixel

    @staticmethod
    def apply(rule: Any, window: Window) -> Pixel:
        """The centre's new value."""
        median = _median_of_nine(window)
        estimate = _if_noisy(median, rule.pepper, rule.salt, window[LEFT])
        return _if_noisy(window[CENTRE], rule.pepper, rule.salt, estimate)


class MedianOrProcessed(NamedTuple):
    """MDBA: the median of all nine or, if that is noisy too, the processed neighbours' mean."""

    pepper: Pixel
    salt: Pixel

    @staticmethod
    def apply(rule: Any, window: Window) -> Pixel:
        """The centre's new value."""
        median = _median_of_nine(window)
        total = widen(window[0]) + widen(window[1]) + widen(window[2]) + widen(window[LEFT])
        estimate = _if_noisy(median, rule.pepper, rule.salt, type(median)(mean(total, 4)))
        return _if_noisy(window[CENTRE], rule.pepper, rule.salt, estimate)
