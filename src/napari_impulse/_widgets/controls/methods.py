"""Controls made from the methods' and the noise's own descriptions."""

import math
from collections.abc import Collection
from typing import Any

from magicgui.widgets import (
    CheckBox,
    ComboBox,
    Container,
    FloatSpinBox,
    PushButton,
    Slider,
    SpinBox,
    Widget,
)
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QAbstractSpinBox,
    QListWidget,
    QListWidgetItem,
    QMenu,
    QSizePolicy,
    QWidgetAction,
)

from napari_impulse._method import Method
from napari_impulse._parameters import Parameter, parameters_of
from napari_impulse._widgets.controls.basic import Fold, Form, Note, choice, narrow, tip

_LARGEST = 10**9  # for a parameter with no bound
_UNFOLDED = 4
_TICKS = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


class ParameterForm(Container):
    """A control for each parameter of a dataclass."""

    def __init__(self, owner: type[Any]) -> None:
        self._owner = owner
        self.controls = {spec.name: control_for(spec) for spec in parameters_of(owner)}
        controls = list(self.controls.values())
        super().__init__(widgets=[Form(*controls[:_UNFOLDED])], labels=False)
        self.margins = (0, 0, 0, 0)
        if rest := controls[_UNFOLDED:]:
            self.append(Fold("More parameters", Form(*rest)))

    def build(self) -> Any:
        return self._owner(**{name: each.value for name, each in self.controls.items()})


class _Percentage(Container):
    """A share from 0 to 1: a slider for whole percentages, and a field for finer ones."""

    def __init__(self, value: float, **options: Any) -> None:
        self._slider = Slider(max=100, readout=False)
        self._field = FloatSpinBox(max=100, step=1)
        self._field.native.setDecimals(2)
        self._field.native.setSuffix("%")
        self._field.native.setKeyboardTracking(False)
        self._field.native.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
        self._field.native.setStyleSheet("min-width: 62px; max-width: 62px; padding: 1px")
        super().__init__(
            widgets=[self._slider, self._field], layout="horizontal", labels=False, **options
        )
        self.margins = (0, 0, 0, 0)
        self._slider.changed.connect(self._on_slid)
        self._field.changed.connect(self._on_typed)
        self.value = value

    @property
    def value(self) -> float:
        return round(float(self._field.value) / 100, 4)

    @value.setter
    def value(self, share: float) -> None:
        self._field.value = 100 * share

    def _on_slid(self, percent: int) -> None:
        self._field.value = percent

    def _on_typed(self, percent: float) -> None:
        with self._slider.changed.blocked():
            self._slider.value = round(percent)


def control_for(spec: Parameter) -> Widget:
    common = {"name": spec.name, "label": spec.label, "tooltip": tip(spec.help)}
    if spec.type is bool:
        return CheckBox(value=spec.default, **common)
    if spec.choices:
        choices = [(name.replace("-", " ").capitalize(), name) for name in spec.choices]
        return narrow(ComboBox(value=spec.default, choices=choices, **common))
    bounds = {"min": max(spec.minimum, -_LARGEST), "max": min(spec.maximum, _LARGEST)}
    if (spec.minimum, spec.maximum, spec.type) == (0, 1, float):
        return _Percentage(spec.default, **common)
    if spec.type is float:
        box = FloatSpinBox(value=spec.default, **bounds, **common)
        smallest = min(abs(x) for x in (spec.default, spec.minimum, 1) if x)
        box.native.setDecimals(2 - math.floor(math.log10(smallest)))
        box.min, box.value = bounds["min"], spec.default  # they were rounded to fewer decimals
    else:
        box = SpinBox(value=spec.default, step=2 if spec.odd else 1, **bounds, **common)
    if spec.odd:
        box.changed.connect(lambda value: setattr(box, "value", value | 1))
    box.native.setKeyboardTracking(False)
    box.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    return box


class MethodChoice(Container):
    """A list of methods in their groups, with the chosen one's advice and parameters."""

    def __init__(self, methods: dict[str, type[Method]], key: str, advises: bool = True) -> None:
        self._methods, self._advises = methods, advises
        self._forms: dict[str, ParameterForm] = {}
        self.list = choice("Method", "How to find and fill the bad pixels.", _grouped(methods))
        self.advice = Note()
        super().__init__(widgets=[Form(self.list), self.advice], labels=False)
        self.margins = (0, 0, 0, 0)
        self._style_entries()
        self.list.value = key
        self.list.changed.connect(self._show, priority=1)
        self._show()

    @property
    def form(self) -> ParameterForm:
        """Made when it is first needed, and kept with its values."""
        key = self.list.value
        if key not in self._forms:
            self._forms[key] = ParameterForm(self._methods[key])
            self.append(self._forms[key])
        return self._forms[key]

    def build(self) -> Method:
        method: Method = self.form.build()
        return method

    def _show(self) -> None:
        self.advice.say(self._methods[self.list.value].info.advice if self._advises else "")
        for form in (self.form, *self._forms.values()):
            form.visible = form is self.form and bool(form.controls)

    def _style_entries(self) -> None:
        box = self.list.native
        box.setMaxVisibleItems(box.count())
        for index in range(box.count()):
            item = box.model().item(index)
            if method := self._methods.get(box.itemData(index)):
                item.setToolTip(tip(method.info.advice))
            else:
                item.setEnabled(False)


class MethodChecklist(Container):
    """A button that drops down a list of methods to tick."""

    def __init__(self, methods: dict[str, type[Method]], ticked: Collection[str]) -> None:
        self._button = PushButton()
        super().__init__(widgets=[self._button], labels=False, label="Methods")
        self.margins = (0, 0, 0, 0)
        self.list = QListWidget()
        self.items: dict[str, QListWidgetItem] = {}
        for title, key in _grouped(methods):
            item = QListWidgetItem(title, self.list)
            item.setFlags(Qt.ItemFlag.ItemIsEnabled if key else Qt.ItemFlag.NoItemFlags)
            if key:
                item.setToolTip(tip(methods[key].info.advice))
                item.setCheckState(_TICKS[key in ticked])
                self.items[key] = item
        self.list.itemClicked.connect(self._toggle)  # anywhere on the line, not just on its box
        self.list.setMinimumHeight(min(self.list.sizeHintForRow(0) * self.list.count() + 8, 560))
        menu = QMenu(self._button.native)
        holder = QWidgetAction(menu)
        holder.setDefaultWidget(self.list)
        menu.addAction(holder)
        self._button.native.setMenu(menu)
        self._count()

    def chosen(self) -> list[str]:
        return [key for key, item in self.items.items() if item.checkState() == _TICKS[True]]

    def _toggle(self, item: QListWidgetItem) -> None:
        item.setCheckState(_TICKS[item.checkState() != _TICKS[True]])
        self._count()

    def _count(self) -> None:
        self._button.text = f"{len(self.chosen())} chosen"


def _grouped(methods: dict[str, type[Method]]) -> list[tuple[str, str]]:
    groups: dict[str, list[tuple[str, str]]] = {}
    for key, method in methods.items():
        title = method.info.title
        groups.setdefault(method.info.group, []).append((title[:1].upper() + title[1:], key))
    if len(groups) == 1:
        return groups.popitem()[1]
    return [
        entry for group, entries in groups.items() for entry in [(f"— {group} —", ""), *entries]
    ]
