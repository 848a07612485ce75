"""Read through arrays plane by plane, in bounded memory."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from napari_impulse._core.threads import count_workers, thread_map
from napari_impulse._core.types import AnyArray, Progress
from napari_impulse._engine.arrays import as_lazy, in_memory, is_lazy
from napari_impulse._engine.layout import Layout
from napari_impulse._engine.planes import whole_plane_chunks
from napari_impulse._engine.tally import Tally

R = TypeVar("R")

#: Each call to dask costs time that grows with the whole graph, so there are not many.
_MOST_CALLS = 50


def scan_planes(
    function: Callable[..., R],
    arrays: Sequence[AnyArray],
    layout: Layout,
    progress: Progress | None = None,
) -> list[R]:
    """Collect what a function makes of each (channels, rows, columns) of equal-shaped arrays."""
    lazy = next((array for array in arrays if is_lazy(array)), None)
    if lazy is None:
        return _scan_in_memory(function, layout, count_workers(None), progress, *arrays)
    chunks = whole_plane_chunks(lazy, layout)
    blocks = [as_lazy(array, chunks) for array in arrays]
    scan = partial(_scan_in_memory, function, layout, 1, None)
    return [result for block in scan_chunks(scan, blocks, progress) for result in block]


def scan_chunks(
    function: Callable[..., R],
    arrays: Sequence[AnyArray],
    progress: Progress | None = None,
    is_enough: Callable[[R], bool] = lambda _: False,
) -> list[R]:
    """Collect what a function makes of each chunk of equally chunked dask arrays."""
    import dask

    chunks = list(zip(*(array.to_delayed().ravel() for array in arrays), strict=True))
    step = max(count_workers(None), -(-len(chunks) // _MOST_CALLS))
    starts = range(0, len(chunks), step)
    tally = Tally(progress, len(starts))
    task = dask.delayed(function)
    results: list[R] = []
    for start in starts:
        results += dask.compute(*(task(*chunk) for chunk in chunks[start : start + step]))
        tally.finish(start)
        if any(map(is_enough, results[start:])):
            break
    return results


def _scan_in_memory(
    function: Callable[..., R],
    layout: Layout,
    workers: int,
    progress: Progress | None,
    *arrays: Any,
) -> list[R]:
    layout = replace(layout, shape=arrays[0].shape)
    stacks = [layout.images(in_memory(array)) for array in arrays]
    tally = Tally(progress, layout.plane_count)

    def visit(index: tuple[int, ...]) -> R:
        result = function(*(stack[index] for stack in stacks))
        tally.finish(index)
        return result

    return thread_map(visit, list(np.ndindex(layout.stack_shape)), workers)
