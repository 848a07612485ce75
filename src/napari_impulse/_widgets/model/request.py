"""Take a step on a layer's data, and sum up what came of it. Runs off the GUI thread."""

from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from napari_impulse._engine.arrays import is_lazy
from napari_impulse._engine.job import Source
from napari_impulse._engine.layout import Layout
from napari_impulse._engine.working import differs
from napari_impulse._io.chunks import within
from napari_impulse._types import AnyArray, Progress, ValueRange
from napari_impulse._widgets.model.record import Record, Region, new_record
from napari_impulse._widgets.model.snapshot import Snapshot
from napari_impulse._widgets.model.steps import PreparedStep, Step

#: A result that spans less than this share of its source's contrast limits gets new ones.
_DIM = 0.7


class LayerSource(Source):
    """A part of a layer that has the value range of the whole."""

    def __init__(
        self, snapshot: Snapshot, region: Region, given: ValueRange | None, progress: Progress
    ) -> None:
        image = snapshot.data[region]
        super().__init__(image, value_range=given, rgb=snapshot.rgb, axes=snapshot.axes)
        self._scan = lambda _: snapshot.value_range(progress)  # type: ignore[assignment]

    @property
    def range_used(self) -> list[float] | None:
        """The range, if one was given or needed. That of a constant image is of no account."""
        return None if self._range is None or len(set(self._range)) == 1 else list(self._range)


@dataclass(frozen=True)
class Result:
    """All that it takes to add a result to the viewer."""

    snapshot: Snapshot
    data: AnyArray
    name: str
    record: Record
    #: Limits that suit the result, if the impulses were what had set the source's.
    contrast: tuple[float, float] | None


@dataclass(frozen=True)
class Request:
    """A step to take on a layer, or on a region of it."""

    snapshot: Snapshot
    step: Step
    value_range: ValueRange | None = None
    region: Region | None = None

    def carry_out(self, progress: Progress) -> Result:
        source = self.source(progress)
        plan = self.step.plan(source)
        return self.run(plan, source.range_used, progress)

    def source(self, progress: Progress) -> LayerSource:
        return LayerSource(self.snapshot, self._with_frames(), self.value_range, progress)

    def run(
        self, plan: PreparedStep, value_range: list[float] | None, progress: Progress
    ) -> Result:
        snapshot, read = self.snapshot, self._with_frames()
        image = snapshot.data[read]
        if self.region is not None:
            image = np.asarray(image)
        layout = Layout.of(image.shape, snapshot.rgb, snapshot.axes)
        result = plan.run(image, layout, progress=progress)
        if self.region is not None:
            kept = within(self.region, read)
            image, result = image[kept], result[kept]
        before, after, shown = image, result, None
        if is_lazy(result):
            if not snapshot.is_stack:
                result = result.persist()  # or every pan of a multiscale layer filters it anew
            # Also compiles the kernels, which would otherwise happen on the GUI thread.
            shown = snapshot.this_slice(nearest=True)
            before, after = np.asarray(image[shown]), np.asarray(result[shown])
        record = new_record(
            self.step.action,
            snapshot.link,
            self.region,
            **self.step.fields(),
            origin=snapshot.origin,
            value_range=value_range,
            rgb=snapshot.rgb,
            axes=list(snapshot.axes),
            version=version("napari-impulse"),
            summary=self._summary(plan, before, after, shown),
        )
        contrast = _tighter_limits(before, after, snapshot.look["contrast_limits"])
        return Result(snapshot, result, self._name(), record, contrast)

    def _with_frames(self) -> Region:
        """The region, with the frames beside it if the step compares with them."""
        if self.region is None:
            return ()
        return with_frames(
            self.region, self.snapshot.shape, self.snapshot.axes, self.step.frame_axis
        )

    def _name(self) -> str:
        parts = [self.snapshot.name, self.step.title]
        if self.region is not None and self.snapshot.is_stack:
            parts.append(self._slice_name(self.region))
        return " · ".join(parts)

    def _slice_name(self, region: Region) -> str:
        return "slice " + ", ".join(str(region[axis].start) for axis in self.snapshot.stack_axes)

    def _summary(
        self, plan: PreparedStep, before: AnyArray, after: AnyArray, shown: Region | None
    ) -> list[str]:
        layout = Layout.of(before.shape, self.snapshot.rgb, self.snapshot.axes)
        old, new = layout.images(before), layout.images(after)
        changed = sum(
            int(np.count_nonzero(differs(new[index], old[index])))
            for index in np.ndindex(layout.stack_shape)
        )
        noun = ("colour value" if layout.rgb else "pixel") + "s" * (changed != 1)
        verb = "changed" if self.step.action == "noise" else "replaced"
        percent = np.format_float_positional(
            100 * changed / old.size, 2, fractional=False, trim="-"
        )
        count = f"{changed:,} {noun} {verb} ({percent}%)"
        finding = plan.describe(changed, old.size)
        if "replaced by" in finding:  # which the count says too
            finding = self.step.title
        lines = [finding[:1].upper() + finding[1:], count]
        if shown is not None and self.snapshot.is_stack:
            lines[1] += f" in {self._slice_name(shown)}"
            lines.append("The other slices are done as they are shown or saved.")
        return lines


def with_frames(
    region: Region, shape: tuple[int, ...], axes: Any, frame_axis: int | None
) -> Region:
    """Widen a region to the three frames that a method with a `frame_axis` needs to see."""
    stack_axes = [axis for axis in range(len(region)) if axis not in axes]
    if frame_axis is None or frame_axis >= len(stack_axes):
        return region
    axis = stack_axes[frame_axis]
    start = max(0, min(region[axis].start - 1, shape[axis] - 3))
    return (*region[:axis], slice(start, start + 3), *region[axis + 1 :])


def _tighter_limits(
    before: AnyArray, after: AnyArray, limits: list[float]
) -> tuple[float, float] | None:
    old, new = (
        (float(np.fmin.reduce(array, None)), float(np.fmax.reduce(array, None)))
        for array in (before, after)
    )
    shown = min(old[1] - old[0], limits[1] - limits[0])
    return new if 0 < new[1] - new[0] < _DIM * shown else None
