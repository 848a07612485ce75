"""How the time grows with threads, with the size of a plane and with the number of planes."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import THREADS, neutron_frame, noisy_lena, race
from napari_impulse import denoise, methods
from napari_impulse._tables import to_markdown
from napari_impulse._types import Array

METHODS: dict[str, str | methods.Method] = {
    "mdbutmf, non-recursive": methods.MDBUTMF(recursive=False),
    "mdbutmf, recursive": "mdbutmf",
    **{key: key for key in ("amf-nlm", "spline", "hot-pixels", "remove-outliers")},
}
#: Heading: the side of a plane, and the number of planes.
SIZES = {"512²": (512, 1), "2048²": (2048, 1), "8192²": (8192, 1), "10,000 × 64²": (64, 10_000)}


def report(images: Path) -> str:
    rows = []
    for name, method in METHODS.items():
        row = [name]
        for side, planes in SIZES.values():
            stack = _stack(images, name, side, planes)
            (seconds,) = race(partial(denoise, stack, method, workers=THREADS), seconds=0.5)
            row.append(f"{1e9 * seconds / stack.size:.3g}")
        rows.append([*row, _gain(_stack(images, name, 512, 64), method)])
    rows.append(["kriging", *[""] * len(SIZES), _gain(noisy_lena(images, 256, 4), "kriging")])
    return (
        f"Nanoseconds a pixel on {THREADS} threads, and what they gain over one thread on a stack "
        "of 64 planes of 512² (`kriging`: 4 of 256²). `hot-pixels` and `remove-outliers` get the "
        "neutron frame. A recursive filter runs one plane on one thread, and `spline` and "
        "`hot-pixels` run all planes of up to 128² on one.\n\n"
        + to_markdown(["Method", *SIZES, f"{THREADS} threads over 1"], rows)
    )


def _stack(images: Path, name: str, side: int, planes: int) -> Array:
    if name not in ("hot-pixels", "remove-outliers"):
        return noisy_lena(images, side, planes)
    frame = neutron_frame(images)
    plane = np.pad(frame, (0, max(0, side - len(frame))), mode="symmetric")[:side, :side]
    return np.tile(plane, (planes, 1, 1))


def _gain(stack: Array, method: str | methods.Method) -> str:
    one, several = race(*(partial(denoise, stack, method, workers=n) for n in (1, THREADS)))
    return f"{one / several:.2f}×"
