"""Compiles hot loops with numba and caches them in the user's cache folder.

numba notices a change only in a kernel's own file, and would keep stale copies of the kernels it calls.
So the cache is keyed by this whole package as well, and a kernel calls only kernels of its own file or
of this package.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.registry import CPUDispatcher
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., object])


def fingerprint(sources: Iterable[Path]) -> str:
    """It changes whenever numba would find its copies of these files' kernels out of date."""
    stamps = [(str(path), path.stat().st_mtime, path.stat().st_size) for path in sorted(sources)]
    return hashlib.sha256(repr((sys.version, numba.__version__, stamps)).encode()).hexdigest()[:16]


def _cache_folder() -> Path:
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    folder = Path(root) / "rlss-hw" / "kernels" / fingerprint(Path(__file__).parent.glob("*.py"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(tempfile.mkdtemp(prefix="rlss-hw-"))
    return folder


CACHE = _cache_folder()
_OPTIONS: dict[str, Any] = {"cache": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _general(kind: Any) -> Any:
    if isinstance(kind, numba.types.Tuple):
        return numba.types.Tuple([_general(part) for part in kind])
    return numba.types.unliteral(kind)


class _Kernel(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Or each constant argument would compile a copy of its own."""
        return super().get_call_template([_general(arg) for arg in args], kws)


class _InnerKernel(_Kernel):
    def __call__(self, *args: Any) -> Any:
        return self.py_func(*args)


def compiled(function: Function, cache: Path, is_inner: bool, **options: Any) -> Function:
    config: Any = numba.config
    options["no_cpython_wrapper"] = is_inner
    before, config.CACHE_DIR = config.CACHE_DIR, str(cache)
    try:
        dispatcher = numba.njit(**_OPTIONS, **options)(function)
    finally:
        config.CACHE_DIR = before
    if isinstance(dispatcher, CPUDispatcher):  # not under NUMBA_DISABLE_JIT
        dispatcher.__class__ = _InnerKernel if is_inner else _Kernel
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    return compiled(function, CACHE, False, nogil=True, _nrt=True)  # or it would take after its caller


def inner(function: Function) -> Function:
    """For other kernels to call; from Python it runs uncompiled. It may neither make nor return an array.

    With no wrapper for Python and no reference counts, it compiles in half the time.
    """
    return compiled(function, CACHE, True, _nrt=False)
