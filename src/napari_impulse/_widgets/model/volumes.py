"""The volumes that a 3-D view shows of our lazy layers. napari would compute them in one go, on
the GUI thread; here they are computed beforehand, with progress, and put into the layer.
"""

import weakref
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from dask.array.core import slices_from_chunks
from napari import Viewer
from napari.layers import Layer

from napari_impulse._core.types import AnyArray, Array, Progress
from napari_impulse._engine.arrays import as_lazy, in_memory, is_lazy
from napari_impulse._widgets.model.record import Region, action_of, levels_of, trust_record
from napari_impulse._widgets.model.snapshot import displayed_axes, slider_position


@dataclass(frozen=True)
class Volume:
    """The part of a lazy layer's lowest level that a 3-D view shows."""

    lazy: AnyArray  # the whole level, with nothing computed
    region: Region

    def compute(self, progress: Progress) -> Array:
        """May be called on any thread."""
        return load(self.lazy[self.region], progress)

    def put_into(self, layer: Layer, pixels: Array) -> None:
        """Give the layer equal data that hold these pixels, and no earlier ones, in memory."""
        level = _with_part(self.lazy, self.region, as_lazy(pixels, self.lazy[self.region].chunks))
        with layer.events.data.blocker():  # no value changes, so nothing need be measured again
            layer.data = [*levels_of(layer)[:-1], level] if layer.multiscale else level
        trust_record(layer)
        _LOADED[layer] = layer.data, self


#: For each layer: the data object that holds a computed volume, and which volume that is.
_LOADED: weakref.WeakKeyDictionary[Layer, tuple[Any, Volume]] = weakref.WeakKeyDictionary()


def missing_volume(viewer: Viewer, layer: Layer) -> Volume | None:
    """What has to be computed before a layer of ours can be shown, if anything."""
    if viewer.dims.ndisplay < 3 or layer.ndim < 3 or action_of(layer) is None:
        return None
    levels = levels_of(layer)
    if not is_lazy(levels[-1]):
        return None
    region = [slice(0, size) for size in levels[-1].shape[: layer.ndim]]
    for axis, index in enumerate(slider_position(viewer, layer)):
        if axis not in displayed_axes(viewer, layer, 3):
            size = levels[-1].shape[axis]
            index = min(max(round(index * size / levels[0].shape[axis]), 0), size - 1)
            region[axis] = slice(index, index + 1)
    data, loaded = _LOADED.get(layer, (None, None))
    if loaded is None or data is not layer.data:
        return Volume(levels[-1], tuple(region))
    return None if loaded.region == tuple(region) else Volume(loaded.lazy, tuple(region))


def load(lazy: AnyArray, progress: Progress) -> Array:
    """Compute a dask array chunk by chunk, so that it can be cancelled."""
    loaded = np.empty(lazy.shape, lazy.dtype)
    parts = slices_from_chunks(lazy.chunks)
    for done, part in enumerate(parts):
        progress(done / len(parts))
        chunk = in_memory(lazy[part])
        if np.ma.isMaskedArray(chunk):
            loaded = np.ma.asarray(loaded)
        loaded[part] = chunk
    return loaded


def _with_part(whole: AnyArray, region: Region, part: AnyArray, axis: int = 0) -> AnyArray:
    """A dask array in which a region is taken from `part`. Assigning would still compute it."""
    if axis == len(region):
        return part
    before, inside, after = (
        whole[(*[slice(None)] * axis, cut)]
        for cut in (slice(region[axis].start), region[axis], slice(region[axis].stop, None))
    )
    pieces = [before, _with_part(inside, region, part, axis + 1), after]
    return da.concatenate([piece for piece in pieces if piece.size], axis)
