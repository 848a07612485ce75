"""What came of a run, and what can be done with the result."""

from collections.abc import Callable
from typing import Any

from magicgui.widgets import Container
from napari import Viewer
from napari.layers import Image, Labels
from qtpy.QtWidgets import QApplication

from napari_impulse._engine.arrays import is_lazy
from napari_impulse._widgets.controls.background import BackgroundRunner
from napari_impulse._widgets.controls.basic import MenuButton, Note, ask_save_path, button, row
from napari_impulse._widgets.docks.base import reporting
from napari_impulse._widgets.files import SAVE_FORMATS, file_name, saving
from napari_impulse._widgets.model.display import FLIP_KEY, Change, flip, repair_order
from napari_impulse._widgets.model.record import action_of, find, id_of, record_of, source_of
from napari_impulse._widgets.model.reproduce import as_command, as_python, settings_of
from napari_impulse._widgets.model.request import Result
from napari_impulse._widgets.model.snapshot import add_layer, full_resolution
from napari_impulse.methods._registry import as_method


class ResultButtons(Container):
    def __init__(
        self, viewer: Viewer, runner: BackgroundRunner, show_result: Callable[[Result], None]
    ) -> None:
        self._viewer, self._runner, self._show_result = viewer, runner, show_result
        self._layer_id: str | None = None
        self.summary, self.remark = Note(), Note()
        key = FLIP_KEY.replace("-", "+")
        self.flip = button(
            "Before/after", f"Flip between source and result ({key}).", reporting(self._flip)
        )
        self.mask = button(
            "Mask",
            "Add the changed pixels as a Labels layer, which you can paint on.",
            reporting(self._add_mask),
        )
        self.difference = button(
            "Difference", "Add the source minus the result.", reporting(self._add_difference)
        )
        self.repair = button(
            "Repair again with the mask",
            "Fill the source where the mask is painted now, and nowhere else.",
            reporting(self._repair),
        )
        self.copy = MenuButton(
            "Copy",
            "Text that makes this layer again, exactly.",
            {
                "Copy as Python": reporting(self._copy_python),
                "Copy as command": reporting(self._copy_command),
            },
        )
        self.save = button(
            "Save…", "Save the result, with its pixel size and units.", reporting(self._save)
        )
        self._looks = row(self.flip, self.mask, self.difference)
        widgets = [self.summary, self._looks, self.repair, row(self.copy, self.save), self.remark]
        super().__init__(widgets=widgets, labels=False, visible=False)
        self.margins = (0, 6, 0, 6)

    @property
    def layer(self) -> Any:
        return find(self._viewer.layers, self._layer_id)

    def show_layer(self, layer: Image) -> None:
        self._layer_id = id_of(layer)
        self.remark.say()
        self.refresh()

    def refresh(self) -> None:
        layer = self.layer
        self.visible = layer is not None
        if layer is not None:
            self.summary.say("\n".join(record_of(layer).get("summary", [])))
            self._looks.enabled = source_of(self._viewer.layers, layer) is not None
            self.repair.visible = self._mask_layer() is not None

    def _mask_layer(self) -> Labels | None:
        """The mask to paint on: the newest of this result, or the one that it was repaired by."""
        layers = self._viewer.layers
        for other in reversed(layers):
            if action_of(other) == "mask" and source_of(layers, other) is self.layer:
                return other
        return find(layers, record_of(self.layer).get("mask", {}).get("id"))

    def _flip(self) -> None:
        flip(self._viewer, self.layer)

    def _add_mask(self) -> None:
        change = Change.of(self._viewer, self.layer)
        self._runner.start(lambda run: change.mask(run.progress), self._add)

    def _add_difference(self) -> None:
        change = Change.of(self._viewer, self.layer)
        self._runner.start(lambda _: change.difference(), self._add)

    def _add(self, make_layer: Callable[[], Image | Labels]) -> None:
        layer = add_layer(self._viewer, make_layer())
        if isinstance(layer, Labels) and not is_lazy(full_resolution(layer)):
            self.remark.say("Paint (P) or erase (E) on the mask to correct it.")

    def _repair(self) -> None:
        source, record = source_of(self._viewer.layers, self.layer), record_of(self.layer)
        if source is None:
            raise ValueError(f"The layer that {self.layer.name} was made from is gone.")
        method = settings_of(record) if record["action"] == "repair" else as_method("spline")
        order = repair_order(self._viewer, source, self._mask_layer(), method)
        self._runner.start(lambda run: order.carry_out(run.progress), self._show_result)

    def _copy_python(self) -> None:
        self.remark.say()
        QApplication.clipboard().setText(as_python(self._viewer.layers, self.layer))
        self.remark.say("Copied. It runs in napari's console.")

    def _copy_command(self) -> None:
        self.remark.say()
        text, unsaved = as_command(self._viewer.layers, self.layer)
        QApplication.clipboard().setText(text)
        needs = [f"Save the layer {name} as {file} first." for name, file in unsaved.items()]
        self.remark.say(" ".join(["Copied.", *needs]))

    def _save(self) -> None:
        layer = self.layer
        path = ask_save_path(self.native, "Save the result", file_name(layer), SAVE_FORMATS)
        if path is not None:
            self.remark.say()
            self._runner.start(saving(layer, path), self.remark.say)
