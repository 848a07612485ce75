"""The wait for a first result, from a new process."""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import tifffile

from benchmarks.timing import duration, neutron_frame, noisy_lena, race
from napari_impulse._core.types import Array
from napari_impulse._scoring.tables import to_markdown

#: The least that any command built on numba and tifffile has to do.
BASELINE = """
import sys, numba, tifffile

@numba.njit(cache=True)
def kernel():
    return 0

kernel()
tifffile.imwrite(sys.argv[2], tifffile.imread(sys.argv[1]))
"""
DISCOVERY = """
import sys, time, npe2
start = time.perf_counter()
npe2.PluginManifest.from_distribution("napari-impulse")
print(time.perf_counter() - start, "napari_impulse" in sys.modules)
"""


def report(images: Path) -> str:
    """The section of the page, in Markdown."""
    cases = [
        ("auto", "a neutron frame", neutron_frame(images)),
        ("auto", "Lena, 50% salt and pepper", noisy_lena(images, 512)),
        ("mdbutmf", "Lena, 50% salt and pepper", noisy_lena(images, 512)),
    ]
    header = ["Method", "Input", "Cold", "Warm", "Baseline", "Cold over warm", "Warm over baseline"]
    rows = [[method, label, *_measure(method, image)] for method, label, image in cases]
    seconds, imported = subprocess.check_output([sys.executable, "-c", DISCOVERY]).split()
    return (
        "`napari-impulse denoise` from one TIFF to another, from the start of the process to its "
        "exit. *Cold* has no compiled kernels, as after an install; only those for the chosen "
        "method and dtype are compiled. *Warm* loads them from their cache. *Baseline* is a "
        "process that loads one cached, empty numba kernel and copies the file with tifffile. "
        "The three take turns for a minute, and each time is a median.\n\n"
        + to_markdown(header, rows)
        + f"\n{_first_apply(images)}\n"
        + f"\nWhen napari starts, it reads the plugin's manifest, in {duration(float(seconds))}, "
        + f"and imports {'the package' if imported == b'True' else 'none of its code'}."
    )


def _first_apply(images: Path) -> str:
    """A sentence on the first press of Apply in a napari window, with no compiled kernels."""
    display = ["xvfb-run", "-a"] if shutil.which("xvfb-run") else []
    with tempfile.TemporaryDirectory() as cache:
        command = [*display, sys.executable, "-m", "benchmarks.first_apply", str(images)]
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        return subprocess.check_output(command, env=environment, text=True, timeout=300).strip()


def _measure(method: str, image: Array) -> list[str]:
    """The figures of one row."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source, output, script = folder / "in.tif", folder / "out.tif", folder / "baseline.py"
        tifffile.imwrite(source, image)
        script.write_text(BASELINE)

        def run(*words: str | Path) -> None:
            cache = {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": ""}
            command = [sys.executable, *words]
            subprocess.run(command, env=os.environ | cache, check=True, capture_output=True)
            output.unlink()

        command = partial(run, "-m", "napari_impulse", "denoise", source, "-o", output, "-m")

        def run_cold() -> None:
            for kernels in (folder / "cache").rglob("*.nb[ic]"):
                if not kernels.name.startswith(script.stem):
                    kernels.unlink()
            command(method)

        # An installer leaves Python's bytecode behind. So does this method, which has no kernels.
        command("nlm")
        baseline_run = partial(run, script, source, output)
        cold, warm, baseline = race(run_cold, partial(command, method), baseline_run, seconds=60)
    ratios = (f"{ratio:.2f}×" for ratio in (cold / warm, warm / baseline))
    return [*map(duration, (cold, warm, baseline)), *ratios]
