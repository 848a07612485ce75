"""The live preview: the visible part of this slice, in one temporary layer."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from magicgui.widgets import CheckBox
from napari import Viewer
from napari.layers import Image
from qtpy.QtCore import QTimer

from napari_impulse._widgets.controls.background import BackgroundRunner, Run
from napari_impulse._widgets.controls.basic import Note, tip
from napari_impulse._widgets.model.record import KEY, Region, action_of, find, region_of, source_of
from napari_impulse._widgets.model.request import Request, Result
from napari_impulse._widgets.model.snapshot import add_layer, visible_part
from napari_impulse._widgets.model.steps import PreparedStep

#: What the preview takes over from its source whenever it changes there.
FOLLOWED = ("contrast_limits", "colormap", "gamma")
_DELAY_MS = 40
#: The window's edges snap outwards to this grid, and then one step further: a short pan needs no
#: new run, and the window's border, where a filter lacks neighbours, is off the canvas.
_GRID = 64
_LONGEST_SIDE = 2048


class Preview:
    def __init__(
        self, viewer: Viewer, runner: BackgroundRunner, order: Callable[[], Request], note: Note
    ) -> None:
        self._viewer, self._runner, self._order, self._note = viewer, runner, order, note
        self._layer: Image | None = None
        self._request: object = None
        self._planned: tuple[object, PreparedStep] | None = None
        self._timer = QTimer(runner)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._update)
        self.switch = CheckBox(
            text="Preview",
            tooltip=tip("Show the result for the visible part of this slice, as you go."),
        )
        self.switch.changed.connect(self._on_switched)

    def refresh(self, *_: object) -> None:
        """Note that controls, sliders or the view may have changed."""
        if self.switch.value and not self._timer.isActive():
            self._timer.start(_DELAY_MS)

    def forget(self) -> None:
        """Note that the data have changed."""
        self._request = self._planned = None
        self.refresh()

    def stop(self) -> None:
        self.switch.value = False

    def check_layer(self) -> None:
        """Deleting the temporary layer switches the preview off."""
        if self._layer is not None and self._layer not in self._viewer.layers:
            self._layer = None
            self.stop()

    def _on_switched(self, on: bool) -> None:
        self.forget()
        if not on:
            self._timer.stop()
            self._runner.cancel()
            self._note.say()
            self._remove_layer()

    def _update(self) -> None:
        try:
            order = self._order()
            snapshot = order.snapshot
            source = find(self._viewer.layers, snapshot.link["id"])
            window = _window(visible_part(source, snapshot), snapshot.shape, snapshot.axes)
        except (ValueError, TypeError) as error:
            self._fail(str(error))
            return
        self._match_look()
        # Planned as Apply would be, so that `auto` decides the same, and only once.
        subject = (snapshot.link["id"], snapshot.axes, order.step, order.value_range, order.region)
        if (subject, window) == self._request:
            return
        self._request = subject, window

        def work(run: Run) -> Result:
            planned = self._planned
            if planned is None or planned[0] != subject:
                planned = self._planned = subject, order.step.plan(order.source(run.progress))
            return replace(order, region=window).run(planned[1], None, run.progress)

        if self._layer is None:
            self._note.say("Preparing the preview…")
        self._runner.start(work, self._show, self._fail)

    def _show(self, result: Result) -> None:
        snapshot, record = result.snapshot, {**result.record, "action": "preview"}
        layer = self._layer
        if (
            layer is not None
            and layer.metadata[KEY]["source"]["id"] == snapshot.link["id"]
            and layer.ndim == len(snapshot.shape)
        ):
            layer.metadata[KEY] = record
            layer.data = result.data
            layer.translate = snapshot.placed_at(region_of(record))["translate"]
        else:
            self._add_layer(result, record)
        self._note.say("Preview: " + "\n".join(record["summary"]))

    def _add_layer(self, result: Result, record: dict[str, Any]) -> None:
        layers = self._viewer.layers
        self._remove_layer()
        for other in [layer for layer in layers if action_of(layer) == "preview"]:
            layers.remove(other)
        snapshot = replace(result.snapshot, levels=result.snapshot.levels[:1])
        selected = list(layers.selection)
        self._layer = snapshot.image_layer(result.data, "Preview", record, blending="translucent")
        add_layer(self._viewer, self._layer)
        layers.selection = selected

    def _match_look(self) -> None:
        source = self._layer and source_of(self._viewer.layers, self._layer)
        if source is not None:
            for name in FOLLOWED:
                setattr(self._layer, name, getattr(source, name))

    def _fail(self, message: str) -> None:
        self._request = None
        self._runner.cancel()
        self._remove_layer()
        self._note.say(message)

    def _remove_layer(self) -> None:
        layer, self._layer = self._layer, None
        if layer is not None and layer in self._viewer.layers:
            self._viewer.layers.remove(layer)


def _window(visible: Region, shape: tuple[int, ...], axes: tuple[int, int]) -> Region:
    window = list(visible)
    for axis in axes:
        start = max(0, (visible[axis].start // _GRID - 1) * _GRID)
        stop = min(shape[axis], (visible[axis].stop // _GRID + 2) * _GRID)
        excess = max(0, stop - start - _LONGEST_SIDE) // 2
        window[axis] = slice(start + excess, stop - excess)
    return tuple(window)
