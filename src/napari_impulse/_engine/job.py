"""Look at an input once, then run a method on its planes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from napari_impulse._core.apply import apply_filter
from napari_impulse._core.method import Group, Method
from napari_impulse._core.types import AnyArray, Array, Progress, ValueRange
from napari_impulse._engine.advice import advise
from napari_impulse._engine.arrays import native
from napari_impulse._engine.layout import Layout
from napari_impulse._engine.missing import NoData, count_missing, find_missing
from napari_impulse._engine.planes import Slot, map_planes
from napari_impulse._engine.remarks import Remarks
from napari_impulse._engine.source import Source
from napari_impulse._engine.working import WorkingForm, differs


@dataclass(frozen=True)
class _Survey:
    """The `Survey` that a method is given of a source."""

    source: Source
    is_mosaic: Callable[[], bool]

    def planes(self) -> list[Array]:
        return self.source.planes()

    def value_range(self) -> ValueRange:
        pepper, salt = self.source.value_range()
        return pepper - self.source.offset, salt - self.source.offset


@dataclass
class Job:
    """A method with all that it needs from the whole input, ready for any part of it."""

    method: Method
    value_range: ValueRange | None  # None if the method has no use for it
    nodata: NoData = ()
    mosaic: bool = False
    #: Gives remarks on the input. It is called only if someone wants to read them.
    advice: Callable[[], list[str]] = list

    def __post_init__(self) -> None:
        self._remarks = Remarks()

    @classmethod
    def plan(cls, method: Method, source: Source) -> "Job":
        """Settle the method, the value range and the mosaic for a source."""
        # The published and classic filters do just what their sources say, unless told otherwise.
        is_recommended = method.info.group is Group.RECOMMENDED
        mosaic = source.is_mosaic() if is_recommended else bool(source.mosaic)
        method = method.adapt(_Survey(source, lambda: mosaic))
        value_range = source.value_range() if method.needs_range else None
        advice = cache(partial(advise, source)) if is_recommended else list
        return cls(method, value_range, source.nodata, mosaic, advice)

    def run(
        self,
        image: AnyArray,
        layout: Layout,
        *,
        workers: int | None = None,
        progress: Progress | None = None,
        return_mask: bool = False,
    ) -> Any:
        """Filter the source, or a part of it. Returns the result, or (result, mask)."""
        method = self.method
        self._remarks = Remarks()
        return map_planes(
            partial(_filter, method, self.value_range, self.nodata, self.mosaic, self._remarks),
            image,
            layout,
            frames=method.compares_frames(),
            batches=method.takes_batches,
            workers=workers,
            progress=progress,
            return_mask=return_mask,
        )

    def describe(self, replaced: int, total: int) -> str:
        """The `finding` and the `remarks` of the latest run with `return_mask`, in one line.

        `total` counts all samples, the missing ones too.
        """
        measured = total - self._remarks.missing()
        return "; ".join([self.finding(replaced, measured), *self.remarks()])

    def finding(self, replaced: int, measured: int) -> str:
        """What a run found, such as "31% salt and pepper, filled by spline"."""
        if not replaced:
            # A method that has left something in doubt does not call the data clean.
            return "nothing replaced" if self._remarks.texts() else self.method.describe_unchanged()
        percent = np.format_float_positional(
            100 * replaced / measured, precision=2, fractional=False, trim="-"
        )
        return self.method.describe(f"{percent}%")

    def remarks(self) -> list[str]:
        """What else the user should know. A lazy run tells of the planes computed so far."""
        mosaic = ["raw colour mosaic, each colour treated by itself"] if self.mosaic else []
        return [*self._remarks.texts(), *mosaic, *self.advice()]


def _filter(
    method: Method,
    value_range: ValueRange | None,
    nodata: NoData,
    mosaic: bool,
    remarks: Remarks,
    slot: Slot,
) -> None:
    """Filter one slot, in the form that the kernels take."""
    pepper, salt = value_range or (0, 0)
    is_flat = value_range is not None and pepper == salt
    own_missing = slot.missing(nodata)
    if slot.mask is not None:
        remarks.record_missing(slot.index, count_missing(slot.image, own_missing))
    if is_flat or _is_constant(slot.image):
        slot.out[...] = slot.image
        return
    images = [slot.image, *slot.companions]
    missing = [own_missing, *(find_missing(frame, nodata) for frame in slot.companions)]
    form = WorkingForm.of(images, missing, value_range or ())
    if slot.context.batch and not _is_plain(form, slot.image.dtype):
        for plane in slot.unbatched():
            _filter(method, value_range, nodata, mosaic, remarks, plane)
        return
    entered, *neighbours = map(form.enter, images, missing)
    said: list[tuple[str, int]] = []
    context = replace(slot.context, neighbours=tuple(neighbours), mosaic=mosaic, listen=said.append)
    if value_range is not None:
        context = replace(context, pepper=pepper - form.offset, salt=salt - form.offset)
    result = form.buffer_for(slot.out)
    apply_filter(method, entered, result, context)
    form.leave(result, entered, slot.image, slot.out, keep=own_missing)
    remarks.record(slot.index, said)
    if slot.mask is not None:
        slot.mask[...] = differs(slot.out, slot.image)


def _is_plain(form: WorkingForm, dtype: np.dtype) -> bool:
    """Whether each plane of a batch would have this form by itself, and so the same result."""
    return form.dtype == native(dtype) or form == WorkingForm(np.dtype(np.uint16))


def _is_constant(image: Array) -> bool:
    first = image[:, :1, :1]
    return bool((image[:, :1] == first).all() and (image == first).all())
