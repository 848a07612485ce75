"""Fill holes with a spline in tension."""

import numpy as np

from napari_impulse._method import Context, round_into
from napari_impulse._restore.solver import RING, find_runs, relax
from napari_impulse._restore.tiles import Tile, tiles_of
from napari_impulse._types import Array, Mask


def fill_spline(image: Array, holes: Mask, out: Array, context: Context) -> None:
    def fill(tile: Tile) -> None:
        out[tile.inner] = image[tile.inner]
        wanted, hidden = holes[tile.inner], holes[tile.outer]
        if not wanted.any() or hidden.all():
            return
        good = image[tile.outer][~hidden]
        low, high = float(good.min()), float(good.max())
        span = high - low or 1.0
        ring = ((0, 0), (RING, RING), (RING, RING))
        values = np.where(hidden, good.mean(dtype=float), image[tile.outer].astype(float))
        field, free = np.pad(((values - low) / span).astype(np.float32), ring), np.pad(hidden, ring)
        relax(field, free, find_runs(free), 0.15, np.eye(len(image), dtype=np.float32), 1e-4)
        found = field[:, RING:-RING, RING:-RING][tile.core][wanted].astype(float)
        out[tile.inner][wanted] = round_into(np.clip(found * span + low, low, high), out.dtype)

    context.map(fill, tiles_of(image.shape, 256, 16))
