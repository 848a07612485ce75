"""Time Apply in a napari window. `startup` runs this in a process with no compiled kernels."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import napari
from numba.core.event import install_recorder
from qtpy.QtWidgets import QApplication

from benchmarks.timing import duration, neutron_frame, timed

#: The time that a user takes to look at the dock before pressing Apply.
PAUSE_SECONDS = 10


def main(images: Path) -> str:
    """Open Denoise on a neutron frame, wait, press Apply twice, and describe the waits."""
    viewer = napari.Viewer()
    viewer.add_image(neutron_frame(images))
    _, widget = viewer.window.add_plugin_dock_widget("napari-impulse", "Denoise")
    opened = time.perf_counter()
    _run_events_until(lambda: time.perf_counter() > opened + PAUSE_SECONDS)
    with install_recorder("numba:compile") as compiling:
        _, first = timed(lambda: _apply(viewer, widget))
    _, second = timed(lambda: _apply(viewer, widget))
    viewer.close()
    return (
        f"In napari, Denoise compiles in the background. With no compiled kernels, and "
        f"{PAUSE_SECONDS} s after the dock was opened on the neutron frame, the first Apply takes "
        f"{duration(first)}, with {'some' if compiling.buffer else 'no'} compiling left; the "
        f"second takes {duration(second)}."
    )


def _apply(viewer: napari.Viewer, widget: Any) -> None:
    """Press Apply, and wait until the result is there."""
    widget.apply.native.click()
    _run_events_until(lambda: widget.apply.enabled)
    if len(viewer.layers) < 2:
        raise RuntimeError("Apply added no layer.")


def _run_events_until(is_done: Callable[[], bool]) -> None:
    """Keep the window alive, without taking a core from the threads that work."""
    while not is_done():
        QApplication.processEvents()
        time.sleep(0.005)


if __name__ == "__main__":
    print(main(Path(sys.argv[1])))
