"""Compiles the physics with numba.

numba notices a change only in a kernel's own file, so the cache is keyed by every file that goes into them.
"""

import hashlib
from pathlib import Path
from typing import Any, cast

import numba

from firmware_bridge.emulator import board
from rlss_hw.geometry.kernel import CACHE, Function

_SOURCES = [Path(board.__file__), *sorted(Path(__file__).parent.glob("*.py"))]
_FOLDER = CACHE / hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:16]
# These kernels allocate nothing, so they can do without the reference counting of arrays.
_OPTIONS: dict[str, Any] = {"cache": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(_FOLDER)
    try:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    finally:
        config.CACHE_DIR = before
