"""Put results into the viewer, show what changed in them, and flip between before and after."""

import contextlib
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from dask.array.core import slices_from_chunks
from napari import Viewer
from napari.layers import Image, Labels, Layer

from napari_impulse._engine.arrays import is_lazy
from napari_impulse._engine.working import differs
from napari_impulse._method import Method
from napari_impulse._types import AnyArray, Array, Progress
from napari_impulse._widgets.model.record import (
    RESULTS,
    action_of,
    lineage,
    link_to,
    new_record,
    record_of,
    region_of,
    source_of,
)
from napari_impulse._widgets.model.request import Request, Result
from napari_impulse._widgets.model.snapshot import Snapshot, add_layer, full_resolution
from napari_impulse._widgets.model.steps import CHANNEL_BITS, Repairing

FLIP_KEY = "Shift-B"
#: A lazy mask of up to so many pixels is computed, so that it can be painted on.
_PAINTABLE_PIXELS = 2**28
#: For each result that is flipped to "before": the layers that were hidden for that.
_HIDDEN: weakref.WeakKeyDictionary[Layer, weakref.WeakSet[Layer]] = weakref.WeakKeyDictionary()


def add_result(viewer: Viewer, result: Result) -> Image:
    layer = add_layer(viewer, result.snapshot.image_layer(result.data, result.name, result.record))
    source = source_of(viewer.layers, layer)
    # A layer with added noise has its clean source's contrast, which is right as it is.
    if result.contrast and source is not None and action_of(source) != "noise":
        layer.contrast_limits = source.contrast_limits = result.contrast  # both, to compare them
    if source is not None and _shines_through(layer):
        source.visible = False
    return layer


def _shines_through(layer: Layer) -> bool:
    """Whether the source would show in this result, as a channel of a composite does."""
    return layer.blending in ("additive", "minimum") and not record_of(layer).get("region")


def flip(viewer: Viewer, layer: Layer) -> None:
    """Show a result's source in its place, or the result again."""
    source = source_of(viewer.layers, layer)
    if source is None:
        return
    if layer.visible:
        above = viewer.layers[viewer.layers.index(source) + 1 :]
        root = lineage(viewer.layers, source)[-1]
        kin = [other for other in above if lineage(viewer.layers, other)[-1] is root]
        _HIDDEN[layer] = weakref.WeakSet([layer, *(other for other in kin if other.visible)])
        for other in _HIDDEN[layer]:
            other.visible = False
        source.visible = True
    else:
        for other in _HIDDEN.pop(layer, [layer]):
            other.visible = True
        source.visible = not _shines_through(layer)


def bind_flip_key(viewer: Viewer) -> None:
    with contextlib.suppress(ValueError):  # bound already, by us or by the user
        viewer.bind_key(FLIP_KEY, _flip_current)


def _flip_current(viewer: Viewer) -> None:
    """Flip between before and after."""
    layers = list(reversed(viewer.layers))
    previews = [layer for layer in layers if action_of(layer) == "preview"]
    results = [
        layer for layer in (*viewer.layers.selection, *layers) if action_of(layer) in RESULTS
    ]
    if previews or results:
        flip(viewer, (previews or results)[0])


@dataclass(frozen=True)
class Change:
    """A result beside its source. The methods work on any thread, and return what makes a layer."""

    before: AnyArray
    result: Snapshot

    @classmethod
    def of(cls, viewer: Viewer, layer: Image) -> "Change":
        source, result = source_of(viewer.layers, layer), Snapshot.of(viewer, layer)
        before = source and full_resolution(source)[region_of(record_of(layer)) or ()]
        if before is None or before.shape != result.data.shape:
            raise ValueError(f"The layer that {layer.name} was made from is gone or has changed.")
        return cls(before, result)

    def mask(self, progress: Progress) -> Callable[[], Labels]:
        labels = differs(self.result.data, self.before).astype(np.uint8)
        if self.result.rgb:
            bits = np.array(CHANNEL_BITS[: labels.shape[-1]], np.uint8)
            labels = (labels * bits).sum(-1, dtype=np.uint8)
        if is_lazy(labels) and labels.size <= _PAINTABLE_PIXELS:
            labels = _load(labels, progress)
        record = new_record("mask", self.result.link, per_channel=self.result.rgb)

        def make() -> Labels:
            layer = self.result.labels_layer(labels, f"{self.result.name} · changed", record)
            layer.selected_label = sum(CHANNEL_BITS) if self.result.rgb else 1
            return layer

        return make

    def difference(self) -> Callable[[], Image]:
        """Source minus result: what was taken away. For colour, the mean of the channels."""
        after = self.result.data
        dtype = np.result_type(after.dtype, np.float32)
        with np.errstate(invalid="ignore", over="ignore"):
            removed = self.before.astype(dtype) - after.astype(dtype)
        if self.result.rgb:
            removed = removed[..., :3].mean(-1)
        reach = _typical_size(np.asarray(removed[self.result.this_slice(nearest=True)]))
        name = f"{self.result.name} · difference"
        look = {"colormap": "gray", "contrast_limits": (-reach, reach), "gamma": 1}
        record = new_record("difference", self.result.link)
        return lambda: self.result.image_layer(
            removed, name, record, rgb=False, blending="translucent", **look
        )


def _load(lazy: AnyArray, progress: Progress) -> Array:
    loaded = np.empty(lazy.shape, lazy.dtype)
    parts = slices_from_chunks(lazy.chunks)
    for done, part in enumerate(parts):
        progress(done / len(parts))
        loaded[part] = lazy[part]
    return loaded


def _typical_size(differences: Array) -> float:
    """A contrast limit at which most differences show, however tall the tallest."""
    sizes = np.abs(differences[np.isfinite(differences) & (differences != 0)])
    return float(np.percentile(sizes, 75)) if sizes.size else 1.0


def repair_order(viewer: Viewer, image: Image, mask: Labels, method: Method) -> Request:
    """Repair an image where a mask is painted. The mask of one slice repairs that slice."""
    # A copy, or painting on would change a run that is under way, or a lazy result.
    snapshot, labels = Snapshot.of(viewer, image), full_resolution(mask).copy()
    masked = source_of(viewer.layers, mask)
    region = None
    if masked is not None and labels.shape != snapshot.shape:
        region = region_of(record_of(masked))
    per_channel = snapshot.rgb and record_of(mask).get("per_channel", False)
    return Request(snapshot, Repairing(method, labels, link_to(mask), per_channel), region=region)


def grid_of(viewer: Viewer) -> Any:
    return getattr(viewer, "canvas", viewer).grid  # it moved in napari 0.9


def side_by_side(viewer: Viewer, layers: list[Image]) -> None:
    """Show these layers alone, in napari's grid, each under its name."""
    for layer in viewer.layers:
        layer.visible = layer in layers
    for layer in layers:
        viewer.layers.move(viewer.layers.index(layer), len(viewer.layers))
    grid = grid_of(viewer)
    grid.stride, grid.enabled = 1, True
    # Older versions of napari have no such overlay.
    captions = [layer.name_overlay for layer in layers if hasattr(layer, "name_overlay")]
    for caption in captions:
        caption.update({"visible": True, "font_size": 7})

    def leave_grid() -> None:
        """Or the captions would pile up over an image of a thumbnail's size."""
        grid.events.enabled.disconnect(leave_grid)
        for caption in captions:
            caption.visible = False
        viewer.reset_view()

    grid.events.enabled.connect(leave_grid, position="last")
    viewer.reset_view()
