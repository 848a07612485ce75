"""The Compare widget: the papers' tables and curves, for any image."""

import re
from collections.abc import Callable, Sequence
from functools import partial

from magicgui.widgets import LineEdit, Widget
from napari import Viewer
from napari.layers import Image

from napari_impulse._api.compare import DEFAULT_AMOUNTS, DEFAULT_METHODS, SEEDS, Row
from napari_impulse._api.compare_report import (
    MEASURES,
    rows_to_csv,
    save_curves,
    summarise,
    summary_table,
    title_of,
)
from napari_impulse._api.noise import Noise
from napari_impulse._core.method import Group
from napari_impulse._core.parameters import parameters_of
from napari_impulse._scoring.tables import to_latex, to_markdown
from napari_impulse._widgets.compat import grid_of
from napari_impulse._widgets.controls.background import Run
from napari_impulse._widgets.controls.basic import (
    Delay,
    Fold,
    Form,
    MenuButton,
    Note,
    button,
    choice,
    row,
    tip,
)
from napari_impulse._widgets.controls.comparison_layers import LayerComparison
from napari_impulse._widgets.controls.methods import MethodChecklist, control_for
from napari_impulse._widgets.controls.plot import Plot
from napari_impulse._widgets.controls.save_dialog import ask_save_path
from napari_impulse._widgets.controls.table import Cell, Table, best_of
from napari_impulse._widgets.docks.base import Panel
from napari_impulse.methods._registry import METHODS

_REDRAW_MS = 250  # drawing takes longer than most runs
_TALLEST_TABLE = 9  # rows
_EXPORTS = {"CSV": ".csv", "Markdown": ".md", "LaTeX": ".tex", "PNG": ".png", "SVG": ".svg"}
_CONTENTS = {"CSV": "Every run", "PNG": "Curves", "SVG": "Curves"}


class Compare(Panel):
    """Scores several methods over a range of noise densities."""

    _width = 490  # for nine densities

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self._comparison: LayerComparison | None = None
        self._rows: list[Row] = []
        self._layer_maker = self._new_runner(shows_progress=True)
        self._redraw = Delay(self.native, _REDRAW_MS, self._draw)
        self.table, self.plot = Table(), Plot()
        self.table.cellClicked.connect(self._on_cell_clicked)
        self._listen(self._viewer.events.theme, self._draw)
        self._lay_out(*self._settings(), *self._result_tools(), self.table, self.plot)
        self._draw()

    def _settings(self) -> list[Widget]:
        self.image = self._image_choice("A clean image. Of a stack, the slice shown is used.")
        papers = [key for key, method in METHODS.items() if method.info.group is Group.PAPERS]
        self.methods = MethodChecklist(METHODS, [*DEFAULT_METHODS, *papers])
        self.kind = control_for(next(p for p in parameters_of(Noise) if p.name == "kind"))
        self.densities = LineEdit(
            label="Densities %",
            value=" ".join(f"{100 * amount:g}" for amount in DEFAULT_AMOUNTS),
            tooltip=tip("Percentages, with spaces between them."),
        )
        self.seeds = control_for(SEEDS)
        self.run = button("Compare", "Run each method on the same noisy images.", self._run)
        self.run.native.setStyleSheet("font-weight: bold")
        noise = Fold("Noise and seeds", Form(self.kind, self.densities, self.seeds))
        return [Form(self.image, self.methods), noise, self.run, self.progress]

    def _result_tools(self) -> list[Widget]:
        measures = [(measure.title, key) for key, measure in MEASURES.items()]
        self.measure = choice("", "What the table and the curves show.", measures)
        self.measure.changed.connect(lambda: self._draw())
        self.grid = button(
            "Side by side at", "Show every method's result in napari's grid.", self._side_by_side
        )
        self.density = choice("", "The density to show side by side.", [])
        self.export = MenuButton(
            "Export",
            "CSV holds every run and metric; the others hold what is shown.",
            {
                f"{_CONTENTS.get(kind, 'Table')} as {kind}…": partial(self._export, kind)
                for kind in _EXPORTS
            },
        )
        self._tools = row(self.measure, self.grid, self.density, self.export)
        self.hint = Note()
        return [self._tools, self.hint]

    def _on_busy(self, busy: bool) -> None:
        self.run.visible = not busy
        self.hint.say(self._caption())

    def _run(self) -> None:
        snapshot, amounts = self._snapshot(), _amounts(self.densities.value)
        region = snapshot.this_slice() if snapshot.is_stack else None
        settings = self.methods.chosen(), amounts, self.kind.value, self.seeds.value

        def work(run: Run) -> None:
            comparison = LayerComparison(snapshot, region, *settings)
            run.send(self._begin, comparison)
            for result in comparison.rows(run.progress):
                run.send(self._receive, result)

        self._runner.start(work, lambda _: self._draw())

    def _begin(self, comparison: LayerComparison) -> None:
        self._comparison, self._rows = comparison, []
        self.table.fit_height(min(len(comparison.methods), _TALLEST_TABLE))
        self.density.choices = lambda _: [
            (_percent(amount), amount) for amount in sorted(comparison.amounts)
        ]
        self.density.value = sorted(comparison.amounts)[len(comparison.amounts) // 2]
        self._draw()

    def _receive(self, result: Row) -> None:
        self._rows.append(result)
        self._redraw.request()

    def _draw(self, _: object = None) -> None:
        self._redraw.stop()
        measure = self.measure.value
        for view in (self._tools.native, self.table, self.plot):
            view.setVisible(self._comparison is not None)
        self._tools.enabled = bool(self._rows)
        self.hint.say(self._caption())
        self.plot.show_rows(self._rows, measure, self._viewer.theme)
        amounts = sorted(self._comparison.amounts) if self._comparison else []
        self.table.fill(["Method", *map(_percent, amounts)], _cells(self._rows, measure, amounts))

    def _caption(self) -> str:
        if (comparison := self._comparison) is None:
            return "Adds noise to a clean image, and scores each method at each density."
        is_cut_short = not self._runner.busy and len(self._rows) < len(comparison)
        title = comparison.subject.title + f", {comparison.seeds} seeds" * (comparison.seeds > 1)
        return f"{title}{', unfinished' * is_cut_short}. Click a cell to see its result."

    def _on_cell_clicked(self, row: int, column: int) -> None:
        if key := self.table.item(row, column).cell.key:
            label, amount = key
            self._make_layers(amount, [label], self._bring_forward)

    def _bring_forward(self, layers: list[Image]) -> None:
        """Show the last of the layers, in a single view."""
        grid_of(self._viewer).enabled = False
        self._display.reveal(layers[-1])
        self._viewer.layers.selection.active = layers[-1]

    def _side_by_side(self) -> None:
        if self._comparison is not None:
            self._make_layers(
                self.density.value, list(self._comparison.methods), self._display.side_by_side
            )

    def _make_layers(
        self, amount: float, labels: list[str], show: Callable[[list[Image]], None]
    ) -> None:
        if self._comparison is not None:
            self._comparison.make_layers(self._viewer, self._layer_maker, amount, labels, show)

    def _export(self, kind: str) -> None:
        suffix, measure = _EXPORTS[kind], self.measure.value
        path = ask_save_path(self.native, "Export", f"comparison{suffix}", {kind: suffix})
        if path is None or self._comparison is None:
            return
        subject = self._comparison.subject
        if kind in ("PNG", "SVG"):
            save_curves(path, self._rows, measure, subject)
        elif kind == "CSV":
            path.write_text(rows_to_csv(self._rows, subject), "utf-8", newline="")
        else:
            write = to_markdown if kind == "Markdown" else to_latex
            path.write_text(write(*summary_table(self._rows, measure), subject.title), "utf-8")


def _percent(amount: float) -> str:
    return f"{100 * amount:g}%"


def _amounts(text: str) -> list[float]:
    """The densities in a line of percentages."""
    problem = f"Densities must be percentages from 0 to 100, such as 10 50 90; got {text!r}."
    try:
        percentages = [float(word) for word in re.split(r"[\s,;%]+", text) if word]
    except ValueError:
        raise ValueError(problem) from None
    if not percentages or not all(0 <= percent <= 100 for percent in percentages):
        raise ValueError(problem)
    return [round(percent / 100, 9) for percent in percentages]


def _cells(rows: Sequence[Row], measure: str, amounts: list[float]) -> list[list[Cell]]:
    """A row for each method, with the best marked at each density."""
    summary = summarise(rows, measure)
    best = {
        amount: best_of(
            (found[amount].mean for found in summary.values() if amount in found),
            MEASURES[measure].higher_is_better,
        )
        for amount in amounts
    }

    def cell(label: str, amount: float) -> Cell:
        if (found := summary[label].get(amount)) is None:
            return Cell()
        return Cell(
            found.text(measure), found.mean, found.mean == best[amount], key=(label, amount)
        )

    return [[Cell(title_of(label)), *(cell(label, a) for a in amounts)] for label in summary]
