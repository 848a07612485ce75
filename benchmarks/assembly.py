"""Check in the generated assembly that the hot loops are vectorised."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numba.extending import is_jitted

from benchmarks.timing import neutron_frame, noisy_lena
from napari_impulse import denoise, methods
from napari_impulse._scoring.tables import to_markdown

#: Arithmetic on whole registers, on x86 and on Arm; not moves, and not the scalar forms.
_PACKED = re.compile(
    r"^\s+(v?(p(min|max|add|sub|mul|cmp|blend)\w+|(add|sub|mul|div|min|max|cmp|fn?m)\w*p[sd])\s"
    r"|[a-z]+\s+v\d+\.\d+[bhsd])",
    re.MULTILINE,
)
_BITS = {"%zmm": 512, "%ymm": 256, "": 128}


def report(images: Path) -> str:
    """The section of the page, in Markdown."""
    # numba shows no assembly for a cached kernel, so compile anew in another process.
    with tempfile.TemporaryDirectory() as cache:
        table = subprocess.check_output(
            [sys.executable, "-m", "benchmarks.assembly", images],
            env=os.environ | {"NUMBA_CACHE_DIR": cache},
            text=True,
        )
    return (
        "The kernels behind the first table whose assembly has a loop of packed arithmetic, with "
        "the number of such instructions in the longest one.\n\n" + table
    )


def _inspect(images: Path) -> str:
    """Run the methods, and tabulate the kernels that they compiled."""
    noisy, frame = noisy_lena(images, 128), neutron_frame(images)
    for method in (methods.MDBUTMF(recursive=False), "mdbutmf", "spline", "kriging"):
        denoise(noisy, method)
    for method in ("hot-pixels", "remove-outliers"):
        denoise(np.ascontiguousarray(frame), method)
    rows = []
    for module in sorted(name for name in sys.modules if name.startswith("napari_impulse.")):
        for name, kernel in vars(sys.modules[module]).items():
            is_own = is_jitted(kernel) and kernel.__module__ == module
            if is_own and kernel.targetoptions.get("nogil") and kernel.signatures:
                assembly = kernel.inspect_asm(kernel.signatures[0])
                loops = re.findall(r"^(\.?LBB\w+):((?:(?!\n\.?LBB).)*)\s\1$", assembly, re.M | re.S)
                body = max((body for _, body in loops), key=_count_packed, default="")
                if count := _count_packed(body):
                    bits = next(bits for register, bits in _BITS.items() if register in body)
                    rows.append([f"{module.removeprefix('napari_impulse.')}.{name}", count, bits])
    return to_markdown(["Kernel", "Packed instructions", "Bits"], rows)


def _count_packed(body: str) -> int:
    """How many vector instructions a stretch of assembly has."""
    return len(_PACKED.findall(body))


if __name__ == "__main__":
    print(_inspect(Path(sys.argv[1])))
