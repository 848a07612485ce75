"""A read-only table that sorts by value, marks the best, and leaves as text or as a file."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor, QKeyEvent, QKeySequence
from qtpy.QtWidgets import QAbstractItemView, QApplication, QTableWidget, QTableWidgetItem

from napari_impulse._tables import to_csv
from napari_impulse._widgets.controls import tip

_BEST = QColor(40, 170, 90, 90)  # translucent, to suit any theme
_WIDEST_COLUMN = 380


@dataclass(frozen=True)
class Cell:
    text: str = ""
    value: float | None = None  # to sort by and to export; None for text
    best: bool = False
    key: Any = None  # whatever the owner needs when the cell is clicked


def best_of(values: Iterable[float], higher_is_better: bool) -> float:
    numbers = (value for value in values if not math.isnan(value))
    return (max if higher_is_better else min)(numbers, default=math.nan)


class _Item(QTableWidgetItem):
    def __init__(self, cell: Cell) -> None:
        super().__init__(cell.text)
        self.cell = cell
        if cell.value is None:
            self.setToolTip(cell.text and tip(cell.text))
        else:
            self.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        if cell.best:
            font = self.font()
            font.setBold(True)
            self.setFont(font)
            self.setBackground(_BEST)

    def __lt__(self, other: Any) -> bool:
        return _rank(self.cell) < _rank(other.cell)


def _rank(cell: Cell) -> tuple[bool, float, str]:
    is_number = cell.value is not None and not math.isnan(cell.value)
    return is_number, (cell.value or 0) if is_number else 0, cell.text


class Table(QTableWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setWordWrap(False)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.horizontalHeader().setMaximumSectionSize(_WIDEST_COLUMN)

    def fill(self, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
        self.setSortingEnabled(False)  # or rows would move while they are filled
        self.setColumnCount(len(header))
        self.setHorizontalHeaderLabels(header)
        self.setRowCount(len(rows))
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                self.setItem(row, column, _Item(cell))
        self.setSortingEnabled(True)
        self.resizeColumnsToContents()

    def header(self) -> list[str]:
        return [self.horizontalHeaderItem(column).text() for column in range(self.columnCount())]

    def cells(self) -> list[list[Cell]]:
        """In the order on display."""
        columns = range(self.columnCount())
        return [
            [self.item(row, column).cell for column in columns] for row in range(self.rowCount())
        ]

    def values(self) -> list[list[Any]]:
        """Numbers in full, and text."""
        return [[c.text if c.value is None else c.value for c in row] for row in self.cells()]

    def copy(self) -> None:
        """Copy the whole table, with tabs between the columns, as spreadsheets expect."""
        QApplication.clipboard().setText(to_csv(self.header(), self.values(), delimiter="\t"))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)
