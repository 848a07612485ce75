"""What Add noise, Denoise and Repair share: an image, Apply, and what came of it."""

from typing import ClassVar

from magicgui.widgets import Widget
from napari import Viewer
from napari.layers import Layer
from napari.utils.events import Event

from napari_impulse._types import ValueRange
from napari_impulse._widgets.controls.background import Run
from napari_impulse._widgets.controls.basic import Note, RangeEdit, choice, row
from napari_impulse._widgets.controls.preview import FOLLOWED, Preview
from napari_impulse._widgets.controls.result_buttons import ResultButtons
from napari_impulse._widgets.docks.base import Panel
from napari_impulse._widgets.model.display import add_result, bind_flip_key
from napari_impulse._widgets.model.record import action_of
from napari_impulse._widgets.model.request import Request, Result
from napari_impulse._widgets.model.snapshot import Scope
from napari_impulse._widgets.model.steps import Step


class StepPanel(Panel):
    #: The action of the layers that it makes.
    _action: ClassVar[str]

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.image = self._image_choice("The layer to work on. It is never changed.")
        self.apply = self._button("Apply", "Add the result as a new layer.", self._apply)
        self.apply.native.setStyleSheet("font-weight: bold")
        self.outcome = ResultButtons(self._viewer, self._runner, self._show_result)
        self._listen(self._viewer.layers.selection.events.active, self._show_selected_outcome)
        bind_flip_key(self._viewer)

    def _order(self) -> Request:
        raise NotImplementedError

    def _apply(self) -> None:
        order = self._order()
        self._runner.start(lambda run: order.carry_out(run.progress), self._show_result)

    def _show_result(self, result: Result) -> None:
        self.outcome.show_layer(add_result(self._viewer, result))

    def _show_selected_outcome(self, _: Event | None = None) -> None:
        layer = self._viewer.layers.selection.active
        if layer is not None and action_of(layer) == self._action:
            self.outcome.show_layer(layer)

    def _on_docked(self) -> None:
        super()._on_docked()
        self._show_selected_outcome()

    def _on_layers_changed(self) -> None:
        super()._on_layers_changed()
        self.outcome.refresh()

    def _on_busy(self, busy: bool) -> None:
        super()._on_busy(busy)
        self.apply.enabled = self.outcome.enabled = not busy


class PreviewPanel(StepPanel):
    """A `StepPanel` with a value range, a choice of slice or stack, and a live preview."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.scope = choice(
            "Apply to", "All slices, or the one shown.", map(str, (Scope.STACK, Scope.SLICE))
        )
        self.value_range = RangeEdit()
        self.status = Note()
        self._scanner = self._second_runner()
        self._preview = Preview(self._viewer, self._second_runner(), self._order, self.status)
        self.preview = self._preview.switch
        self.image.changed.connect(self._on_image_changed)
        camera = getattr(self._viewer, "scene", self._viewer).camera  # it moved in napari 0.9
        self._listen(camera.events, self._preview.refresh)
        self._listen(self._viewer.dims.events, self._on_dims_changed)

    def _step(self) -> Step:
        raise NotImplementedError

    def _lay_out_around_apply(self, above: list[Widget], below: list[Widget]) -> None:
        actions = row(self.preview, self.apply)
        actions.native.layout().setStretch(1, 1)
        self._lay_out(*above, actions, self._busy_row, self.status, self.outcome, *below)
        self._body.changed.connect(self._preview.refresh)
        self._on_image_changed()

    def _order(self, layer: Layer | None = None) -> Request:
        snapshot = self._snapshot(layer)
        one_slice = snapshot.is_stack and self.scope.value == Scope.SLICE
        region = snapshot.this_slice() if one_slice else None
        return Request(snapshot, self._step(), self._given_range(), region)

    def _given_range(self) -> ValueRange | None:
        return self.value_range.given() if self.value_range.enabled else None

    def _apply(self) -> None:
        self._preview.stop()
        self.status.say()
        super()._apply()

    def _show_result(self, result: Result) -> None:
        super()._show_result(result)
        self._show_range()

    def _on_image_changed(self) -> None:
        self.value_range.forget()
        if self.image.layer is None:
            self._preview.stop()
        self._look_at_image()

    def _look_at_image(self) -> None:
        self._preview.forget()
        self._scanner.cancel()
        snapshot = self.image.layer and self._snapshot()
        self.scope.visible = bool(snapshot and snapshot.is_stack)
        if not snapshot:
            return

        def scan(run: Run) -> None:
            # A slow layer is left to the first run that needs its range.
            if not snapshot.is_slow or snapshot.data.dtype == "uint8":
                snapshot.value_range(run.progress)

        self._scanner.start(scan, lambda _: self._show_range(), on_error=lambda _: None)

    def _show_range(self) -> None:
        if self.image.layer is not None:
            self.value_range.show_found(self._snapshot().known_range())

    def _on_dims_changed(self, event: Event) -> None:
        if event.type == "order" and self.image.layer is not None:
            self.scope.visible = self._snapshot().is_stack
        self._preview.refresh()

    def _on_layer_event(self, event: Event) -> None:
        super()._on_layer_event(event)
        if event.type == "removed":
            self._preview.check_layer()
        elif event.type == "data" and self.image.layer in event.sources:
            self._look_at_image()
        elif event.type in FOLLOWED and self.image.layer in event.sources:
            self._preview.refresh()

    def _on_hidden(self) -> None:
        self._preview.stop()
