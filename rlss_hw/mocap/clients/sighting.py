"""A frame as a client hands it over, in plain values."""

import itertools
from array import array
from collections.abc import Iterable
from typing import NamedTuple

MOST_MARKERS = 4000  # in one frame


class Sighting(NamedTuple):
    names: tuple[str, ...]
    poses: bytes  # doubles: x, y, z and a quaternion as x y z w, for each name
    sent: float | None = None  # s on the tracker's clock
    latency: float = 0.0  # s from the exposure to `sent`
    markers: bytes = b""  # doubles: x, y and z of each unlabelled marker


def packed_markers(markers: Iterable[Iterable[float]], scale: float = 1.0) -> bytes:
    some = itertools.islice(markers, MOST_MARKERS)
    return array("d", [scale * part for marker in some for part in marker]).tobytes()


class TrackerError(Exception):
    """Says what failed, and the fix."""
