"""The wait for a first result, from a new process."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.timing import duration, neutron_frame, noisy_lena
from napari_impulse._tables import to_markdown

JOB = """
import sys, numpy, napari_impulse
napari_impulse.denoise(numpy.load(sys.argv[1]), sys.argv[2])
"""
TRIVIAL = "import numba; numba.njit(cache=True)(lambda: 0)()"
DISCOVERY = """
import sys, time, npe2
start = time.perf_counter()
npe2.PluginManifest.from_distribution("napari-impulse")
print(time.perf_counter() - start, "napari_impulse" in sys.modules)
"""


def report(images: Path) -> str:
    cases = [
        ("auto", "Lena, 50% salt and pepper", noisy_lena(images, 512)),
        ("auto", "a neutron frame", neutron_frame(images)),
        ("mdbutmf", "Lena, 50% salt and pepper", noisy_lena(images, 512)),
    ]
    rows = []
    for method, label, image in cases:
        with tempfile.TemporaryDirectory() as cache:
            file = str(Path(cache, "image.npy"))
            np.save(file, image)
            _time(str(Path(cache, "other")), "-c", JOB, file, method)
            cold, *warm = (_time(cache, "-c", JOB, file, method) for _ in range(6))
            trivial = Path(cache, "trivial.py")
            trivial.write_text(TRIVIAL)
            floor = statistics.median(_time(cache, str(trivial)) for _ in range(5))
        rows.append([method, label, *map(duration, (cold, statistics.median(warm), floor))])
    seconds, imported = subprocess.check_output([sys.executable, "-c", DISCOVERY]).split()
    return (
        "From starting Python to its exit with the result: with no compiled kernels, as after an "
        "install (target for `auto`: 5 s), and with their cache (1 s). Only the chosen method and "
        "dtype are compiled.\n\n"
        + to_markdown(["Method", "Input", "Cold", "Warm", "An empty numba function, warm"], rows)
        + f"\nWhen napari starts, it reads the plugin's manifest, in {duration(float(seconds))}, "
        + f"and imports {'the package' if imported == b'True' else 'none of its code'}."
    )


def _time(cache: str, *arguments: str) -> float:
    start = time.perf_counter()
    # An installer leaves bytecode, and so does the untimed run before the cold one.
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""}
    subprocess.run([sys.executable, *arguments], env=environment, check=True)
    return time.perf_counter() - start
