"""Parallel loops for kernels that release the GIL."""

import heapq
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from graphlib import TopologicalSorter
from numbers import Integral
from typing import Any, TypeVar

from napari_impulse._core.types import Progress

T = TypeVar("T")
R = TypeVar("R")
Task = TypeVar("Task", bound=tuple[int, ...])

_default_workers: int | None = None


@contextmanager
def limit_workers(workers: int) -> Iterator[None]:
    """Change what ``workers=None`` means for the whole process, as the command's --workers does."""
    global _default_workers
    before, _default_workers = _default_workers, count_workers(workers)
    try:
        yield
    finally:
        _default_workers = before


def count_workers(workers: int | None) -> int:
    """Check a number of threads; None means one for each core that we may use."""
    workers = _default_workers if workers is None else workers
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

    Unlike an executor's `map`, this puts the calling thread to work and makes no future for each
    item, which counts when a whole image takes a millisecond.
    """
    if workers == 1 or len(items) < 2:
        return [function(item) for item in items]
    results: list[Any] = [None] * len(items)
    errors: list[BaseException] = []
    pending = iter(range(len(items)))
    lock = threading.Lock()

    def work() -> None:
        """Take items until none is left, or any thread has failed."""
        try:
            while not errors:
                with lock:
                    index = next(pending, None)
                if index is None:
                    return
                results[index] = function(items[index])
        except BaseException as error:  # Ctrl-C too
            errors.append(error)

    _work_together(work, min(workers, len(items)))
    if errors:
        raise errors[0]
    return results


def run_graph(
    function: Callable[[Task], object],
    graph: Mapping[Task, Iterable[Task]],
    workers: int,
    report: Progress,
) -> None:
    """Call a function on each key of `graph`, once the keys that it maps to are done.

    Any thread takes the lowest task that is ready, and sleeps while none is. So a thread whose
    core is busy delays only the task that it has begun. `report` is told the share that is done.
    The first error stops all threads.
    """
    order = TopologicalSorter({task: graph.keys() & earlier for task, earlier in graph.items()})
    order.prepare()
    ready = sorted(order.get_ready())
    errors: list[BaseException] = []
    changed = threading.Condition()
    finished = 0

    def work() -> None:
        """Take tasks as they become ready, until all are done or any thread has failed."""
        nonlocal finished
        try:
            while True:
                with changed:
                    changed.wait_for(lambda: ready or errors or not order.is_active())
                    if errors or not ready:
                        return
                    task = heapq.heappop(ready)
                    changed.notify(len(ready))
                function(task)
                with changed:
                    order.done(task)
                    for freed in order.get_ready():
                        heapq.heappush(ready, freed)
                    finished += 1
                report(finished / len(graph))
        except BaseException as error:  # Ctrl-C too
            errors.append(error)
        finally:
            with changed:
                changed.notify_all()

    _work_together(work, min(workers, len(graph)))
    if errors:
        raise errors[0]


def _work_together(work: Callable[[], None], workers: int) -> None:
    """Call `work` on this thread and, at the same time, on ``workers - 1`` others.

    Any one call must be able to do all of the work. A helper that has not begun by the time that
    this thread's call returns is therefore not waited for.
    """
    helpers = []
    with suppress(RuntimeError):  # Python is shutting down, or can start no more threads
        for _ in range(workers - 1):
            helpers.append(_pool(os.getpid()).submit(work))
    work()
    for helper in helpers:
        if not helper.cancel():
            helper.result()


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """The helper threads. They are kept, since starting one makes its caller wait for a free core.

    A thread is added only when none is idle. A forked process has none of its parent's threads,
    so it gets a pool of its own.
    """
    return ThreadPoolExecutor(max_workers=1024, thread_name_prefix="napari-impulse")
