"""Score one layer against another, off the GUI thread."""

from dataclasses import dataclass

import numpy as np

from napari_impulse._engine.progress import stage
from napari_impulse._scores import score
from napari_impulse._types import AnyArray, Progress, ValueRange
from napari_impulse._widgets.model.snapshot import Scope, Snapshot

#: For each slice's number, or for "" alone: its scores, or why it has none.
Scores = dict[str, dict[str, float] | str]


@dataclass(frozen=True)
class Pair:
    reference: Snapshot
    image: Snapshot
    noisy: Snapshot | None
    scope: str
    value_range: ValueRange | None
    is_difference: bool

    @property
    def key(self) -> object:
        """Equal for as long as the scores hold, if no layer's data change."""
        layers = [part for part in (self.reference, self.image, self.noisy) if part is not None]
        places = tuple(part.position for part in layers) if self.scope == Scope.SLICE else ()
        ids = tuple(part.link["id"] for part in layers)
        return ids, places, self.reference.axes, self.scope, self.value_range

    def measure(self, progress: Progress | None) -> Scores:
        if self.image.link["id"] == self.reference.link["id"]:
            return {"": "The reference"}
        if self.is_difference:
            return {"": "A difference, not an image to compare"}
        try:
            return self._measure(progress)
        except (ValueError, TypeError, OSError) as error:
            return {"": str(error)}

    def _measure(self, progress: Progress | None) -> Scores:
        arrays = [self._cut(self.reference), self._cut(self.image)]
        if arrays[1].shape != arrays[0].shape:
            found, wanted = (
                "×".join(map(str, part.data.shape)) for part in (self.image, self.reference)
            )
            raise ValueError(f"Its shape is {found}, not {wanted}")
        if self.noisy is not None and self.noisy.data.shape in (
            self.image.data.shape,
            self.reference.data.shape,
        ):
            arrays.append(self._cut(self.noisy))
        low, high = self.value_range or self.reference.value_range(progress)
        parts = self._slices() if self.scope == Scope.EACH else {"": ()}
        return {
            name: score(
                *(array[where] for array in arrays),
                data_range=(high - low) or None,
                rgb=self.reference.rgb,
                axes=self.reference.axes,
                progress=stage(progress, done / len(parts), (done + 1) / len(parts)),
            )
            for done, (name, where) in enumerate(parts.items())
        }

    def _cut(self, snapshot: Snapshot) -> AnyArray:
        return snapshot.data[snapshot.this_slice()] if self.scope == Scope.SLICE else snapshot.data

    def _slices(self) -> dict[str, tuple[slice, ...]]:
        shape, axes = self.reference.shape, self.reference.stack_axes
        slices = {}
        for index in np.ndindex(*(shape[axis] for axis in axes)):
            where = [slice(None)] * len(shape)
            for axis, number in zip(axes, index, strict=True):
                where[axis] = slice(number, number + 1)
            slices[", ".join(map(str, index))] = tuple(where)
        return slices
