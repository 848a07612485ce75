"""What the speed measurements share: inputs, the clock and the machine's description."""

import os
import platform
import re
import statistics
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

import imageio.v3 as iio
import numpy as np
import tifffile

from napari_impulse import add_noise
from napari_impulse._core.types import Array

R = TypeVar("R")

THREADS = 2


def lena(images: Path) -> Array:
    """The 512×512 Lena."""
    return iio.imread(images / "classic" / "lena.png")


def noisy_lena(images: Path, side: int, planes: int | None = None) -> Array:
    """Lena, tiled or cropped to a side, with 50% salt and pepper."""
    repeats = -(-side // 512)
    plane = np.tile(lena(images), (repeats, repeats))[:side, :side]
    return add_noise(np.broadcast_to(plane, (planes, side, side)) if planes else plane, 0.5, rng=0)


def neutron_frame(images: Path) -> Array:
    """A real 600×600 frame with hot pixels and gamma spots, in big-endian uint16."""
    return tifffile.imread(images / "real" / "neutron" / "edge20mm_0000.tif")


def timed(run: Callable[[], R]) -> tuple[R, float]:
    """The result of one call, and its seconds."""
    start = time.perf_counter()
    return run(), time.perf_counter() - start


def race(*runners: Callable[[], object], seconds: float = 2) -> list[float]:
    """Each one's median time. After a round to warm up, they take turns, three times or more."""
    for run in runners:
        run()
    times: list[list[float]] = [[] for _ in runners]
    while len(times[0]) < 3 or sum(map(sum, times)) < seconds:
        for run, own in zip(runners, times, strict=True):
            own.append(timed(run)[1])
    return [statistics.median(own) for own in times]


def duration(seconds: float) -> str:
    """A time to three digits, in seconds or milliseconds."""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def machine() -> str:
    """The processor, and the versions of all that the times depend on."""
    import llvmlite.binding

    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    peers = ("scipy", "scikit-image", "opencv-contrib-python-headless", "astroscrappy")
    return (
        f"{named[1] if named else platform.processor()} ({llvmlite.binding.get_host_cpu_name()}), "
        f"{os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}, "
        + ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", *peers))
    )
