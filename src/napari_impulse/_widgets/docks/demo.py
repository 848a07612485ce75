"""A window that shows the main job done, with no network."""

import napari
from qtpy.QtWidgets import QApplication

from napari_impulse._api.noise import Noise
from napari_impulse._widgets.model.display import display_of
from napari_impulse._widgets.model.request import Request
from napari_impulse._widgets.model.snapshot import Snapshot
from napari_impulse._widgets.model.steps import Denoising, Noising
from napari_impulse.methods._registry import as_method

_TITLE_BAR = 32  # pixels


def show_demo() -> None:
    """Open napari with a sample, its noisy and denoised layers and their metrics."""
    viewer = napari.Viewer(title="napari-impulse", show=False)
    fill(viewer)
    viewer.show()
    room = QApplication.primaryScreen().availableGeometry().adjusted(0, _TITLE_BAR, 0, 0)
    size = min(room.width(), 1366), min(room.height(), 768)
    viewer.window.set_geometry(room.x(), room.y(), *size)
    QApplication.processEvents()  # so that the view is reset for the new size
    viewer.reset_view()
    napari.run()


def fill(viewer: napari.Viewer) -> None:
    """Give a viewer the layers and the docks of the demo."""
    (clean,) = viewer.open_sample("napari-impulse", "camera_cc0")
    layers = [clean]
    for step in (Noising(Noise(0.5), seed=0), Denoising(as_method("auto"))):
        request = Request(Snapshot.of(viewer, layers[-1]), step)
        layers.append(display_of(viewer).add(request.carry_out(lambda _: None).as_layer()))
    for name in ("Denoise", "Metrics"):
        viewer.window.add_plugin_dock_widget("napari-impulse", name)
    display_of(viewer).side_by_side(layers[1:])
