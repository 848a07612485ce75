"""`napari-impulse demo`: the main job, in napari or, with no display, in the terminal."""

import os
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from napari_impulse._api.denoise import denoise
from napari_impulse._api.noise import add_noise
from napari_impulse._core.types import Array
from napari_impulse._samples.pictures import camera_cc0
from napari_impulse._scoring.scores import METRICS, score
from napari_impulse.methods._registry import METHODS

_AMOUNT = 0.5
_METHODS = ("median", "mdbutmf", "auto")


def run_demo(picture: Path, show_window: Callable[[], None] | None) -> None:
    """Open the demo's window or, where there can be none, save its images as `picture`."""
    if obstacle := _why_no_window():
        print(f"{obstacle} The demo runs without a window.\n")
    if show_window and not obstacle:
        show_window()
    else:
        _run_in_terminal(picture)


def _why_no_window() -> str | None:
    has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if sys.platform not in ("win32", "darwin") and not has_display:
        return "There is no display."
    if not any(find_spec(binding) for binding in ("PyQt6", "PySide6", "PyQt5")):
        return "There is no Qt: install this package with its extra [all]."
    return None


def _run_in_terminal(picture: Path) -> None:
    clean = camera_cc0()[0][0]
    noisy = add_noise(clean, _AMOUNT, rng=0)
    images = {f"{_AMOUNT:.0%} salt and pepper": noisy}
    images |= {METHODS[key].info.title: denoise(noisy, key) for key in _METHODS}
    panels = {"Camera": clean}
    print(" " * 20, *(f"{metric.title:>10}" for metric in METRICS.values()))
    for name, image in images.items():
        scores = score(clean, image, noisy)
        print(f"{name:20}", *(f"{scores[key]:10{m.format}}" for key, m in METRICS.items()))
        panels[f"{name}: {scores['psnr']:.1f} dB"] = image
    _draw(panels, picture)
    print(f"\nSaved the images as {picture}")


def _draw(panels: dict[str, Array], picture: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.5 * len(panels), 3.8), layout="constrained")
    for axes, (title, image) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        axes.imshow(image, cmap="gray", vmin=0, vmax=255)
        axes.set_title(title)
        axes.set_axis_off()
    figure.savefig(picture, dpi=150)
