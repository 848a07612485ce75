"""How kernels are compiled: serial, free of the GIL, and cached where that is possible.

Never use ``parallel=True``: under numba's workqueue threading layer a second parallel kernel
aborts the process, and napari runs its own. Threads come from `Context.map` instead.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_SOURCE_ROOT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(rb"^from (napari_impulse[\w.]*) import", re.MULTILINE)
# Enough to vectorise sums. The other fast-math flags would assume that there is no NaN.
_REORDER_SUMS = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: F) -> F:
    """Compile a function that Python calls, with exact IEEE arithmetic."""
    return _compile(function)


def fast_kernel(function: F) -> F:
    """Like `kernel`, but floating-point sums may be reordered, so that they vectorise."""
    return _compile(function, fastmath=_REORDER_SUMS)


def inline(function: F) -> F:
    """Compile a helper that only kernels call. It is inlined, so their loops still vectorise."""
    return _compile_helper(function)


def fast_inline(function: F) -> F:
    """Like `inline`, with the arithmetic of `fast_kernel`."""
    return _compile_helper(function, fastmath=_REORDER_SUMS)


def _compile_helper(function: F, **extra: Any) -> F:
    """Compile without the wrappers for calls from Python or C, which saves time."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "error_model": "numpy", **extra}
    return cast(F, numba.jit(nopython=True, no_cfunc_wrapper=True, **options)(function))


def _compile(function: F, **extra: Any) -> F:
    """Compile a kernel on its first call, and cache it if there is a folder for that."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **extra}
    try:
        # numba names its cache files after the function, and watches only the function's own
        # file. With this suffix, an edit to an imported helper compiles its callers anew.
        function.__qualname__ += "_" + _fingerprint(function.__module__)
        return cast(F, numba.njit(cache=True, **options)(function))
    except (RuntimeError, OSError):  # no writable cache folder, or no source files
        return cast(F, numba.njit(**options)(function))


@cache
def _fingerprint(module: str) -> str:
    """Hash a module's source together with all that it imports from this package."""
    modules = [module]
    digest = hashlib.sha256()
    for name in modules:  # grows as imports are found
        source, imports = _read(name)
        digest.update(source)
        modules.extend(imported for imported in imports if imported not in modules)
    return digest.hexdigest()[:10]


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """A module's source, and the modules of this package that it imports from."""
    path = _SOURCE_ROOT.joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    return source, [name.decode() for name in _OWN_IMPORT.findall(source)]
