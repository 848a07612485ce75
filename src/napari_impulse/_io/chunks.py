"""Cut an array into blocks that follow each other as the pixels do in a file."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

Region: TypeAlias = tuple[slice, ...]


def whole(shape: Sequence[int]) -> Region:
    """The region that covers all of an array."""
    return tuple(slice(0, size) for size in shape)


def page_chunks(shape: Sequence[int], page_start: int, samples: int) -> tuple[int, ...]:
    """The shape of a run of whole pages: as many as fit into so many samples, or one."""
    chunks = list(shape)
    room = samples // math.prod(shape[page_start:])
    for axis in reversed(range(page_start)):
        chunks[axis] = max(1, min(room, shape[axis]))
        room //= shape[axis]
    return tuple(chunks)


def cells(region: Region, chunks: Sequence[int]) -> Iterator[Region]:
    """The parts into which a grid cuts a region, in C order."""
    cuts = [
        [
            slice(max(start, span.start), min(start + step, span.stop))
            for start in range(span.start - span.start % step, span.stop, step)
        ]
        for span, step in zip(region, chunks, strict=True)
    ]
    return itertools.product(*cuts)


def within(part: Region, region: Region) -> Region:
    """Where a part lies in a block that holds just this region."""
    return tuple(
        slice(inner.start - outer.start, inner.stop - outer.start)
        for inner, outer in zip(part, region, strict=True)
    )
