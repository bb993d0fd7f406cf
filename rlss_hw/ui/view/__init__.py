"""The 3D view in a browser. Importing this package does not import viser, which is optional and slow."""

from importlib.util import find_spec

from rlss_hw.errors import InputError

PORT = 8080  # the first to try


def require_viser() -> None:
    if find_spec("viser") is None:
        raise InputError("The 3D view needs the `view` extra. Run: pip install viser")
