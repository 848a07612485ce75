"""Compute in the background what a 3-D view needs of our lazy layers."""

from napari import Viewer
from napari.layers import Layer

from napari_impulse._core.progress import nth_stage
from napari_impulse._widgets.controls.background import BackgroundRunner, Run
from napari_impulse._widgets.controls.basic import Note
from napari_impulse._widgets.model.display import display_of
from napari_impulse._widgets.model.record import id_of
from napari_impulse._widgets.model.volumes import missing_volume


class VolumeLoader(Note):
    """Serves the viewer's `Display`, and says why a layer is not on the canvas yet."""

    def __init__(self, viewer: Viewer, runner: BackgroundRunner) -> None:
        super().__init__()
        self._viewer, self._runner = viewer, runner
        self._asked: list[object] = []
        self._names = ""
        runner.busy_changed.connect(self._on_busy)

    def take_over(self) -> None:
        """Be the loader that the display uses."""
        loaders = display_of(self._viewer).volume_loaders
        loaders[:] = [*(loader for loader in loaders if loader != self._load), self._load]

    def step_down(self) -> None:
        """Leave the work to another dock, or to napari."""
        loaders = display_of(self._viewer).volume_loaders
        loaders[:] = [loader for loader in loaders if loader != self._load]
        display_of(self._viewer).set_visible()

    def _load(self, layers: list[Layer], is_requested: bool) -> None:
        """Compute these layers' volumes. What was cancelled waits until it is requested again."""
        volumes = [(each, v) for each in layers if (v := missing_volume(self._viewer, each))]
        asked: list[object] = [(id_of(layer), volume.region) for layer, volume in volumes]
        if asked == self._asked and (self._runner.busy or not is_requested):
            return
        self._asked, self._names = asked, ", ".join(layer.name for layer, _ in volumes)
        if not volumes:
            self._runner.cancel()
            return

        def work(run: Run) -> None:
            for done, (layer, volume) in enumerate(volumes):
                progress = nth_stage(run.progress, done, len(volumes))
                run.send(volume.put_into, layer, volume.compute(progress))

        self._runner.start(work, self._finish)

    def _finish(self, _: None) -> None:
        self._asked = []
        self.say()
        display_of(self._viewer).refresh()

    def _on_busy(self, busy: bool) -> None:
        if busy:
            self.say(f"Computing {self._names} for the 3-D view…")
        elif self._asked:
            self.say(f"Not computed for the 3-D view, and so hidden there: {self._names}")
        else:
            self.say()
