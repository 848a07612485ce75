"""Arithmetic on pixels of any type, for use inside kernels.

numba widens every integer result to 64 bits, which would cut a vector of 64 pixels to 8. So each
intermediate is cast back to the pixel type. Integers round half up; floats are not rounded.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, overload

from napari_impulse._core.jit import inline

#: A value of the image's dtype.
Pixel = Any
Function = Callable[..., Any]


def for_floats(float_version: Function) -> Callable[[Function], Function]:
    """Compile the decorated function if its first argument is an integer, else this one."""

    def register(integer_version: Function) -> Function:
        def choose(*arguments: Any) -> Function:
            return float_version if isinstance(arguments[0], types.Float) else integer_version

        overload(integer_version, strict=False, jit_options={"error_model": "numpy"})(choose)
        return integer_version

    return register


@intrinsic
def reinterpret(_: Any, value: Any, like: Any) -> Any:
    """``reinterpret(value, like)``: the same bits, in the type of `like`, which is as wide."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(like))

    return like(value, like), generate


@inline
def ordered(a: Pixel, b: Pixel) -> tuple[Pixel, Pixel]:
    """Two values, the smaller first."""
    return (a if a < b else b), (b if a < b else a)


@inline
def clamp(value: Pixel, low: Pixel, high: Pixel) -> Pixel:
    """The value, or the end of [low, high] that it lies beyond."""
    value = value if value > low else low
    return value if value < high else high


@for_floats(lambda value, low, high: (value > low) & (value < high))
def is_between(value: Pixel, low: Pixel, high: Pixel) -> Any:
    """Whether low < value < high. An unsigned difference wraps around, so one comparison does."""
    pixel = type(value)
    least = pixel(low + pixel(1))
    return pixel(value - least) < pixel(high - least)


@for_floats(lambda value: abs(value) < np.inf)
def is_finite(value: Pixel) -> bool:
    """Whether a value is neither NaN nor infinite."""
    return True


@for_floats(lambda low, high: low * type(low)(0.5) + high * type(low)(0.5))
def midpoint(low: Pixel, high: Pixel) -> Pixel:
    """The mean of two pixels. In this form it cannot overflow, and compiles to one instruction."""
    pixel = type(low)
    return pixel(pixel(low | high) - pixel(pixel(low ^ high) >> 1))


@for_floats(lambda value: np.float64(value))
def widen(value: Pixel) -> Any:
    """The value in a type that can hold a sum of many."""
    return np.int64(value)


@for_floats(lambda total, count: total / count)
def mean(total: Any, count: int) -> Any:
    """The mean of `count` widened values that add up to `total`."""
    return (2 * total + count) // (2 * count)


def _mean_of_float_extremes(pepper: Pixel, salt: Pixel, peppers: Pixel, salts: Pixel) -> Pixel:
    """`mean_of_extremes` for floats, whose windows may hold fewer than nine finite values."""
    sixteen = type(salt)(16)  # an exact scale that keeps the sum from overflowing
    return (peppers * (pepper / sixteen) + salts * (salt / sixteen)) / (peppers + salts) * sixteen


@for_floats(_mean_of_float_extremes)
def mean_of_extremes(pepper: Pixel, salt: Pixel, peppers: Pixel, salts: Pixel) -> Pixel:
    """The mean of a 3×3 window that holds so many peppers and salts, and nothing else."""
    pixel = type(salt)
    # The sum would overflow the pixel type, so the span is divided first.
    span, nine = pixel(salt - pepper), pixel(9)
    whole, rest = pixel(span // nine), pixel(span % nine)
    return pixel(pepper + pixel(salts * whole) + pixel(pixel(salts * rest + pixel(4)) // nine))
