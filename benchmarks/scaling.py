"""How the time grows with threads, with the size of a plane and with the number of planes."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import THREADS, neutron_frame, noisy_lena, race
from napari_impulse import denoise, methods
from napari_impulse._core.types import Array
from napari_impulse._scoring.tables import to_markdown

LENA, NEUTRON = "Lena", "neutron"
#: A row's name, its method and its input.
CASES: list[tuple[str, str | methods.Method, str]] = [
    ("mdbutmf, non-recursive", methods.MDBUTMF(recursive=False), LENA),
    ("mdbutmf, recursive", "mdbutmf", LENA),
    *((key, key, LENA) for key in ("amf-nlm", "spline", "auto")),
    *((key, key, NEUTRON) for key in ("auto", "hot-pixels", "remove-outliers")),
]
LARGE, SMALL = 512, 64
PLANES = 32


def report(images: Path) -> str:
    """The section of the page, in Markdown."""
    small_planes = PLANES * (LARGE // SMALL) ** 2
    header = [
        *("Method", "Input", f"{LARGE}²", "2048²", f"{PLANES} × {LARGE}²"),
        *(f"{small_planes:,} × {SMALL}²", f"{SMALL}² over {LARGE}²", f"{THREADS} threads over 1"),
    ]
    rows = [[name, source, *_measure(images, method, source)] for name, method, source in CASES]
    return (
        f"Nanoseconds a pixel on {THREADS} threads, for single planes and for stacks. The stack of "
        f"{SMALL}² planes is that of {LARGE}² cut into pieces, so both hold the same pixels. The "
        "last two columns are the ratio of those two stacks' times, and the speed-up that the "
        f"threads give on the stack of {LARGE}².\n\n" + to_markdown(header, rows)
    )


def _measure(images: Path, method: str | methods.Method, source: str) -> list[str]:
    """The figures of one row."""
    stack = _stack(images, source, LARGE, PLANES)
    across = LARGE // SMALL
    pieces = stack.reshape(PLANES, across, SMALL, across, SMALL).swapaxes(2, 3)
    inputs = [stack[0], _stack(images, source, 2048, 1)[0], stack, pieces.reshape(-1, SMALL, SMALL)]
    runs = [partial(denoise, image, method, workers=THREADS) for image in inputs]
    *times, alone = race(*runs, partial(denoise, stack, method, workers=1), seconds=1)
    *_, large, small = times
    return [
        *(f"{1e9 * time / image.size:.3g}" for time, image in zip(times, inputs, strict=True)),
        f"{small / large:.2f}×",
        f"{alone / large:.2f}×",
    ]


def _stack(images: Path, source: str, side: int, planes: int) -> Array:
    """Noisy Lena, or the neutron frame cropped or mirrored to this side, so many times."""
    if source == LENA:
        return noisy_lena(images, side, planes)
    frame = neutron_frame(images)
    plane = np.pad(frame, (0, max(0, side - len(frame))), mode="symmetric")[:side, :side]
    return np.tile(plane, (planes, 1, 1))
