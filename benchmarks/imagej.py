"""Run the real ImageJ, headless, to compare results and times.

It needs a Java development kit of version 14 or later, and ImageJ's ``ij.jar``: Debian's package
libij-java, or the file that the environment variable IMAGEJ_JAR names.
"""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: (radius, threshold, "bright" or "dark")
Setting = tuple[float, float, str]

JAR = Path(os.environ.get("IMAGEJ_JAR", "/usr/share/java/ij.jar"))
_PROGRAM = Path(__file__).with_name("RemoveOutliers.java")
_BITS = {"uint8": 8, "uint16": 16, "float32": 32}


def missing() -> str | None:
    """What has to be installed first, if anything."""
    if not (shutil.which("java") and shutil.which("javac")):
        return "no Java development kit; install default-jdk-headless"
    return None if JAR.is_file() else f"no {JAR}; install libij-java or set IMAGEJ_JAR"


def remove_outliers(plane: NDArray[Any], settings: Sequence[Setting]) -> NDArray[Any]:
    """ImageJ's result for each setting."""
    return _run(plane, settings, threads=1, repeats=1)[0]


def time_remove_outliers(
    plane: NDArray[Any],
    radius: float = 2.0,
    threshold: float = 50.0,
    which: str = "bright",
    *,
    threads: int = 2,
    repeats: int = 8,
) -> float:
    """ImageJ's shortest time in seconds. The first repeats warm it up, and no copy is timed."""
    return _run(plane, [(radius, threshold, which)], threads, repeats)[1][0]


def _run(
    plane: NDArray[Any], settings: Sequence[Setting], threads: int, repeats: int
) -> tuple[NDArray[Any], list[float]]:
    """ImageJ's result and shortest time for each setting."""
    height, width = plane.shape
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "pixels")
        plane.astype(">f4").tofile(file)
        command = ["java", "-Djava.awt.headless=true", "-cp", JAR, _PROGRAM, file]
        numbers = [_BITS[plane.dtype.name], width, height, threads, repeats]
        words = [*command, *numbers, *(word for setting in settings for word in setting)]
        times = subprocess.check_output(list(map(str, words)), text=True, timeout=120)
        results = np.fromfile(file, ">f4").reshape(-1, height, width).astype(plane.dtype.name)
    return results, list(map(float, times.split()))
