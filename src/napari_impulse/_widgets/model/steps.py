"""What the widgets do to a layer, in terms of arrays. All of it runs off the GUI thread."""

import zlib
from dataclasses import dataclass
from itertools import starmap
from typing import Any, ClassVar, Protocol

import numpy as np

from napari_impulse._engine.arrays import is_lazy
from napari_impulse._engine.job import Job, Source
from napari_impulse._engine.layout import Layout
from napari_impulse._method import Method
from napari_impulse._noise import Noise
from napari_impulse._parameters import parameters_of
from napari_impulse._repair import repair
from napari_impulse._types import AnyArray, Progress, ValueRange
from napari_impulse._widgets.model.record import Record

#: What red, green, blue and alpha add to a label in the mask of a colour image.
CHANNEL_BITS = (1, 2, 4, 0)


class PreparedStep(Protocol):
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

    def plan(self, source: Source) -> PreparedStep: ...


@dataclass(frozen=True)
class Denoising:
    action: ClassVar[str] = "denoise"
    method: Method

    @property
    def title(self) -> str:
        changes = ", ".join(starmap(_in_words, non_default(self.method).items()))
        return self.method.info.title + (f" ({changes})" if changes else "")

    @property
    def frame_axis(self) -> int | None:
        return self.method.frame_axis()

    def fields(self) -> Record:
        return {"method": self.method.info.key, "parameters": _values(self.method)}

    def plan(self, source: Source) -> PreparedStep:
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

    def plan(self, source: Source) -> PreparedStep:
        return _PreparedNoise(self, source.value_range())


@dataclass(frozen=True)
class _PreparedNoise:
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

    def plan(self, source: Source) -> PreparedStep:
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


def checksum(labels: AnyArray) -> int | None:
    """Tells whether a mask has been painted on. A lazy one cannot be."""
    return None if is_lazy(labels) else zlib.crc32(np.ascontiguousarray(labels).data)


def non_default(owner: Any) -> dict[str, Any]:
    values = _values(owner)
    return {p.name: values[p.name] for p in parameters_of(owner) if values[p.name] != p.default}


def _in_words(name: str, value: Any) -> str:
    words = name.replace("_", " ")
    if isinstance(value, bool):
        return words if value else f"{words} off"
    return f"{words} {value:g}" if isinstance(value, float) else f"{words} {value}"


def _values(owner: Any) -> dict[str, Any]:
    return {spec.name: getattr(owner, spec.name) for spec in parameters_of(owner)}
