"""A drop-down list of layers."""

from typing import Any

from magicgui.widgets import ComboBox
from napari.components import LayerList
from napari.layers import Layer
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QComboBox, QStyle, QStyleOptionComboBox, QStylePainter

from napari_impulse._widgets.controls.basic import narrow, tip
from napari_impulse._widgets.model.lineage import find
from napari_impulse._widgets.model.record import action_of, id_of


class LayerChoice(ComboBox):
    """Chooses a layer, and keeps it through renames. `blank` names an entry for no layer."""

    def __init__(
        self, layers: LayerList, kind: type[Layer], label: str, tooltip: str, blank: str = ""
    ) -> None:
        self._layers, self._kind, self._blank = layers, kind, blank
        super().__init__(label=label, tooltip=tip(tooltip))
        narrow(self)
        self.native.view().setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.native.installEventFilter(_MiddleElider(self.native))

    @property
    def layer(self) -> Any:
        """The chosen layer, or None."""
        return find(self._layers, self.value)

    @layer.setter
    def layer(self, layer: Layer) -> None:
        self.reset_choices()
        self.value = id_of(layer)

    def offered(self) -> list[Layer]:
        """From the top of the layer list down."""
        return [
            layer
            for layer in reversed(self._layers)
            if isinstance(layer, self._kind) and action_of(layer) != "preview"
        ]

    def reset_choices(self, *_: Any) -> None:
        """Follow the layer list."""
        entries = [(self._blank, "")] * bool(self._blank)
        entries += [(layer.name, id_of(layer)) for layer in self.offered()]
        box, before = self.native, self.value
        if entries == [(box.itemText(i), box.itemData(i)) for i in range(box.count())]:
            return
        with self.changed.blocked():
            box.clear()
            for name, layer_id in entries:
                box.addItem(name, layer_id)
            box.setCurrentIndex(max(0, box.findData(before)))
        # The list may be wider than the dock: results differ only at the end of their names.
        box.view().setMinimumWidth(min(box.view().sizeHintForColumn(0) + 24, 600))
        if self.value != before:
            self.changed.emit(self.value)


class _MiddleElider(QObject):
    """Paints a closed combo box with both ends of its text. Qt would cut off the second."""

    def eventFilter(self, box: QComboBox, event: QEvent) -> bool:
        if event.type() != QEvent.Type.Paint:
            return False
        option, frame = QStyleOptionComboBox(), QStyle.ComplexControl.CC_ComboBox
        box.initStyleOption(option)
        field = box.style().subControlRect(
            frame, option, QStyle.SubControl.SC_ComboBoxEditField, box
        )
        option.currentText = box.fontMetrics().elidedText(
            option.currentText, Qt.TextElideMode.ElideMiddle, field.width()
        )
        painter = QStylePainter(box)
        painter.drawComplexControl(frame, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)
        painter.end()
        return True
