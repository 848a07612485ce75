"""The Metrics widget: every image layer against a reference."""

from typing import Any

from napari import Viewer
from napari.layers import Image
from napari.utils.events import Event
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QBoxLayout

from napari_impulse._engine.progress import stage
from napari_impulse._scores import METRICS
from napari_impulse._widgets.controls.background import Run
from napari_impulse._widgets.controls.basic import (
    Form,
    Note,
    RangeEdit,
    ask_save_path,
    choice,
    row,
    tip,
)
from napari_impulse._widgets.controls.docking import WIDTH, prefer_bottom
from napari_impulse._widgets.controls.table import Cell, Table, best_of
from napari_impulse._widgets.docks.base import Panel
from napari_impulse._widgets.model.record import RESULTS, action_of, lineage, record_of
from napari_impulse._widgets.model.scoring import Pair, Scores
from napari_impulse._widgets.model.snapshot import Scope

_DELAY_MS = 60  # lets a burst of events, or of typing, settle
_UNFINISHED = "Not measured yet"


class Metrics(Panel):
    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.reference = self._layer_choice(Image, "Reference", "The clean image.", "Auto")
        self.noisy = self._layer_choice(Image, "Noisy", "Needed only for the IEF.", "Auto")
        self.value_range = RangeEdit()
        self.scope = choice("Measure", "Which slices.", map(str, Scope))
        self.table, self.status = Table(), Note()
        self.copy = self._button("Copy", "Copy the table for a spreadsheet.", self.table.copy)
        self.export = self._button("Save CSV…", "Save the table in full precision.", self._export)
        self._pairs: list[Pair] = []
        self._scores: dict[object, Scores] = {}
        self._seen_reference: object = None
        self._timer = QTimer(self.native)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._update)
        form = Form(self.reference, self.noisy, self.value_range, self.scope)
        form.changed.connect(self._schedule)
        self._listen(self._viewer.dims.events, self._on_dims_changed)
        buttons = row(self.copy, self.export)
        self._lay_out(form, buttons, self._busy_row, self.status)
        self.native.layout().addWidget(self.table, 1)
        self._watcher.resized.connect(self._on_resized)
        prefer_bottom("Metrics")

    def _on_resized(self) -> None:
        """The table goes beside the controls or, in a narrow dock, under them."""
        is_wide = self.native.width() > 2 * WIDTH
        directions = QBoxLayout.Direction
        self.native.layout().setDirection(
            directions.LeftToRight if is_wide else directions.TopToBottom
        )

    def _schedule(self) -> None:
        self._timer.start(_DELAY_MS)

    def _on_layers_changed(self) -> None:
        super()._on_layers_changed()
        self._schedule()

    def _on_layer_event(self, event: Event) -> None:
        super()._on_layer_event(event)
        if event.type == "data" and any(layer in event.sources for layer in self.noisy.offered()):
            self._runner.cancel()
            self._scores.clear()
            self._schedule()

    def _on_dims_changed(self, event: Event) -> None:
        if event.type == "order" or (event.type == "point" and self.scope.value == Scope.SLICE):
            self._schedule()

    def _on_undocked(self) -> None:
        super()._on_undocked()
        self._timer.stop()

    def _update(self) -> None:
        self.status.say()
        try:
            self._pairs = self._make_pairs()
        except ValueError as error:
            self._pairs = []
            self.status.say(str(error))
        wanted = {pair.key: pair for pair in self._pairs}
        self._scores = {key: self._scores[key] for key in wanted.keys() & self._scores.keys()}
        missing = [pair for key, pair in wanted.items() if key not in self._scores]
        self._draw()

        def work(run: Run) -> None:
            for done, pair in enumerate(missing):
                progress = stage(run.progress, done / len(missing), (done + 1) / len(missing))
                run.send(self._receive, pair, pair.measure(progress))

        if missing:
            self._runner.start(work)
        else:
            self._runner.cancel()

    def _make_pairs(self) -> list[Pair]:
        images = self.reference.offered()
        clean, noisy = _find_clean_and_noisy(images)
        # A result differs from its source only in the last part of its name.
        self.reference.name_blank(f"Auto: {clean.name.split(' · ')[-1] if clean else 'none'}")
        amount = noisy and f"{100 * record_of(noisy)['parameters']['amount']:g}% noise"
        self.noisy.name_blank(f"Auto: {amount or 'none'}")
        layer = self.reference.layer or clean
        self.scope.visible = layer is not None and self._snapshot(layer).is_stack
        if layer is None:
            if images:
                raise ValueError("The clean image is gone. Choose another reference.")
            return []
        reference = self._snapshot(layer)
        if self._seen_reference is not reference.memo:
            self._seen_reference = reference.memo
            self.value_range.forget()
            if reference.is_slow:  # nobody has asked yet for a pass over all of it
                self.scope.value = Scope.SLICE
        scope = self.scope.value if reference.is_stack else Scope.STACK
        value_range = self.value_range.given()
        if value_range is None and noisy is not None and lineage(images, noisy)[-1] is layer:
            used = record_of(noisy)["value_range"]  # which the user may have typed there
            value_range = used and (used[0], used[1])
            self.value_range.show_found(value_range)

        def pair(image: Image) -> Pair:
            before = self.noisy.layer or _noisy_ancestor(images, image) or noisy
            snapshots = reference, self._snapshot(image), before and self._snapshot(before)
            return Pair(*snapshots, scope, value_range, action_of(image) == "difference")

        return [pair(image) for image in reversed(images)]

    def _receive(self, pair: Pair, scores: Scores) -> None:
        self._scores[pair.key] = scores
        if pair.value_range is None:
            self.value_range.show_found(pair.reference.known_range())
        self._draw()

    def _draw(self) -> None:
        entries = [
            (where, pair.image.name, scores)
            for pair in self._pairs
            for where, scores in self._scores.get(pair.key, {"": _UNFINISHED}).items()
        ]
        best = _best_by_slice(entries)
        rows = [[Cell(name), *_cells(scores, best[where])] for where, name, scores in entries]
        header = ["Layer", *(metric.title for metric in METRICS.values())]
        if by_slice := any(where for where, _, _ in entries):
            header.insert(1, "Slice")
            for cells, (where, _, _) in zip(rows, entries, strict=True):
                cells.insert(1, Cell(where, int(where) if where.isdigit() else None))
        self.table.fill(header, rows)
        for column, metric in enumerate(METRICS.values(), start=1 + by_slice):
            advice = "Higher is better." if metric.higher_is_better else "Lower is better."
            heading = self.table.horizontalHeaderItem(column)
            heading.setToolTip(tip(f"{metric.help} {advice}"))
            # The first click puts the best on top: 1 is descending.
            heading.setData(Qt.ItemDataRole.InitialSortOrderRole, int(metric.higher_is_better))

    def _export(self) -> None:
        if path := ask_save_path(self.native, "Save the table", "metrics.csv", {"CSV": ".csv"}):
            path.write_text(self.table.as_csv(), "utf-8", newline="")


def _find_clean_and_noisy(images: list[Image]) -> tuple[Image | None, Image | None]:
    """Trace the newest result back. With no result, the lowest layer is the reference."""
    noisy = next(filter(None, (_noisy_ancestor(images, image) for image in images)), None)
    results = [image for image in images if action_of(image) in RESULTS]
    start = noisy or next(iter(results + images[-1:]), None)
    clean = start and lineage(images, start)[-1]
    return None if clean is noisy else clean, noisy


def _noisy_ancestor(images: list[Image], image: Image) -> Image | None:
    return next((old for old in lineage(images, image) if action_of(old) == "noise"), None)


def _best_by_slice(entries: list[tuple[str, str, Any]]) -> dict[str, dict[str, float]]:
    rivals: dict[str, list[dict[str, float]]] = {where: [] for where, _, _ in entries}
    for where, _, scores in entries:
        if isinstance(scores, dict):
            rivals[where].append(scores)
    return {where: _best(scores) if len(scores) > 1 else {} for where, scores in rivals.items()}


def _best(rivals: list[dict[str, float]]) -> dict[str, float]:
    return {
        key: best_of((scores[key] for scores in rivals if key in scores), metric.higher_is_better)
        for key, metric in METRICS.items()
    }


def _cells(scores: dict[str, float] | str, best: dict[str, float]) -> list[Cell]:
    if isinstance(scores, str):
        return [Cell(scores, is_note=True), *[Cell()] * (len(METRICS) - 1)]
    return [
        Cell(format(scores[key], metric.format), scores[key], scores[key] == best.get(key))
        if key in scores
        else Cell()
        for key, metric in METRICS.items()
    ]
