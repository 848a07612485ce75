"""Add up a stack's frames, and what a method replaces in them, in one pass and bounded memory."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, product

import numpy as np

from napari_impulse._core.threads import count_workers
from napari_impulse._core.types import AnyArray, Array, Mask, Progress
from napari_impulse._engine.arrays import is_lazy
from napari_impulse._engine.job import Job
from napari_impulse._engine.layout import Layout
from napari_impulse._engine.missing import NoData, find_missing
from napari_impulse._engine.source import Source
from napari_impulse._engine.tally import Tally

#: A stack in memory is filtered in pieces of about this many pixels for each thread.
_PIECE_PIXELS = 2**21
#: Each call to dask costs time that grows with the whole graph, so there are not many.
_MOST_LAZY_PIECES = 50


@dataclass(frozen=True)
class FrameSums:
    """Figures for each pixel over the frames that measured it, as (channels, rows, columns)."""

    frames: Array
    replaced: Array  # in how many of them the method replaced it
    mean: Array  # less a constant; NaN without a frame
    error: Array  # the standard error of the mean; 0 with fewer than two frames


def sum_frames(job: Job, source: Source, progress: Progress | None = None) -> FrameSums:
    """Run a job on every plane of its source, and keep only the sums."""
    image, layout = source.image, source.layout
    add_up = partial(_add_up, layout, source.nodata, _typical_value(source))
    pieces = _pieces(image, layout, count_workers(source.workers))
    tally = Tally(progress, len(pieces))
    sums = np.zeros((4, 3 if layout.rgb else 1, *layout.plane_shape))
    for number, piece in enumerate(image[index] for index in pieces):
        shaped = replace(layout, shape=piece.shape)
        _, mask = job.run(piece, shaped, workers=source.workers, return_mask=True)
        if is_lazy(piece):
            sums += _add_up_lazily(add_up, piece, mask, sums.shape)
        else:
            add_up(piece, mask, sums)
        tally.finish(number)
    frames, replaced, mean, squares = sums
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        mean /= frames
        variance = (squares / frames - mean**2) / (frames - 1)
        error = np.sqrt(np.where(frames > 1, variance, 0).clip(0))
        # Single precision halves the memory that judging a large plane takes.
        return FrameSums(*(part.astype(np.float32) for part in (frames, replaced, mean, error)))


def _typical_value(source: Source) -> float:
    """A value to subtract before squaring, so that a large offset does not swamp the variance."""
    row = source.planes()[0][0, source.layout.plane_shape[0] // 2]
    known = row[np.isfinite(row)]
    return float(np.median(known)) + source.offset if known.size else 0.0


def _add_up(
    layout: Layout, nodata: NoData, typical: float, piece: Array, mask: Mask, sums: Array
) -> Array:
    """Add a piece's frames, replacements, values and squares to the four sums, and return them."""
    layout = replace(layout, shape=piece.shape)
    images, masks = layout.images(piece), layout.images(mask)
    for index in np.ndindex(layout.stack_shape):
        values = np.subtract(np.asarray(images[index]), typical, dtype=np.float64)
        known = np.isfinite(values)
        if (missing := find_missing(images[index], nodata)) is not None:
            known &= ~missing
        values[~known] = 0
        sums[0] += known
        sums[1] += masks[index]
        with np.errstate(over="ignore"):
            sums[2] += values
            sums[3] += np.square(values, out=values)
    return sums


def _add_up_lazily(
    add_up: partial[Array], piece: AnyArray, mask: AnyArray, shape: tuple[int, ...]
) -> Array:
    """The sums of a dask array, added in pairs so that few of them exist at a time."""
    import dask

    chunks = zip(
        piece.rechunk(mask.chunks).to_delayed(optimize_graph=False).ravel(),
        mask.to_delayed(optimize_graph=False).ravel(),
        strict=True,
    )
    parts = [dask.delayed(_sums_of_chunk)(add_up, *chunk, shape) for chunk in chunks]
    while len(parts) > 1:
        parts = [sum(parts[i + 1 : i + 2], parts[i]) for i in range(0, len(parts), 2)]
    return np.asarray(parts[0].compute())


def _sums_of_chunk(
    add_up: partial[Array], chunk: Array, mask: Mask, shape: tuple[int, ...]
) -> Array:
    return add_up(chunk, mask, np.zeros(shape))


def _pieces(image: AnyArray, layout: Layout, threads: int) -> list[tuple[slice, ...]]:
    """Indices that cut a stack into groups of whole planes."""
    cuts = [[0, size] for size in image.shape]
    if not is_lazy(image):
        room = threads * max(1, _PIECE_PIXELS // math.prod(layout.plane_shape))
        for axis in reversed(layout.stack_axes):
            step = min(room, image.shape[axis])
            cuts[axis][:1] = range(0, image.shape[axis], step)
            room //= step
    elif layout.stack_axes:
        # dask streams through a piece by itself; the cuts only serve the progress.
        axis = max(layout.stack_axes, key=image.numblocks.__getitem__)
        starts = np.cumsum([0, *image.chunks[axis][:-1]]).tolist()
        cuts[axis][:1] = starts[:: max(threads, -(-len(starts) // _MOST_LAZY_PIECES))]
    return list(product(*([slice(*ends) for ends in pairwise(bounds)] for bounds in cuts)))
