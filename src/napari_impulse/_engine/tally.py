"""Sum up the progress of parts that run side by side."""

import threading
from collections.abc import Hashable

from napari_impulse._core.types import Progress


class Tally:
    """Tells a callback a share that never falls, one call at a time.

    Once the callback has raised, every later report raises too, so that all threads stop.
    """

    def __init__(self, callback: Progress | None, parts: int) -> None:
        if callback is not None and not callable(callback):
            raise TypeError(f"progress must be a function of one number; got {callback!r}.")
        self._callback = callback
        self._parts = parts
        self._finished = 0
        self._running: dict[Hashable, float] = {}
        self._told = 0.0
        self._error: BaseException | None = None
        self._lock = threading.Lock()

    def update(self, part: Hashable, share: float) -> None:
        """Note the share of a part that is done."""
        with self._lock:
            self._running[part] = share
            self._tell()

    def finish(self, part: Hashable) -> None:
        """Note that a part is done."""
        with self._lock:
            self._running.pop(part, None)
            self._finished += 1
            self._tell()

    def abort(self, error: BaseException) -> None:
        """Make every later report raise this error."""
        self._error = self._error or error

    def _tell(self) -> None:
        if self._error is not None:
            raise self._error
        if self._callback is None:
            return
        share = (self._finished + sum(self._running.values())) / self._parts
        self._told = min(1.0, max(self._told, share))
        try:
            self._callback(self._told)
        except BaseException as error:
            self._error = error
            raise
