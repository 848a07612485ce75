"""The Qt side of being a dock in napari's window."""

from collections.abc import Callable

from napari.settings import get_settings
from qtpy.QtCore import QEvent, QObject, QSize, Qt, QTimer, Signal
from qtpy.QtWidgets import QDockWidget, QFrame, QMainWindow, QScrollArea, QWidget

WIDTH = 290
_LEFT = Qt.DockWidgetArea.LeftDockWidgetArea


class ScrollArea(QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumWidth(WIDTH)

    def sizeHint(self) -> QSize:
        return QSize(WIDTH, self.widget().sizeHint().height())


class Watcher(QObject):
    """Tells what napari does with a widget. Closing a dock only takes the widget out of it."""

    docked = Signal()
    undocked = Signal()
    hidden = Signal()
    resized = Signal()

    def __init__(self, widget: QObject) -> None:
        super().__init__(widget)
        self._later = QTimer(self)  # napari has yet to put the dock into the window
        self._later.setSingleShot(True)
        self._later.timeout.connect(self._settle)
        widget.installEventFilter(self)

    def eventFilter(self, widget: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ParentChange:
            if widget.parent() is None:
                self._later.stop()
                self.undocked.emit()
            else:
                self._later.start(0)
        elif event.type() == QEvent.Type.Resize:
            self.resized.emit()
        return False

    def _settle(self) -> None:
        if isinstance(dock := self.parent().parent(), QDockWidget):
            dock.visibilityChanged.connect(self._on_visibility)
            dock.toggleViewAction().toggled.connect(self._on_toggled)
            self.docked.emit()

    def _on_toggled(self, shown: bool) -> None:
        if shown and (dock := self.parent().parent()) is not None:
            dock.raise_()  # or it would come back behind the other tabs

    def _on_visibility(self, visible: bool) -> None:
        if not visible:
            self.hidden.emit()


def settle_in(dock: QDockWidget, is_sibling: Callable[[QWidget], bool], width: int) -> None:
    """Make the most of a small screen for a dock that has just opened."""
    window = dock.parent()
    if not isinstance(window, QMainWindow) or dock.isFloating():
        return
    area = window.dockWidgetArea(dock)
    for other in window.findChildren(QDockWidget):
        is_near = window.dockWidgetArea(other) == area and not other.isFloating()
        if other is not dock and is_near and not other.isHidden() and is_sibling(other.widget()):
            window.tabifyDockWidget(other, dock)  # stacked, each would get a few lines
            dock.show()
            dock.raise_()
            break
    if area == Qt.DockWidgetArea.BottomDockWidgetArea:
        # Beside the layer list, not under it, where it would leave room for two layers.
        window.setCorner(Qt.Corner.BottomLeftCorner, _LEFT)
        left = [d for d in window.findChildren(QDockWidget) if window.dockWidgetArea(d) == _LEFT]
        if left:  # and give the room to the list, rather than to the layer controls above it
            window.resizeDocks([min(left, key=QDockWidget.y)], [1], Qt.Orientation.Vertical)
    elif dock.width() < width:
        window.resizeDocks([dock], [width], Qt.Orientation.Horizontal)


def prefer_bottom(title: str) -> None:
    """Have napari open a widget below the canvas, unless the user has moved it before."""
    places = get_settings().application.plugin_widget_positions
    for plugin in ("Impulse noise", "napari-impulse"):  # opened by the menu, or by code
        places.setdefault(f"{title} ({plugin})", "bottom")
