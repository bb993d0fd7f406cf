"""A frame as a client hands it over, in plain values."""

from typing import NamedTuple


class Sighting(NamedTuple):
    names: tuple[str, ...]
    poses: bytes  # doubles: x, y, z and a quaternion as x y z w, for each name
    sent: float | None = None  # s on the tracker's clock
    latency: float = 0.0  # s from the exposure to `sent`


class TrackerError(Exception):
    """Says what failed, and the fix."""
