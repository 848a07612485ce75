"""The Denoise widget, and the same with each of the four papers' filters chosen."""

from typing import ClassVar

from napari import Viewer

from napari_impulse._method import Method
from napari_impulse._types import ValueRange
from napari_impulse._widgets.controls.basic import Form
from napari_impulse._widgets.controls.batch import Batch
from napari_impulse._widgets.controls.methods import MethodChoice
from napari_impulse._widgets.docks.step import PreviewPanel
from napari_impulse._widgets.model.steps import Denoising
from napari_impulse.methods._registry import METHODS


class Denoise(PreviewPanel):
    _action = "denoise"
    _input_actions = (None, "noise")
    _sample = "fluorescence"
    _first_method: ClassVar[str] = "auto"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.method = MethodChoice(METHODS, self._first_method)
        self.method.list.changed.connect(self._on_method_changed)
        self.batch = Batch(
            self._viewer, self._runner, self._order, self._show_result, self._settings
        )
        self._lay_out_around_apply(
            [Form(self.image), self.method, Form(self.value_range, self.scope)], [self.batch]
        )
        self._on_method_changed()

    def _step(self) -> Denoising:
        return Denoising(self.method.build())

    def _settings(self) -> tuple[Method, ValueRange | None]:
        return self.method.build(), self._given_range()

    def _on_method_changed(self) -> None:
        self.value_range.enabled = METHODS[self.method.list.value].needs_range


class MDBUTMF(Denoise):
    _first_method = "mdbutmf"


class IDBATMF(Denoise):
    _first_method = "idbatmf"


class MDBUT(Denoise):
    _first_method = "mdbut"


class AMFNLM(Denoise):
    _first_method = "amf-nlm"
