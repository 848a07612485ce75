"""What the speed measurements share: inputs, the clock and the machine's description."""

import os
import platform
import re
import statistics
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import tifffile

from napari_impulse import add_noise
from napari_impulse._types import Array

THREADS = 2


def lena(images: Path) -> Array:
    return iio.imread(images / "classic" / "lena.png")


def noisy_lena(images: Path, side: int, planes: int | None = None) -> Array:
    """Lena, tiled or cropped to a side, with 50% salt and pepper."""
    repeats = -(-side // 512)
    plane = np.tile(lena(images), (repeats, repeats))[:side, :side]
    return add_noise(np.broadcast_to(plane, (planes, side, side)) if planes else plane, 0.5, rng=0)


def neutron_frame(images: Path) -> Array:
    return tifffile.imread(images / "real" / "neutron" / "edge20mm_0000.tif")


def race(*runners: Callable[[], object], seconds: float = 2) -> list[float]:
    """Each one's median time. After a round to warm up, they take turns, three times or more."""
    for run in runners:
        run()
    times: list[list[float]] = [[] for _ in runners]
    while len(times[0]) < 3 or sum(map(sum, times)) < seconds:
        for run, own in zip(runners, times, strict=True):
            start = time.perf_counter()
            run()
            own.append(time.perf_counter() - start)
    return [statistics.median(own) for own in times]


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def machine() -> str:
    import llvmlite.binding

    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    packages = ("numba", "numpy", "scipy", "scikit-image", "opencv-contrib-python-headless")
    return (
        f"{named[1] if named else platform.processor()} ({llvmlite.binding.get_host_cpu_name()}), "
        f"{os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}, "
        + ", ".join(f"{name} {version(name)}" for name in packages)
    )
