"""Share a progress callback out among the stages of a task."""

from typing import overload

from napari_impulse._core.types import Progress


@overload
def stage(progress: Progress, start: float, stop: float) -> Progress: ...
@overload
def stage(progress: Progress | None, start: float, stop: float) -> Progress | None: ...
def stage(progress: Progress | None, start: float, stop: float) -> Progress | None:
    """The callback for a stage that makes up this stretch of the whole."""
    if not callable(progress):
        return progress
    return lambda share: progress(start * (1 - share) + stop * share)


@overload
def nth_stage(progress: Progress, index: int, count: int) -> Progress: ...
@overload
def nth_stage(progress: Progress | None, index: int, count: int) -> Progress | None: ...
def nth_stage(progress: Progress | None, index: int, count: int) -> Progress | None:
    """The callback for one of `count` equal stages, counted from 0."""
    return stage(progress, index / count, (index + 1) / count)
