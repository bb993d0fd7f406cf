"""Compiles the physics with numba.

numba notices a change only in a kernel's own file, so the cache is keyed by every file that goes into them.
"""

from pathlib import Path

from firmware_bridge.emulator import board, releases
from rlss_hw.geometry.kernel import CACHE, Function, compiled, fingerprint

_CACHE = CACHE / fingerprint(
    [Path(board.__file__), Path(releases.__file__), *Path(__file__).parent.glob("*.py")]
)


def kernel(function: Function) -> Function:
    """These kernels allocate nothing, so they can do without the reference counting of arrays."""
    return compiled(function, _CACHE, False, _nrt=False)


def inner(function: Function) -> Function:
    return compiled(function, _CACHE, True, _nrt=False)
