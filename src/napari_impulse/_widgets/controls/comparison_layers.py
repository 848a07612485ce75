"""A comparison on a layer, and the layers behind its cells."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from napari import Viewer
from napari.layers import Image

from napari_impulse._api.compare import Comparison
from napari_impulse._api.compare_report import Subject, title_of
from napari_impulse._api.noise import Noise
from napari_impulse._core.types import Array
from napari_impulse._widgets.controls.background import BackgroundRunner
from napari_impulse._widgets.model.display import display_of
from napari_impulse._widgets.model.lineage import find
from napari_impulse._widgets.model.record import Region, id_of
from napari_impulse._widgets.model.request import Request, StepResult
from napari_impulse._widgets.model.snapshot import Snapshot
from napari_impulse._widgets.model.steps import Denoising, Noising


class LayerComparison(Comparison):
    """Its layers are made as Add noise and Denoise make theirs, and so get the same records."""

    def __init__(
        self,
        snapshot: Snapshot,
        region: Region | None,
        methods: list[str],
        amounts: list[float],
        kind: str,
        seeds: int,
    ) -> None:
        data = snapshot.data[region or ()]
        super().__init__(
            data,
            methods,
            amounts,
            kind=kind,
            seeds=seeds,
            rgb=snapshot.rgb,
            axes=snapshot.axes,
            nodata=snapshot.nodata,
            declared_mosaic=snapshot.declared.mosaic,
        )
        self._snapshot, self._region = snapshot, region
        where = "" if region is None else f", slice {snapshot.slice_name(region)}"
        self.subject = Subject(snapshot.name + where, kind)
        #: The layers made so far, by density and method. The noisy layer's method is "".
        self._made: dict[tuple[float, str], str] = {}

    def noisy(self, amount: float, seed: int = 0) -> Array:
        """The noise that Add noise gives with this seed."""
        step = Noising(Noise(amount, self.kind), seed).prepare(self.source)
        noisy: Array = step.run(self.source.image, self.source.layout, progress=None)
        return noisy

    def make_layers(
        self,
        viewer: Viewer,
        runner: BackgroundRunner,
        amount: float,
        labels: list[str],
        show: Callable[[list[Image]], None],
    ) -> None:
        """Add the first seed's layers that are not open yet. Then `show` clean, noisy, results."""

        def layer(label: str) -> Image | None:
            return find(viewer.layers, self._made.get((amount, label)))

        def request(label: str) -> Request:
            if not label:
                step = Noising(Noise(amount, self.kind), 0)
                return Request(self._snapshot, step, self.value_range, self._region)
            noisy = replace(Snapshot.of(viewer, layer("")), axes=self._snapshot.axes)
            return Request(noisy, Denoising(self.methods[label]), self.value_range)

        def receive(label: str, result: StepResult) -> None:
            # The method first, as a cell of the grid cuts a long name off.
            name = f"{title_of(label or 'noisy')} · {100 * amount:g}% · {self._snapshot.name}"
            made = replace(result, name=name).as_layer()
            self._made[amount, label] = id_of(display_of(viewer).insert(made))
            proceed()

        def proceed() -> None:
            # The last first, as each goes directly above the noisy layer.
            missing = [label for label in ("", *reversed(labels)) if layer(label) is None]
            if missing:
                work = request(missing[0]).carry_out
                runner.start(lambda run: work(run.progress), partial(receive, missing[0]))
            else:
                clean = find(viewer.layers, self._snapshot.link["id"])
                show(list(filter(None, [clean, *map(layer, ("", *labels))])))

        proceed()
