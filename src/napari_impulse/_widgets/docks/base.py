"""What every dock has: a scrolling body, a progress bar with Cancel, and a life cycle."""

from collections.abc import Callable
from typing import ClassVar

from magicgui.widgets import Container, ProgressBar, PushButton, Widget
from napari import Viewer
from napari.layers import Image, Layer
from napari.utils.events import Event, EventEmitter
from napari.utils.notifications import show_error
from qtpy.QtWidgets import QWidget

from napari_impulse._widgets.controls.background import BackgroundRunner
from napari_impulse._widgets.controls.basic import LayerChoice, Note, button, column, row
from napari_impulse._widgets.controls.docking import WIDTH, ScrollArea, Watcher, settle_in
from napari_impulse._widgets.model.record import action_of, id_of
from napari_impulse._widgets.model.snapshot import Snapshot

_LIST_EVENTS = {"inserted", "removed", "reordered", "name"}


class Panel(Container):
    """Base class of the widgets. A subclass makes its controls, then calls `_lay_out`."""

    #: What may have made a layer for it to be a likely input. None stands for the user.
    _input_actions: ClassVar[tuple[str | None, ...]] = (None,)
    _width: ClassVar[int] = WIDTH
    #: The key of the sample to offer while no image is open.
    _sample: ClassVar[str] = "camera_cc0"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(labels=False)
        # napari's proxy would wrap our own objects too, and is not safe on other threads.
        self._viewer: Viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self._runner = BackgroundRunner(self.native)
        self._runners = [self._runner]
        self._choices: list[LayerChoice] = []
        self._listeners: list[tuple[EventEmitter, Callable[[Event], None]]] = []

        self.progress = ProgressBar(max=100)
        self.cancel = button("Cancel", "Stop this run.", self._runner.cancel)
        self._busy_row = row(self.progress, self.cancel, visible=False)
        self._runner.busy_changed.connect(self._on_busy)
        self._runner.progressed.connect(self._on_progress)

        self.sample = button("Open a sample", "It needs no download.", self._open_sample)
        self._welcome = column(Note("Open an image, or drop one on the window."), self.sample)

        self._watcher = Watcher(self.native)
        self._watcher.docked.connect(self._on_docked)
        self._watcher.undocked.connect(self._on_undocked)
        self._watcher.hidden.connect(self._on_hidden)
        self._listen(self._viewer.layers.events, self._on_layer_event)

    def _lay_out(self, *widgets: Widget | QWidget) -> None:
        """Fill the dock. It scrolls, so that it never pushes the window off a small screen."""
        self._body = column(self._welcome)
        self._body.margins = (6, 4, 6, 4)
        layout = self._body.native.layout()
        for widget in widgets:
            if isinstance(widget, Widget):
                self._body.append(widget)
            else:  # a table or a plot, which comes last and takes what room there is
                layout.addWidget(widget, 1)
        layout.addStretch()
        area = ScrollArea()
        area.setWidget(self._body.native)
        self.margins = (0, 0, 0, 0)
        self.native.layout().addWidget(area)
        self._on_layers_changed()

    def _layer_choice(self, kind: type[Layer], *texts: str) -> LayerChoice:
        self._choices.append(LayerChoice(self._viewer.layers, kind, *texts))
        return self._choices[-1]

    def _image_choice(self, tooltip: str) -> LayerChoice:
        """The main input. It moves to a layer that the user selects, if that is a likely input."""
        self._listen(self._viewer.layers.selection.events.active, self._follow_selection)
        image = self._layer_choice(Image, "Image", tooltip)
        layers = [*self._viewer.layers.selection, *image.offered()]
        if likely := [layer for layer in layers if self._is_likely_input(layer)]:
            image.layer = likely[0]
        self._followed = id_of(active) if (active := self._viewer.layers.selection.active) else ""
        return image

    def _is_likely_input(self, layer: Layer) -> bool:
        return isinstance(layer, Image) and action_of(layer) in self._input_actions

    def _follow_selection(self, event: Event) -> None:
        layer = event.value
        # The selection leaves for a preview and comes back, which must not undo a choice.
        if layer is None or action_of(layer) == "preview" or id_of(layer) == self._followed:
            return
        self._followed = id_of(layer)
        if self._is_likely_input(layer) and layer in self._viewer.layers:
            self._choices[0].layer = layer

    def _snapshot(self, layer: Image | None = None) -> Snapshot:
        """Of this layer, or of the main input."""
        layer = layer or self._choices[0].layer
        if layer is None:
            raise ValueError("Open an image first.")
        return Snapshot.of(self._viewer, layer)

    def _second_runner(self) -> BackgroundRunner:
        self._runners.append(BackgroundRunner(self.native))
        return self._runners[-1]

    def _listen(self, emitter: EventEmitter, listener: Callable[[Event], None]) -> None:
        """Follow the viewer for as long as the dock is open."""
        self._listeners.append((emitter, listener))
        emitter.connect(listener)

    def _button(self, text: str, tooltip: str, action: Callable[[], object]) -> PushButton:
        return button(text, tooltip, reporting(action))

    def _on_layer_event(self, event: Event) -> None:
        if event.type in _LIST_EVENTS:
            self._on_layers_changed()

    def _on_layers_changed(self) -> None:
        for layer_choice in self._choices:
            layer_choice.reset_choices()
        has_image = bool(self._choices[0].offered())
        self._welcome.visible = not has_image

    def _on_busy(self, busy: bool) -> None:
        self._busy_row.visible = busy

    def _on_progress(self, share: float) -> None:
        # With no maximum the bar just moves, as it should while kernels compile.
        self.progress.native.setMaximum(100 if share else 0)
        self.progress.native.setValue(round(100 * share))

    def _on_docked(self) -> None:
        for emitter, listener in self._listeners:
            emitter.connect(listener)
        self._on_layers_changed()
        settle_in(self.native.parent(), _is_panel, self._width)

    def _on_undocked(self) -> None:
        for emitter, listener in self._listeners:
            emitter.disconnect(listener)
        for runner in self._runners:
            runner.cancel()
        self._on_hidden()

    def _on_hidden(self) -> None:
        pass

    def _open_sample(self) -> None:
        self._viewer.open_sample("napari-impulse", self._sample)


def _is_panel(widget: QWidget) -> bool:
    return isinstance(getattr(widget, "_magic_widget", None), Panel)


def reporting(action: Callable[[], object]) -> Callable[[], None]:
    """Turn an action's complaint about the user's input into one plain notification."""

    def guarded() -> None:
        try:
            action()
        except (ValueError, TypeError, OSError) as error:
            show_error(str(error))

    return guarded
