"""A parallel loop for kernels that release the GIL."""

import os
import threading
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")


def count_workers(workers: int | None) -> int:
    """Check a number of threads; None means one for each core that we may use."""
    if workers is None:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if isinstance(workers, bool) or not isinstance(workers, Integral):
        raise TypeError(f"workers must be a whole number, or None for all cores; got {workers!r}.")
    if workers < 1:
        raise ValueError(f"workers must be at least 1, or None for all cores; got {workers}.")
    return int(workers)


def thread_map(function: Callable[[T], R], items: Sequence[T], workers: int) -> list[R]:
    """Return ``[function(item) for item in items]``. The first error stops all threads.

    Unlike an executor, this puts the calling thread to work and makes no future for each item,
    which counts when a whole image takes a millisecond.
    """
    if workers == 1 or len(items) < 2:
        return [function(item) for item in items]
    results: list[Any] = [None] * len(items)
    errors: list[BaseException] = []
    pending = iter(range(len(items)))
    lock = threading.Lock()

    def work() -> None:
        try:
            while not errors:
                with lock:
                    index = next(pending, None)
                if index is None:
                    return
                results[index] = function(items[index])
        except BaseException as error:  # Ctrl-C too
            errors.append(error)

    helpers = [threading.Thread(target=work) for _ in range(min(workers, len(items)) - 1)]
    for helper in helpers:
        helper.start()
    work()
    for helper in helpers:
        helper.join()
    if errors:
        raise errors[0]
    return results
