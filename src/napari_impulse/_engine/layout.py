"""Which axes of an array are the image, the colours and the stack."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_impulse._limits import check_plane_size
from napari_impulse._types import AnyArray


@dataclass(frozen=True)
class Layout:
    shape: tuple[int, ...]
    axes: tuple[int, int]  # rows, columns
    rgb: bool  # whether the last axis holds colours

    @classmethod
    def of(
        cls, shape: Sequence[int], rgb: bool | None = None, axes: Sequence[int] | None = None
    ) -> "Layout":
        """Apply the defaults of `rgb` and `axes`, and check them against a shape."""
        shape = tuple(shape)
        last = len(shape) - 1
        plane = None if axes is None else _check_axes(axes, len(shape))
        may_be_colour = last >= 2 and shape[last] in (3, 4)
        if rgb is None:
            rgb = may_be_colour and last not in (plane or ())
        elif not isinstance(rgb, bool | np.bool_):
            raise TypeError(f"rgb must be True, False or None; got {rgb!r}.")
        if rgb and not may_be_colour:
            raise ValueError(
                f"rgb=True needs rows, columns and a last axis of length 3 or 4; got shape {shape}."
            )
        if plane is None:
            plane = (last - 2, last - 1) if rgb else (last - 1, last)
        elif rgb and last in plane:
            raise ValueError(f"axes={axes!r} includes the colour axis. Name the two image axes.")
        check_plane_size(shape[plane[0]], shape[plane[1]])
        return cls(shape, plane, bool(rgb))

    @property
    def stack_axes(self) -> tuple[int, ...]:
        return tuple(axis for axis in range(len(self.shape) - self.rgb) if axis not in self.axes)

    @property
    def stack_shape(self) -> tuple[int, ...]:
        return tuple(self.shape[axis] for axis in self.stack_axes)

    @property
    def plane_shape(self) -> tuple[int, int]:
        return self.shape[self.axes[0]], self.shape[self.axes[1]]

    @property
    def plane_count(self) -> int:
        return math.prod(self.stack_shape)

    @property
    def has_alpha(self) -> bool:
        return self.rgb and self.shape[-1] == 4

    def without_alpha(self, array: AnyArray) -> AnyArray:
        return array[..., :3] if self.has_alpha else array

    def images(self, array: AnyArray) -> AnyArray:
        """A view of shape (*stack, channels, rows, columns), without alpha."""
        array = self.without_alpha(array) if self.rgb else array[..., None]
        return array.transpose(*self.stack_axes, array.ndim - 1, *self.axes)


def _check_axes(axes: Sequence[int], ndim: int) -> tuple[int, int]:
    problem = f"axes must be two different axes of the {ndim}-dimensional image; got {axes!r}."
    try:
        numbers = [operator.index(axis) for axis in axes]
    except TypeError:
        raise TypeError(problem) from None
    if len(numbers) != 2 or not all(-ndim <= axis < ndim for axis in numbers):
        raise ValueError(problem)
    rows, columns = (axis % ndim for axis in numbers)
    if rows == columns:
        raise ValueError(problem)
    return rows, columns
