"""The Add noise widget."""

from magicgui.widgets import SpinBox
from napari import Viewer

from napari_impulse._noise import Noise
from napari_impulse._widgets.controls.basic import Form, tip
from napari_impulse._widgets.controls.methods import ParameterForm
from napari_impulse._widgets.docks.step import PreviewPanel
from napari_impulse._widgets.model.steps import Noising


class AddNoise(PreviewPanel):
    _action = "noise"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.noise = ParameterForm(Noise)
        self.seed = SpinBox(
            label="Seed", max=2**31 - 1, tooltip=tip("The same seed gives the same noise.")
        )
        self.noise.controls["kind"].changed.connect(self._on_kind_changed)
        self._lay_out_around_apply(
            [Form(self.image), self.noise, Form(self.seed, self.value_range, self.scope)], []
        )

    def _step(self) -> Noising:
        return Noising(self.noise.build(), self.seed.value)

    def _on_kind_changed(self, kind: str) -> None:
        self.noise.controls["salt_vs_pepper"].visible = kind == "salt-and-pepper"
