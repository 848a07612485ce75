"""The progress bar of a dock, with Cancel."""

import math
import time

from magicgui.widgets import Container, ProgressBar

from napari_impulse._widgets.controls.background import BackgroundRunner
from napari_impulse._widgets.controls.basic import Note, button, row
from napari_impulse._widgets.model.compiling import is_compiling

#: The note on compiling outlasts the gaps between one kernel and the next.
_LINGER_SECONDS = 0.5


class CompilingNote(Note):
    """Says why the user is waiting, while numba compiles."""

    def __init__(self) -> None:
        super().__init__()
        self._last_seen = -math.inf

    def watch(self, runner: BackgroundRunner) -> None:
        """Show whenever this runner's work has to wait for the compiler."""
        runner.progressed.connect(self._on_progress)
        runner.busy_changed.connect(self._on_busy)

    def _on_progress(self, _: float) -> None:
        if is_compiling():
            self._last_seen = time.monotonic()
        text = "Compiling, this once…" * (time.monotonic() < self._last_seen + _LINGER_SECONDS)
        if text != self.value:
            self.say(text)

    def _on_busy(self, busy: bool) -> None:
        if not busy:
            self._last_seen = -math.inf
            self.say()


class ProgressRow(Container):
    """Shows while any of the runners that it watches is busy."""

    def __init__(self) -> None:
        self._runners: list[BackgroundRunner] = []
        self.bar, self.compiling = ProgressBar(max=100), CompilingNote()
        self.cancel = button("Cancel", "Stop this run.", self._cancel)
        super().__init__(
            widgets=[row(self.bar, self.cancel), self.compiling], labels=False, visible=False
        )
        self.margins = (0, 0, 0, 0)

    def watch(self, runner: BackgroundRunner) -> None:
        """Show this runner's progress too, and let Cancel stop it."""
        self._runners.append(runner)
        self.compiling.watch(runner)
        runner.busy_changed.connect(self._on_busy)
        runner.progressed.connect(self._on_progress)

    def _cancel(self) -> None:
        for runner in self._runners:
            if runner.busy:
                runner.cancel()

    def _on_busy(self, _: bool) -> None:
        self.visible = any(runner.busy for runner in self._runners)

    def _on_progress(self, share: float) -> None:
        # With no maximum the bar just moves, as it should while kernels compile.
        self.bar.native.setMaximum(100 if share else 0)
        self.bar.native.setValue(round(100 * share))
