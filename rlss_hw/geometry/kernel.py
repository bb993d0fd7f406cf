"""Compiles hot loops with numba and caches them in the user's cache folder.

numba notices a change only in a kernel's own file, and would keep stale copies of the kernels it calls.
So the cache is keyed by this whole package as well, and a kernel calls only kernels of its own file or
of this package.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., object])


def fingerprint(sources: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()[:16]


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


def compiled(function: Function, cache: Path, **options: Any) -> Function:
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(cache)
    try:
        return cast(Function, numba.njit(**_OPTIONS, **options)(function))
    finally:
        config.CACHE_DIR = before


def kernel(function: Function) -> Function:
    return compiled(function, CACHE, nogil=True)
