"""Peak memory and time for a stack that is streamed from file to file, and for one in memory.

``python -m benchmarks.memory [PLANES]`` runs it alone. It needs Linux or macOS, and 9 GiB in the
temporary folder.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tifffile
import zarr

from napari_impulse import add_noise
from napari_impulse._core.types import Array
from napari_impulse._scoring.tables import to_markdown

SIDE = 2048
PLANES = 512  # of 8 MiB each
METHODS = ("auto", "mdbutmf")
_MIB = 2**20

#: A process inherits its parent's peak, so a small one stands between us and what is measured.
_METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_COPIES = {
    "tif": """
import sys, tifffile
with tifffile.TiffFile(sys.argv[1]) as old, tifffile.TiffWriter(sys.argv[2], bigtiff=True) as new:
    for page in old.pages:
        new.write(page.asarray(), contiguous=True)
""",
    "zarr": """
import sys, zarr
old = zarr.open_array(sys.argv[1], mode="r")
new = zarr.create_array(sys.argv[2], shape=old.shape, dtype=old.dtype, chunks=old.chunks)
for index in range(old.shape[0]):
    new[index] = old[index]
""",
}
_IN_MEMORY = """
import sys, tifffile, napari_impulse
stack = tifffile.imread(sys.argv[1], key=range(int(sys.argv[3])))
napari_impulse.denoise(stack, sys.argv[2])
"""


def report(images: Path, planes: int = PLANES) -> str:
    """The section of the page, in Markdown."""
    few = planes // 16
    # Compressing a zarr array is slow enough that a smaller one has to show the trend.
    stacks = [("tif", few), ("tif", planes), ("zarr", few), ("zarr", planes // 4)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        in_memory = _in_memory(folder, few)  # first, as it also compiles the kernels
        streamed = [_streamed(folder, ending, count) for ending, count in stacks]
    return "\n".join(
        [
            f"The stacks hold {SIDE} × {SIDE} planes of 12-bit counts in uint16, with 0.1% hot "
            "pixels. The figures are the peak resident memory and the time of a whole process, "
            "start-up included, with no value range given. The plain copy reads and writes plane "
            "by plane, with tifffile or zarr alone.\n",
            to_markdown(["File to file", *METHODS, "Plain copy"], streamed),
            f"In memory, `denoise` is given {few} planes; input and output are "
            f"{2 * _mib(few):.0f} MiB together. The last column is what the process needs "
            "besides them and besides the libraries, measured on a stack of 256 × 256 pixels.\n",
            to_markdown(["In memory", "Peak (MiB)", "Libraries (MiB)", "Extra planes"], in_memory),
        ]
    )


def _streamed(folder: Path, ending: str, count: int) -> list[str]:
    """The table's row for a file of so many planes: each method, then the plain copy."""
    source, output = folder / f"in.{ending}", folder / f"out.{ending}"
    _write_stack(source, count)
    denoise = ["-m", "napari_impulse", "denoise", source, "-o", output, "-m"]
    row = [f"{'TIFF' if ending == 'tif' else ending}, {_mib(count) / 1024:g} GiB"]
    for words in [*([*denoise, key] for key in METHODS), ["-c", _COPIES[ending], source, output]]:
        row.append("{:.0f} MiB, {:.1f} s".format(*_measure(*words)))
        _remove(output)
    _remove(source)
    return row


def _in_memory(folder: Path, count: int) -> list[list[str]]:
    """The second table's rows: what each method needs beyond its input and output."""
    large, small = folder / "large.tif", folder / "small.tif"
    _write_stack(large, count)
    _write_stack(small, 2, side=256)
    rows = []
    for key in METHODS:
        # The first run may have to compile, which takes memory of its own.
        base = min(_measure("-c", _IN_MEMORY, small, key, 2)[0] for _ in range(2))
        peak, _ = _measure("-c", _IN_MEMORY, large, key, count)
        extra = (peak - base - 2 * _mib(count)) / _mib(1)
        rows.append([key, f"{peak:.0f}", f"{base:.0f}", f"{extra:.1f}"])
    _remove(large)
    return rows


def _write_stack(path: Path, count: int, side: int = SIDE) -> None:
    """Write a TIFF or a zarr array, by the ending, one plane at a time."""
    shape, planes = (count, side, side), _planes(count, side)
    if path.suffix == ".tif":
        tifffile.imwrite(
            path, planes, shape=shape, dtype="u2", photometric="minisblack", bigtiff=True
        )
        return
    array = zarr.create_array(path, shape=shape, dtype="u2", chunks=(1, 1024, 1024))
    for index, plane in enumerate(planes):
        array[index] = plane


def _planes(count: int, side: int) -> Iterator[Array]:
    """Smooth waves with shot noise and hot pixels, shifted from plane to plane."""
    y, x = np.ogrid[:side, :side]
    counts = np.random.default_rng(0).poisson(900 + 600 * np.sin(x / 40) * np.cos(y / 60))
    plane = add_noise(counts.astype(np.uint16), 0.001, kind="hot-pixels", rng=0)
    return (np.roll(plane, index, axis=1) for index in range(count))


def _measure(*words: object) -> tuple[float, float]:
    """The peak in MiB, and the seconds, of Python with these arguments."""
    command = [sys.executable, "-c", _METER, sys.executable, *map(str, words)]
    start = time.perf_counter()
    peak = int(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return peak / (_MIB if sys.platform == "darwin" else 1024), time.perf_counter() - start


def _mib(planes: int) -> float:
    """The size of so many planes."""
    return planes * SIDE * SIDE * 2 / _MIB


def _remove(path: Path) -> None:
    """Delete a file or a folder."""
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink()


if __name__ == "__main__":
    print(report(Path(), *map(int, sys.argv[1:])))
