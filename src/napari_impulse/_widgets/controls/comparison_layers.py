"""A comparison on a layer, and the layers behind its cells."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from napari import Viewer
from napari.layers import Image

from napari_impulse._compare import Comparison
from napari_impulse._compare_report import title_of
from napari_impulse._noise import Noise
from napari_impulse._types import Array
from napari_impulse._widgets.controls.background import BackgroundRunner
from napari_impulse._widgets.model.display import add_result, grid_of
from napari_impulse._widgets.model.record import Region, find, id_of
from napari_impulse._widgets.model.request import Request, Result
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
            data, methods, amounts, kind=kind, seeds=seeds, rgb=snapshot.rgb, axes=snapshot.axes
        )
        self._snapshot, self._region = snapshot, region
        self.title = f"{snapshot.name}, {kind.replace('-', ' ')}" + f", {seeds} seeds" * (seeds > 1)
        self.size = len(self.methods) * len(self.amounts) * seeds
        #: The layers made so far, by density and method. The noisy layer's method is "".
        self._made: dict[tuple[float, str], str] = {}

    def noisy(self, amount: float, seed: int = 0) -> Array:
        plan = Noising(Noise(amount, self.kind), seed).plan(self.source)
        noisy: Array = plan.run(self.source.image, self.source.layout, progress=None)
        return noisy

    def make_layers(
        self,
        viewer: Viewer,
        runner: BackgroundRunner,
        amount: float,
        labels: list[str],
        show: Callable[[Viewer, list[Image]], None],
    ) -> None:
        """Add the first seed's layers that are not open yet. Then `show` clean, noisy, results."""

        def layer(label: str) -> Image | None:
            return find(viewer.layers, self._made.get((amount, label)))

        def order(label: str) -> Request:
            if not label:
                step = Noising(Noise(amount, self.kind), 0)
                return Request(self._snapshot, step, self.value_range, self._region)
            noisy = replace(Snapshot.of(viewer, layer("")), axes=self._snapshot.axes)
            return Request(noisy, Denoising(self.methods[label]), self.value_range)

        def receive(label: str, result: Result) -> None:
            # Short enough for a cell of the grid.
            name = f"{self._snapshot.name} · {100 * amount:g}% · {title_of(label or 'noisy')}"
            result = replace(result, name=name)
            self._made[amount, label] = id_of(add_result(viewer, result))
            proceed()

        def proceed() -> None:
            missing = [label for label in ("", *labels) if layer(label) is None]
            if missing:
                work = order(missing[0]).carry_out
                runner.start(lambda run: work(run.progress), partial(receive, missing[0]))
            else:
                clean = find(viewer.layers, self._snapshot.link["id"])
                show(viewer, list(filter(None, [clean, *map(layer, ("", *labels))])))

        proceed()


def bring_forward(viewer: Viewer, layers: list[Image]) -> None:
    """Put the last of the layers on top, in a single view."""
    grid_of(viewer).enabled = False
    viewer.layers.move(viewer.layers.index(layers[-1]), len(viewer.layers))
    layers[-1].visible = True
    viewer.layers.selection.active = layers[-1]
