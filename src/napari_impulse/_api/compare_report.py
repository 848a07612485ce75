"""The rows of `compare` as tables and curves."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from napari_impulse._api.compare import Row
from napari_impulse._api.noise import KINDS
from napari_impulse._scoring.scores import METRICS, Metric
from napari_impulse._scoring.tables import to_csv
from napari_impulse.methods._registry import METHODS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: All that a row measures.
MEASURES = {**METRICS, "seconds": Metric("Time (s)", False, ".3g", "Run time, without compiling.")}
_LOGARITHMIC = ("ief", "mse", "seconds")  # these span orders of magnitude
_MARKERS = "osD^vPX"  # seven against ten colours, so that no pair repeats


class Subject(NamedTuple):
    """What a comparison was run on. Every export names it."""

    picture: str
    kind: str  # of noise

    @property
    def title(self) -> str:
        """Such as "Boat, salt and pepper"."""
        return f"{self.picture}, {KINDS[self.kind]}"


class MeanScore(NamedTuple):
    """One measure of one method at one density, over the seeds."""

    mean: float
    spread: float | None  # the standard deviation over seeds; None for one seed

    def text(self, measure: str) -> str:
        """As a table shows it."""
        spec = MEASURES[measure].format
        if self.spread is None:
            return format(self.mean, spec)
        return f"{self.mean:{spec}} ± {self.spread:{'.2g' if spec.endswith('g') else spec}}"


def title_of(label: str) -> str:
    """The title of the method that a row names."""
    return METHODS[label].info.title if label in METHODS else label


def summarise(rows: Sequence[Row], measure: str) -> dict[str, dict[float, MeanScore]]:
    """Mean and spread over the seeds, by method and then by amount."""
    values: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if measure in row:
            values[row["method"]][row["amount"]].append(row[measure])
    return {
        label: {amount: _mean_score(by_amount[amount]) for amount in sorted(by_amount)}
        for label, by_amount in values.items()
    }


def summary_table(rows: Sequence[Row], measure: str) -> tuple[list[str], list[list[str]]]:
    """Header and body for `_scoring.tables`: a row for each method, a column for each density."""
    amounts = sorted({row["amount"] for row in rows})
    body = [
        [title_of(label), *(cells[a].text(measure) if a in cells else "" for a in amounts)]
        for label, cells in summarise(rows, measure).items()
    ]
    return [MEASURES[measure].title, *(f"{100 * amount:g}%" for amount in amounts)], body


def rows_to_csv(rows: Sequence[Row], subject: Subject) -> str:
    """Every run, at full precision."""
    header = ["method", "amount", "seed", *MEASURES]
    return to_csv([*header, *subject._fields], ([*map(row.get, header), *subject] for row in rows))


def draw_curves(axes: "Axes", rows: Sequence[Row], measure: str, ink: Any = "black") -> None:
    """Draw a measure against density on cleared axes, with text and frame in the colour `ink`."""
    axes.clear()
    drawn: list[float] = []
    for index, (label, cells) in enumerate(summarise(rows, measure).items()):
        finite = {amount: cell for amount, cell in cells.items() if np.isfinite(cell.mean)}
        percent = [100 * amount for amount in finite]
        means = np.array([cell.mean for cell in finite.values()])
        spreads = np.array([cell.spread or 0 for cell in finite.values()])
        style: dict[str, Any] = {"color": f"C{index % 10}", "marker": _MARKERS[index % 7]}
        axes.plot(percent, means, markersize=4, label=title_of(label), **style)
        axes.fill_between(percent, means - spreads, means + spreads, fc=style["color"], alpha=0.2)
        drawn.extend(means)
    if measure in _LOGARITHMIC and drawn and min(drawn) > 0:
        axes.set_yscale("log")
    axes.set_xlabel("Noise density (%)", color=ink)
    axes.set_ylabel(MEASURES[measure].title, color=ink)
    axes.tick_params(which="both", colors=ink)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(ink)
    axes.grid(color=ink, alpha=0.15)
    if drawn:
        axes.legend(
            loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small", labelcolor=ink
        )


def save_curves(path: Path, rows: Sequence[Row], measure: str, subject: Subject) -> None:
    """Save the curves in black on white, in the format that the suffix names."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.add_subplot()
    draw_curves(axes, rows, measure)
    axes.set_title(subject.title, parse_math=False)
    figure.savefig(path, dpi=200)


def _mean_score(values: list[float]) -> MeanScore:
    has_spread = len(values) > 1 and np.isfinite(values).all()
    return MeanScore(float(np.mean(values)), float(np.std(values, ddof=1)) if has_spread else None)
