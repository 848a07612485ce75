"""Small controls that the widgets share."""

import html
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from magicgui.widgets import (
    ComboBox,
    Container,
    Label,
    LineEdit,
    PushButton,
    Widget,
)
from napari.components import LayerList
from napari.layers import Layer
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import (
    QComboBox,
    QFileDialog,
    QMenu,
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QWidget,
)

from napari_impulse._types import ValueRange
from napari_impulse._widgets.model.record import action_of, find, id_of

_LABEL_WIDTH = 100


class Form(Container):
    """Labelled controls. Labels have one width in all forms, so that nested ones line up."""

    def __init__(self, *widgets: Widget) -> None:
        super().__init__(widgets=widgets)
        self.margins = (0, 0, 0, 0)
        for widget in widgets:
            if labelled := widget._labeled_widget():
                label = labelled._label_widget.native
                label.setWordWrap(True)
                label.setFixedWidth(_LABEL_WIDTH)


def column(*widgets: Widget, **options: Any) -> Container:
    container = Container(widgets=widgets, labels=False, **options)
    container.margins = (0, 0, 0, 0)
    return container


row = partial(column, layout="horizontal")


def tip(text: str) -> str:
    """A tooltip that wraps, and shows its text as it is."""
    return f"<p>{html.escape(text)}</p>"


def button(text: str, tooltip: str, action: Callable[[], object] | None = None) -> PushButton:
    control = PushButton(text=text, tooltip=tip(tooltip))
    if action is not None:
        control.clicked.connect(lambda: action())
    return control


class MenuButton(PushButton):
    def __init__(self, text: str, tooltip: str, actions: dict[str, Callable[[], object]]) -> None:
        super().__init__(text=text, tooltip=tip(tooltip))
        self._actions = actions
        menu = QMenu(self.native)
        for name in actions:
            menu.addAction(name).setData(name)
        menu.triggered.connect(self._on_triggered)  # PySide would keep a lambda alive for good
        self.native.setMenu(menu)

    def _on_triggered(self, action: Any) -> None:
        self._actions[action.data()]()


def choice(label: str, tooltip: str, choices: Iterable[Any]) -> ComboBox:
    return narrow(ComboBox(label=label, tooltip=tip(tooltip), choices=list(choices)))


def narrow(box: ComboBox) -> ComboBox:
    """Keep a long entry from widening the dock."""
    box.native.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.native.setMinimumContentsLength(6)
    box.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return box


def ask_save_path(parent: QWidget, title: str, name: str, kinds: dict[str, str]) -> Path | None:
    """Ask where to save. `kinds` maps each file type's name to its suffix."""
    filters = {f"{kind} (*{suffix})": suffix for kind, suffix in kinds.items()}
    path, chosen = QFileDialog.getSaveFileName(parent, title, name, ";;".join(filters))
    if not path:
        return None
    if Path(path).suffix:
        return Path(path)
    # The dialog has asked about replacing only the name that was typed.
    completed = Path(path + filters.get(chosen, next(iter(kinds.values()))))
    if completed.exists():
        return ask_save_path(parent, title, str(completed), kinds)
    return completed


class Note(Label):
    """Plain text that wraps, and takes no room while it is empty."""

    def __init__(self, text: str = "") -> None:
        super().__init__(value=text, visible=None if text else False)
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setWordWrap(True)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.native.setSizePolicy(policy)

    def say(self, text: str = "") -> None:
        self.value = text
        self.visible = bool(text)


class Fold(Container):
    """Controls behind a heading that opens and closes."""

    def __init__(self, title: str, *widgets: Widget) -> None:
        self._title = title
        self._body = column(*widgets, visible=False)
        self.heading = PushButton(text=f"▸ {title}")
        self.heading.native.setStyleSheet("background: none; text-align: left; padding: 2px 0")
        super().__init__(widgets=[self.heading, self._body], labels=False)
        self.margins = (0, 0, 0, 0)
        self.heading.clicked.connect(self._toggle)

    def _toggle(self) -> None:
        opening = self._body.native.isHidden()
        self._body.visible = opening
        self.heading.text = f"{'▾' if opening else '▸'} {self._title}"


class _MiddleElider(QObject):
    """Paints a closed combo box with both ends of its text. Qt would cut off the telling one."""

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

    def name_blank(self, text: str) -> None:
        self._blank = text
        self.native.setItemText(0, text)

    def reset_choices(self, *_: Any) -> None:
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


class RangeEdit(Container):
    """The value range. A field that is left empty shows, greyed, what was found in the data."""

    def __init__(self) -> None:
        self.low, self.high = LineEdit(), LineEdit()
        super().__init__(
            widgets=[self.low, Label(value="to"), self.high],
            layout="horizontal",
            labels=False,
            label="Value range",
            tooltip=tip(
                "The values of black (pepper) and white (salt). Leave the fields empty to have "
                "them found in the data. Typing both spares a pass over a large stack."
            ),
        )
        self.margins = (0, 0, 0, 0)
        self.show_found(None)

    def show_found(self, found: ValueRange | None) -> None:
        self._found = found or (None, None)
        for field, end in zip((self.low, self.high), self._found, strict=True):
            text = "auto" if end is None else f"{end:.7g}" if isinstance(end, float) else end
            field.native.setPlaceholderText(str(text))

    def forget(self) -> None:
        self.low.value = self.high.value = ""
        self.show_found(None)

    def given(self) -> ValueRange | None:
        texts = self.low.value.strip(), self.high.value.strip()
        if not any(texts):
            return None
        low, high = map(_number, texts, self._found)
        return low, high


def _number(text: str, found: float | None) -> float:
    if not text and found is not None:
        return found
    try:
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    except ValueError:
        raise ValueError(
            f"The value range needs two numbers, such as 0 and 4095; got {text!r}."
        ) from None
