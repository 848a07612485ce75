"""All that relies on private parts of napari and magicgui, or differs between their versions.

tests/widgets/test_compat.py fails if a new version breaks any of it.
"""

import contextlib
import inspect
import weakref
from collections.abc import Callable
from typing import Any

from napari import Viewer
from napari.layers import Layer
from napari.settings import get_settings
from napari.utils.events import EventEmitter


def unwrapped(viewer: Viewer) -> Viewer:
    """The viewer behind napari's proxy, which would wrap our objects and is not thread-safe."""
    return getattr(viewer, "__wrapped__", viewer)


def grid_of(viewer: Viewer) -> Any:
    """The grid's settings, which moved in napari 0.9."""
    return getattr(viewer, "canvas", viewer).grid


def camera_of(viewer: Viewer) -> Any:
    """The camera, which moved in napari 0.9."""
    return getattr(viewer, "scene", viewer).camera


def fit_view_to_visible(viewer: Viewer) -> None:
    """Fit the view to the visible layers or, before napari could, to all."""
    visible = [layer for layer in viewer.layers if layer.visible]
    can_choose = "layers" in inspect.signature(viewer.fit_to_view).parameters
    viewer.fit_to_view(**({"layers": visible} if can_choose and visible else {}))


def label_of(widget: Any) -> Any:
    """The QLabel that a magicgui container has put beside a widget, or None."""
    labelled = widget._labeled_widget()
    return labelled._label_widget.native if labelled else None


def magicgui_widget_of(native: Any) -> Any:
    """The magicgui widget that owns a Qt widget, or None."""
    return getattr(native, "_magic_widget", None)


def connect_before_napari(emitter: EventEmitter, listener: Callable[[], object]) -> None:
    """Have an event reach a listener before napari itself acts on it."""

    def forward() -> None:
        listener()

    # napari calls its own listeners before all others, and knows them by their module's name.
    forward.__module__ = f"napari.{__name__}"
    emitter.connect(forward, position="first")


def block_slicing(layer: Layer, is_blocked: bool) -> None:
    """Keep a hidden layer from reading its data when it is shown. napari tells us only after."""
    layer._refresh_blocked = is_blocked


def make_layer_removal_safe(viewer: Viewer) -> None:
    """Keep the removal of a layer from crashing software OpenGL.

    napari frees the layer's GL objects in whichever context is current. If that is not the
    canvas's, Mesa 22.3 crashes at the next draw.
    """
    if not hasattr(viewer, "window"):  # a ViewerModel has no canvas
        return
    canvas = weakref.ref(viewer.window._qt_viewer.canvas)

    def make_current() -> None:
        if (alive := canvas()) is not None:
            with contextlib.suppress(RuntimeError):  # Qt has deleted the closed window
                alive.native.makeCurrent()

    viewer.layers.events.removing.connect(make_current)


def remembered_dock_names() -> set[str]:
    """The docks for which napari's settings hold a place."""
    return set(get_settings().application.plugin_widget_positions)


def forget_dock_place(name: str) -> None:
    """Take back the setting that napari saves whenever a dock moves, even if we have moved it."""
    settings = get_settings()
    if settings.application.plugin_widget_positions.pop(name, None):
        settings._maybe_save()
