"""What the widgets do to a layer, in terms of arrays. All of it runs off the GUI thread."""

import zlib
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, ClassVar, Protocol

import numpy as np

from napari_impulse._engine.arrays import is_lazy
from napari_impulse._engine.job import Job, Source
from napari_impulse._engine.layout import Layout
from napari_impulse._engine.working import differs
from napari_impulse._io.chunks import within
from napari_impulse._method import Method
from napari_impulse._noise import Noise
from napari_impulse._parameters import parameters_of
from napari_impulse._repair import repair
from napari_impulse._types import AnyArray, Progress, ValueRange
from napari_impulse._widgets.layers import Snapshot
from napari_impulse._widgets.record import Record, Region, new_record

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


class Plan(Protocol):
    """A step that has looked at its source. The engine's `Job` is one."""

    def run(self, image: AnyArray, layout: Layout, *, progress: Progress | None) -> AnyArray: ...

    def describe(self, replaced: int, total: int) -> str: ...


class Step(Protocol):
    action: ClassVar[str]

    @property
    def title(self) -> str:
        """What it adds to a layer's name."""

    @property
    def frame_axis(self) -> int | None:
        """The stack axis along which it compares frames, if any."""

    def fields(self) -> Record:
        """What it adds to a layer's record."""

    def plan(self, source: Source) -> Plan: ...


@dataclass(frozen=True)
class Denoising:
    action: ClassVar[str] = "denoise"
    method: Method

    @property
    def title(self) -> str:
        changes = ", ".join(f"{name}={value}" for name, value in non_default(self.method).items())
        return self.method.info.title + (f" ({changes})" if changes else "")

    @property
    def frame_axis(self) -> int | None:
        return self.method._frame_axis()

    def fields(self) -> Record:
        return {"method": self.method.info.key, "parameters": _values(self.method)}

    def plan(self, source: Source) -> Plan:
        return Job.plan(self.method, source)


@dataclass(frozen=True)
class Noising:
    action: ClassVar[str] = "noise"
    frame_axis: ClassVar[None] = None
    noise: Noise
    seed: int

    @property
    def title(self) -> str:
        return self.noise.describe()

    def fields(self) -> Record:
        return {"parameters": _values(self.noise), "seed": self.seed}

    def plan(self, source: Source) -> Plan:
        return _NoisePlan(self, source.value_range())


@dataclass(frozen=True)
class _NoisePlan:
    step: Noising
    value_range: ValueRange

    def run(self, image: AnyArray, layout: Layout, *, progress: Progress | None) -> AnyArray:
        # `add_noise` takes no axes, and the same seed must give the same noise there.
        pepper, salt = self.value_range
        given = self.value_range if pepper < salt else None
        source = Source(image, value_range=given, rgb=layout.rgb)
        return self.step.noise.add_to(source, self.step.seed, progress=progress)

    def describe(self, replaced: int, total: int) -> str:
        return f"{self.step.title}, seed {self.step.seed}"


@dataclass(frozen=True)
class Repairing:
    """A step that needs no look at its source, and so is its own plan."""

    action: ClassVar[str] = "repair"
    frame_axis: ClassVar[None] = None
    method: Method
    labels: AnyArray
    link: Record  # to the Labels layer
    per_channel: bool  # whether labels are sums of `CHANNEL_BITS`

    @property
    def title(self) -> str:
        return f"repaired by {Denoising(self.method).title}"

    def fields(self) -> Record:
        mask = {**self.link, "per_channel": self.per_channel, "checksum": checksum(self.labels)}
        return {**Denoising(self.method).fields(), "mask": mask}

    def plan(self, source: Source) -> Plan:
        return self

    def run(self, image: AnyArray, layout: Layout, *, progress: Progress | None) -> AnyArray:
        mask = self.labels
        if not is_lazy(mask) and not mask.any():
            raise ValueError(f"{self.link['name']} is empty. Paint over the bad pixels first.")
        if self.per_channel:
            mask = mask[..., None] & np.array(CHANNEL_BITS[: image.shape[-1]], np.uint8)
        return repair(image, mask, self.method, rgb=layout.rgb, axes=layout.axes, progress=progress)

    def describe(self, replaced: int, total: int) -> str:
        return f"filled by {self.method.info.title}"


#: What red, green, blue and alpha add to a label in the mask of a colour image.
CHANNEL_BITS = (1, 2, 4, 0)


@dataclass(frozen=True)
class Product:
    """All that it takes to add a result to the viewer."""

    snapshot: Snapshot
    data: AnyArray
    name: str
    record: Record
    #: Limits that suit the result, if the impulses were what had set the source's.
    contrast: tuple[float, float] | None


@dataclass(frozen=True)
class Order:
    """A step to take on a layer, or on a region of it."""

    snapshot: Snapshot
    step: Step
    value_range: ValueRange | None = None
    region: Region | None = None

    def carry_out(self, progress: Progress) -> Product:
        source = self.source(progress)
        plan = self.step.plan(source)
        return self.run(plan, source.range_used, progress)

    def source(self, progress: Progress) -> LayerSource:
        return LayerSource(self.snapshot, self._with_frames(), self.value_range, progress)

    def run(self, plan: Plan, value_range: list[float] | None, progress: Progress) -> Product:
        snapshot, read = self.snapshot, self._with_frames()
        image = snapshot.data[read]
        if self.region is not None:
            image = np.asarray(image)
        layout = Layout.of(image.shape, snapshot.rgb, snapshot.axes)
        result = plan.run(image, layout, progress=progress)
        if self.region is not None:
            kept = within(self.region, read)
            image, result = image[kept], result[kept]
        before, after = image, result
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
            summary=self._summary(plan, before, after, is_lazy(result) and snapshot.is_stack),
        )
        contrast = _tighter_limits(before, after, snapshot.look["contrast_limits"])
        return Product(snapshot, result, self._name(), record, contrast)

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
            index = (str(self.region[axis].start) for axis in self.snapshot.stack_axes)
            parts.append("slice " + ", ".join(index))
        return " · ".join(parts)

    def _summary(self, plan: Plan, before: AnyArray, after: AnyArray, one_slice: bool) -> list[str]:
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
        count = f"{changed:,} {noun} {verb} ({percent}%)" + " in one slice" * one_slice
        finding = plan.describe(changed, old.size)
        if "replaced by" in finding:  # which the count says too
            finding = self.step.title
        return [finding[:1].upper() + finding[1:], count]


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


def checksum(labels: AnyArray) -> int | None:
    """Tells whether a mask has been painted on. A lazy one cannot be."""
    return None if is_lazy(labels) else zlib.crc32(np.ascontiguousarray(labels).data)


def non_default(owner: Any) -> dict[str, Any]:
    values = _values(owner)
    return {p.name: values[p.name] for p in parameters_of(owner) if values[p.name] != p.default}


def _values(owner: Any) -> dict[str, Any]:
    return {spec.name: getattr(owner, spec.name) for spec in parameters_of(owner)}


def _tighter_limits(
    before: AnyArray, after: AnyArray, limits: list[float]
) -> tuple[float, float] | None:
    old, new = (
        (float(np.fmin.reduce(array, None)), float(np.fmax.reduce(array, None)))
        for array in (before, after)
    )
    shown = min(old[1] - old[0], limits[1] - limits[0])
    return new if 0 < new[1] - new[0] < _DIM * shown else None
