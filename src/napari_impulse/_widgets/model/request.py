"""Take a step on a layer's data, and sum up what came of it. Runs off the GUI thread."""

from dataclasses import dataclass, replace
from importlib.metadata import version

import numpy as np
from napari.layers import Image

from napari_impulse._core.types import AnyArray, Array, Progress, ValueRange
from napari_impulse._engine.arrays import in_memory, is_lazy
from napari_impulse._engine.missing import count_missing, find_missing
from napari_impulse._engine.source import Source
from napari_impulse._engine.working import differs
from napari_impulse._io.chunks import within
from napari_impulse._widgets.model.contrast import Limits, limits_for_result
from napari_impulse._widgets.model.record import Record, Region, fingerprint, new_record
from napari_impulse._widgets.model.snapshot import Snapshot
from napari_impulse._widgets.model.steps import Denoising, PreparedStep, Step


class LayerSource(Source):
    """A part of a layer that has the value range of the whole."""

    def __init__(
        self, snapshot: Snapshot, region: Region, given: ValueRange | None, progress: Progress
    ) -> None:
        super().__init__(snapshot.data[region], value_range=given, **snapshot.source_options())
        self._snapshot, self._progress = snapshot, progress
        self._used = None if given is None else super().value_range()

    def value_range(self) -> ValueRange:
        """The user's range, or that of the whole layer."""
        self._used = self._used or self._snapshot.value_range(self._progress)
        return self._used

    @property
    def range_used(self) -> list[float] | None:
        """The range, if one was given or needed. A constant image has none that matters."""
        return None if self._used is None or len(set(self._used)) == 1 else list(self._used)


@dataclass(frozen=True)
class StepResult:
    """All that it takes to add a result to the viewer."""

    snapshot: Snapshot  # of the source
    data: AnyArray
    name: str
    record: Record
    #: Limits of its own, if impulses had stretched the source's.
    contrast: Limits | None

    def as_layer(self) -> Image:
        """A hidden layer that lies on the source and looks like it."""
        layer = self.snapshot.image_layer(self.data, self.name, self.record)
        layer.metadata.update(self.snapshot.metadata_for_results())
        if self.contrast:
            layer.contrast_limits = self.contrast
        return layer


@dataclass(frozen=True)
class Request:
    """A step to take on a layer, or on a region of it."""

    snapshot: Snapshot
    step: Step
    value_range: ValueRange | None = None
    region: Region | None = None

    def carry_out(self, progress: Progress) -> StepResult:
        """Prepare the step and run it."""
        source = self.source(progress)
        prepared = self.step.prepare(source)
        return self.run(prepared, source.range_used, progress)

    def source(self, progress: Progress) -> LayerSource:
        """What the step is prepared on."""
        return LayerSource(self.snapshot, self._region_to_read(), self.value_range, progress)

    def run(
        self, prepared: PreparedStep, value_range: list[float] | None, progress: Progress
    ) -> StepResult:
        """Run a prepared step. `value_range` is for the record."""
        snapshot = self.snapshot
        image, result = self._run_on_region(prepared, progress)
        before, after, shown = image, result, None
        if is_lazy(result):
            if not snapshot.is_stack:
                result = result.persist()  # or every pan of a multiscale layer filters it anew
            # Also compiles the kernels, which would otherwise happen on the GUI thread.
            shown = snapshot.this_slice(nearest=True)
            before, after = image[shown], result[shown]
            if snapshot.is_stack and isinstance(self.step, Denoising):
                # By itself, or the remarks would count the other planes of its chunk too.
                before, after = replace(self, region=shown)._run_on_region(prepared, progress)
        before, after = np.asarray(before), in_memory(after)
        record = new_record(
            self.step.action,
            snapshot.link,
            self.region,
            **self.step.fields(),
            origin=snapshot.origin,
            value_range=value_range,
            rgb=snapshot.rgb,
            axes=list(snapshot.axes),
            axis_names=list(snapshot.declared.axis_names),
            nodata=list(snapshot.nodata),
            mosaic=prepared.mosaic or snapshot.mosaic,
            fingerprint=fingerprint(result),
            version=version("napari-impulse"),
            summary=self._summary(prepared, before, after, shown),
        )
        contrast = limits_for_result(snapshot, before, np.asarray(after))
        return StepResult(snapshot, result, self._name(), record, contrast)

    def _run_on_region(
        self, prepared: PreparedStep, progress: Progress
    ) -> tuple[AnyArray, AnyArray]:
        """The region's pixels before and after. Only those of a whole layer may be lazy."""
        read = self._region_to_read()
        image = self.snapshot.data[read]
        if self.region is not None:
            image = in_memory(image)
        result = prepared.run(image, self.snapshot.layout(image.shape), progress=progress)
        if self.region is None:
            return image, result
        kept = within(self.region, read)
        return image[kept], result[kept]

    def _region_to_read(self) -> Region:
        """The region, with the frames beside it if the step compares with them."""
        if self.region is None or not self.step.compares_frames:
            return self.region or ()
        axis = self.snapshot.layout().require_frame_axis()
        return with_frames(self.region, self.snapshot.shape, axis)

    def _name(self) -> str:
        parts = [self.snapshot.name, self.step.title]
        if self.region is not None and self.snapshot.is_stack:
            parts.append(f"slice {self.snapshot.slice_name(self.region)}")
        return " · ".join(parts)

    def _summary(
        self, prepared: PreparedStep, before: Array, after: Array, shown: Region | None
    ) -> list[str]:
        """The lines under Apply. Of a lazy result, only the plane `shown` has been counted."""
        layout = self.snapshot.layout(before.shape)
        old, new = layout.images(before), layout.images(after)
        changed, measured = 0, old.size
        for index in np.ndindex(layout.stack_shape):
            plane = new[index]  # which holds any missing data that a repair has not filled
            changed += int(np.count_nonzero(differs(np.asarray(plane), old[index])))
            measured -= count_missing(plane, find_missing(plane, self.snapshot.nodata))
        noun = ("colour value" if layout.rgb else "pixel") + "s" * (changed != 1)
        verb = "changed" if self.step.action == "noise" else "replaced"
        percent = np.format_float_positional(
            100 * changed / max(measured, 1), 2, fractional=False, trim="-"
        )
        count = f"{changed:,} {noun} {verb} ({percent}%)"
        finding = prepared.finding(changed, measured)
        # "31% replaced by MDBUTMF" would only repeat the count and the layer's name.
        lines = [count] if "% replaced by" in finding else [finding, count]
        remarks = prepared.remarks()
        if shown is not None and self.snapshot.is_stack:
            lines[-1] += f" in slice {self.snapshot.slice_name(shown)}"
            remarks.append("the other slices are done as they are shown or saved")
        return [line[:1].upper() + line[1:] for line in (*lines, *remarks)]


def with_frames(region: Region, shape: tuple[int, ...], axis: int) -> Region:
    """Widen a region of one plane to the three frames along an axis that are compared."""
    start = max(0, min(region[axis].start - 1, shape[axis] - 3))
    return (*region[:axis], slice(start, start + 3), *region[axis + 1 :])
