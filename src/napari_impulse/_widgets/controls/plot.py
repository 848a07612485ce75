"""The curves of a comparison, in the colours of napari's theme."""

from collections.abc import Sequence

from napari.utils.theme import get_theme
from qtpy.QtCore import QSize

# isort: split
# After qtpy, so that matplotlib takes the same Qt binding.
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure

from napari_impulse._api.compare import Row
from napari_impulse._api.compare_report import draw_curves


class Plot(FigureCanvasQTAgg):
    """A measure against the noise density, for each method."""

    def __init__(self) -> None:
        super().__init__(Figure(layout="constrained", dpi=84))
        self.axes = self.figure.add_subplot()
        self.setMinimumSize(260, 190)  # any smaller, and matplotlib cannot lay it out

    def sizeHint(self) -> QSize:
        return QSize(400, 200)

    def show_rows(self, rows: Sequence[Row], measure: str, theme_name: str) -> None:
        """Draw these rows of `compare`."""
        theme = get_theme(theme_name)
        draw_curves(self.axes, rows, measure, ink=theme.text.as_hex())
        self.figure.set_facecolor(theme.background.as_hex())
        self.axes.set_facecolor("none")
        self.draw_idle()
