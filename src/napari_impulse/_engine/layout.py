"""Which axes of an array are the image, the colours and the stack."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_impulse._core.limits import check_plane_size
from napari_impulse._core.types import AnyArray

#: What files and layers call the axes, in lower case.
_TIME = {"t", "time", "times", "frame", "frames", "utc", "mjd"}
_DEPTH = {"z", "depth", "slice", "slices", "plane", "planes"}
_CHANNELS = {
    *("c", "ch", "channel", "channels", "s", "band", "bands", "wavelength", "lambda", "frequency"),
    *("wave", "awav", "wavn", "freq", "velo", "vrad", "vopt", "stokes"),  # as FITS spells them
}
#: A pixel is compared with two other frames.
_LEAST_FRAMES = 3


@dataclass(frozen=True)
class Layout:
    """The roles of an array's axes."""

    shape: tuple[int, ...]
    axes: tuple[int, int]  # rows, columns
    rgb: bool  # whether the last axis holds colours
    names: tuple[str, ...] = ()  # of the leading axes, in lower case

    @classmethod
    def of(
        cls,
        shape: Sequence[int],
        rgb: bool | None = None,
        axes: Sequence[int] | None = None,
        names: Sequence[str] | None = None,
    ) -> "Layout":
        """Apply the defaults of `rgb` and `axes`, and check them against a shape.

        `names` label the axes from the first on, such as "CTYX" or ("channel", "time", "y", "x").
        They tell only where the frames and the channels are. Unknown names count for nothing.
        """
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
            plane = _default_axes(shape[:-1] if rgb else shape)
        elif rgb and last in plane:
            raise ValueError(f"axes={axes!r} includes the colour axis. Name the two image axes.")
        check_plane_size(shape[plane[0]], shape[plane[1]])
        return cls(shape, plane, bool(rgb), tuple(str(name).lower() for name in names or ()))

    @property
    def channel_axes(self) -> tuple[int, ...]:
        """The stack axes that are named as channels."""
        return self._stack_axes_named(_CHANNELS)

    @property
    def frame_axis(self) -> int | None:
        """The axis along which frames are compared, if there is one that is long enough.

        That is time, or else depth, or else the first that is neither channels nor of length 1.
        """
        named = self._stack_axes_named(_TIME) + self._stack_axes_named(_DEPTH)
        others = [
            axis
            for axis in self.stack_axes
            if axis not in named + self.channel_axes and self.shape[axis] > 1
        ]
        return next((a for a in (*named, *others[:1]) if self.shape[a] >= _LEAST_FRAMES), None)

    def require_frame_axis(self) -> int:
        """`frame_axis`, or an error that says why there is none."""
        if self.frame_axis is not None:
            return self.frame_axis
        sizes = [self.shape[axis] for axis in self.stack_axes if axis not in self.channel_axes]
        count = next((size for size in sizes if size > 1), 1)
        raise ValueError(
            f"Comparing frames needs at least {_LEAST_FRAMES} along time, depth or the stack's "
            f"first axis; it has {count}. {'Channels are no frames. ' * bool(self.channel_axes)}"
            "If each frame is a file, open their folder in napari, or give the command --stack."
        )

    def _stack_axes_named(self, names: set[str]) -> tuple[int, ...]:
        return tuple(
            a for a, name in enumerate(self.names) if name in names and a in self.stack_axes
        )

    @property
    def stack_axes(self) -> tuple[int, ...]:
        """The axes that hold independent planes."""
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
        """A view of all but the alpha channel."""
        return array[..., :3] if self.has_alpha else array

    def images(self, array: AnyArray) -> AnyArray:
        """A view of shape (*stack, channels, rows, columns), without alpha."""
        array = self.without_alpha(array) if self.rgb else array[..., None]
        return array.transpose(*self.stack_axes, array.ndim - 1, *self.axes)


def _default_axes(shape: tuple[int, ...]) -> tuple[int, int]:
    """The last two axes, but none of length 1 while a longer one is free."""
    rows, columns = sorted(sorted(range(len(shape)), key=lambda axis: shape[axis] > 1)[-2:])
    return rows, columns


def _check_axes(axes: Sequence[int], ndim: int) -> tuple[int, int]:
    """A user's two image axes, counted from 0."""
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
