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

from napari_impulse._core.method import Group, Method
from napari_impulse._core.parameters import Parameter, parameters_of
from napari_impulse._widgets.controls.basic import (
    Fold,
    Form,
    Note,
    choice,
    narrow,
    pass_on_flip_key,
    tip,
)

#: The list's entry for all of the filters that are reproduced from their papers.
ALL_PAPERS = "all-papers"
_ALL_PAPERS_ADVICE = "Adds a layer for each of the papers' filters, with its defaults."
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
        """The dataclass with the values of the controls."""
        return self._owner(**{name: each.value for name, each in self.controls.items()})


class _Percentage(Container):
    """A share from 0 to 1: a slider for whole percentages, and a field for finer ones."""

    def __init__(self, value: float, **options: Any) -> None:
        self._slider = Slider(max=100, readout=False)
        self._field = FloatSpinBox(max=100, step=1)
        self._field.native.setDecimals(2)
        pass_on_flip_key(self._field.native)
        pass_on_flip_key(self._slider.native)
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
    """The control that suits a parameter, at its default."""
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
        # The power of ten with which it takes 3 to 30 steps from the default down to zero.
        step = 10.0 ** math.floor(math.log10(abs(spec.default or 1) / 3))
        box = FloatSpinBox(value=spec.default, step=step, **bounds, **common)
        smallest = min(abs(x) for x in (spec.default, spec.minimum, 1) if x)
        box.native.setDecimals(2 - math.floor(math.log10(smallest)))
        box.min, box.value = bounds["min"], spec.default  # they were rounded to fewer decimals
    else:
        box = SpinBox(value=spec.default, step=2 if spec.odd else 1, **bounds, **common)
    if spec.odd:
        box.changed.connect(lambda value: setattr(box, "value", value | 1))
    box.native.setKeyboardTracking(False)
    pass_on_flip_key(box.native)
    box.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    return box


class MethodChoice(Container):
    """A list of methods in their groups, with the chosen one's advice and parameters."""

    def __init__(self, methods: dict[str, type[Method]], key: str, advises: bool = True) -> None:
        self._methods, self._advises = methods, advises
        self._forms: dict[str, ParameterForm] = {}
        self._papers = [key for key, cls in methods.items() if cls.info.group is Group.PAPERS]
        entries = _grouped(methods)
        if self._papers:
            last = [key for _, key in entries].index(self._papers[-1])
            entries.insert(last + 1, ("All four papers", ALL_PAPERS))
        self.list = choice("Method", "How to find and fill the bad pixels.", entries)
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

    def chosen(self) -> list[Method]:
        """The method with its parameters, or each of the papers' filters."""
        if self.list.value == ALL_PAPERS:
            return [self._methods[key]() for key in self._papers]
        return [self.form.build()]

    def _advice_for(self, key: str) -> str:
        return _ALL_PAPERS_ADVICE if key == ALL_PAPERS else self._methods[key].info.advice

    def _show(self) -> None:
        self.advice.say(self._advice_for(self.list.value) if self._advises else "")
        shown = None if self.list.value == ALL_PAPERS else self.form
        for form in self._forms.values():
            form.visible = form is shown and bool(form.controls)

    def _style_entries(self) -> None:
        box = self.list.native
        box.setMaxVisibleItems(box.count())
        for index in range(box.count()):
            item = box.model().item(index)
            if key := box.itemData(index):
                item.setToolTip(tip(self._advice_for(key)))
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
        """The keys of the ticked methods."""
        return [key for key, item in self.items.items() if item.checkState() == _TICKS[True]]

    def _toggle(self, item: QListWidgetItem) -> None:
        item.setCheckState(_TICKS[item.checkState() != _TICKS[True]])
        self._count()

    def _count(self) -> None:
        self._button.text = f"{len(self.chosen())} chosen"


def _grouped(methods: dict[str, type[Method]]) -> list[tuple[str, str]]:
    """Titles and keys, under headings that have no key."""
    groups: dict[str, list[tuple[str, str]]] = {}
    for key, method in methods.items():
        title = method.info.title
        groups.setdefault(method.info.group, []).append((title[:1].upper() + title[1:], key))
    if len(groups) == 1:
        return groups.popitem()[1]
    return [
        entry for group, entries in groups.items() for entry in [(f"— {group} —", ""), *entries]
    ]
