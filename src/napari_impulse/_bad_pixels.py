"""`find_bad_pixels`: the map of a detector's lasting faults."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import Any

import numpy as np

from napari_impulse._engine.arrays import is_lazy
from napari_impulse._engine.job import Job, Source
from napari_impulse._engine.layout import Layout
from napari_impulse._engine.progress import Tally
from napari_impulse._method import Method
from napari_impulse._threads import count_workers
from napari_impulse._types import AnyArray, Mask, Progress
from napari_impulse.methods._registry import as_method

#: A stack in memory is filtered in pieces of about this many pixels for each thread.
_PIECE_PIXELS = 2**21
#: Each call to dask costs time that grows with the whole graph, so there are not many.
_MOST_LAZY_PIECES = 50


def find_bad_pixels(
    stack: Any,
    method: str | Method = "hot-pixels",
    *,
    rgb: bool | None = None,
    axes: Sequence[int] | None = None,
    nodata: float | Sequence[float] | None = None,
    mosaic: bool | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Mask:
    """Find the pixels that are bad in most frames of a stack.

    Parameters
    ----------
    stack : array
        As for `denoise`. Every plane is a frame, so all should come from one detector. It is read
        piece by piece, and may be larger than the memory.
    method : str or Method
        What judges each frame: a pixel is bad there if this method would replace it.
    rgb, axes, nodata, mosaic, workers, progress
        As for `denoise`.

    Returns
    -------
    bad : numpy array of bool
        Of the shape of one plane, as `repair` takes it. True where a pixel, or one of its
        colours, is bad in more than half of the frames.

    Examples
    --------
    >>> import numpy as np
    >>> stack = np.random.default_rng(0).poisson(100, (5, 64, 64))
    >>> stack[:, 10, 20] = 4000  # a hot pixel
    >>> stack[2, 30, 40] = 4000  # a cosmic ray
    >>> np.argwhere(find_bad_pixels(stack)).tolist()
    [[10, 20]]
    """
    method = as_method(method)
    if method.compares_frames():
        raise ValueError(
            "A method that compares frames spares the pixels that are always bad. "
            "Leave compare_frames off."
        )
    source = Source(stack, rgb=rgb, axes=axes, nodata=nodata, mosaic=mosaic, workers=workers)
    image, layout = source.image, source.layout
    job = Job.plan(method, source)
    pieces = _pieces(image, layout, count_workers(workers))
    tally = Tally(progress, len(pieces))
    votes = np.zeros((), np.uint32)
    for number, piece in enumerate(image[index] for index in pieces):
        shaped = replace(layout, shape=piece.shape)
        _, mask = job.run(piece, shaped, workers=workers, return_mask=True)
        votes = votes + np.asarray(mask.sum(axis=layout.stack_axes, dtype=np.uint32))
        tally.finish(number)
    bad: Mask = votes > layout.plane_count // 2
    return np.asarray(bad.any(axis=-1)) if layout.rgb else bad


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
