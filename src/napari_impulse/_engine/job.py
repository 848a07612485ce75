"""Look at an input once, then run a method on its planes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from napari_impulse._engine.arrays import as_image, native
from napari_impulse._engine.layout import Layout
from napari_impulse._engine.planes import Slot, map_planes
from napari_impulse._engine.value_range import check_value_range, infer_value_range
from napari_impulse._engine.working import (
    WorkingForm,
    bridge_gaps,
    differs,
    find_gaps,
    suits_kernels,
)
from napari_impulse._method import Method
from napari_impulse._threads import count_workers
from napari_impulse._types import AnyArray, Array, Progress, ValueRange

_SURVEYED_PLANES = 4


class Source:
    """A checked input, and a `Survey` of it. Reads data only when asked, and only once."""

    def __init__(
        self,
        image: Any,
        *,
        value_range: Any = None,
        rgb: bool | None = None,
        axes: Sequence[int] | None = None,
        workers: int | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.image = as_image(image)
        self.layout = Layout.of(self.image.shape, rgb, axes)
        self._scan = partial(infer_value_range, workers=count_workers(workers), progress=progress)
        self._range = (
            None if value_range is None else check_value_range(value_range, self.image.dtype)
        )
        self._planes: list[Array] = []

    def value_range(self) -> ValueRange:
        if self._range is None:
            self._range = self._scan(self.layout.without_alpha(self.image))
        return self._range

    def planes(self) -> list[Array]:
        if not self._planes:
            images, stack = self.layout.images(self.image), self.layout.stack_shape
            # Along the stack's diagonal: a stride through it could meet one channel only.
            count = min(_SURVEYED_PLANES, max(stack, default=1))
            for step in range(count):
                index = tuple((2 * step + 1) * size // (2 * count) for size in stack)
                self._planes.append(np.asarray(images[index], native(images.dtype)))
        return self._planes


@dataclass(frozen=True)
class _Shifted:
    """A `Survey` of integers, moved so near to zero that they keep their detail as floats."""

    source: Source

    @cached_property
    def _form(self) -> WorkingForm:
        return WorkingForm.of(self.source.planes())

    def planes(self) -> list[Array]:
        return [self._form.enter(plane) for plane in self.source.planes()]

    def value_range(self) -> ValueRange:
        pepper, salt = self.source.value_range()
        return pepper - self._form.offset, salt - self._form.offset


def _outgrows_floats(dtype: np.dtype) -> bool:
    return dtype.kind in "iu" and dtype.itemsize == 8


@dataclass(frozen=True)
class Job:
    """A method with all that it needs from the whole input, ready for any part of it."""

    method: Method
    value_range: ValueRange | None  # None if the method has no use for it

    @classmethod
    def plan(cls, method: Method, source: Source) -> "Job":
        method = method.adapt(_Shifted(source) if _outgrows_floats(source.image.dtype) else source)
        return cls(method, source.value_range() if method.needs_range else None)

    def run(
        self,
        image: AnyArray,
        layout: Layout,
        *,
        workers: int | None = None,
        progress: Progress | None = None,
        return_mask: bool = False,
    ) -> Any:
        if math.prod(layout.plane_shape) <= self.method.unthreaded_pixels:
            workers = 1
        return map_planes(
            self._filter,
            image,
            layout,
            frame_axis=self._frame_axis(layout),
            batches=self.method.takes_batches and suits_kernels(image.dtype),
            workers=workers,
            progress=progress,
            return_mask=return_mask,
        )

    def describe(self, replaced: int, total: int) -> str:
        """What a run found, such as "31% salt and pepper, filled by spline"."""
        if not replaced:
            return "no impulse noise found"
        percent = np.format_float_positional(
            100 * replaced / total, precision=2, fractional=False, trim="-"
        )
        return self.method.describe(f"{percent}%")

    def _frame_axis(self, layout: Layout) -> int | None:
        number = self.method.frame_axis()
        if number is not None and (count := (*layout.stack_shape, 1)[number]) < 3:
            raise ValueError(
                f"Comparing frames needs at least 3 along the stack's first axis; it has {count}. "
                "If each frame is a file, open their folder in napari, or give the command --stack."
            )
        return number

    def _filter(self, slot: Slot) -> None:
        pepper, salt = self.value_range or (0, 0)
        is_flat = self.value_range is not None and pepper == salt
        if is_flat or (not self.method.takes_batches and _is_constant(slot.image)):
            slot.out[...] = slot.image
            return
        form = WorkingForm.of([slot.image, *slot.companions], self.value_range or ())
        entered, *neighbours = map(form.enter, (slot.image, *slot.companions))
        image, gaps = entered, None
        if not self.method.handles_gaps:
            gaps = find_gaps(entered)
            image = entered if gaps is None else bridge_gaps(entered)
            neighbours = [bridge_gaps(frame) for frame in neighbours]
        context = replace(slot.context, neighbours=tuple(neighbours))
        if self.value_range is not None:
            context = replace(context, pepper=pepper - form.offset, salt=salt - form.offset)
        result = form.buffer_for(slot.out)
        self.method.filter_image(image, result, context)
        if gaps is not None:
            result[gaps] = entered[gaps]
        form.leave(result, entered, slot.image, slot.out)
        if slot.mask is not None:
            slot.mask[...] = differs(slot.out, slot.image)


def _is_constant(image: Array) -> bool:
    first = image[:, :1, :1]
    return bool((image[:, :1] == first).all() and (image == first).all())
