"""Whose pose is it? Decided for all doubtful drones together.

A pose is believed only if it can be that drone's, and cannot as well be another's.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from rlss_hw.geometry.kernel import Array

_CLEARLY = 2.0  # times as far from anyone else's whereabouts


class Whereabouts(NamedTuple):
    """A ball that holds a drone, according to one witness."""

    centre: Array
    radius: float


# Where a drone can be at a time, by more than the tracker
Witness = Callable[[int, float], list[Whereabouts]]


def identify(
    lost: Mapping[int, Sequence[Whereabouts]],
    offered: Mapping[int, Array],
    taken: Sequence[Array],
    apart: float,
) -> dict[int, int]:
    """For those of the `lost` drones that it can tell, the key of their pose among the `offered` ones.

    `taken` are the positions that are believed already, and no two drones are less than `apart` apart.
    """
    found: dict[int, list[int]] = {}
    for key, position in offered.items():
        if any(math.dist(position, other) < apart for other in taken):
            continue
        misses = sorted(
            (min(within), drone)
            for drone, witnesses in lost.items()
            if (
                within := [
                    miss for centre, radius in witnesses if (miss := math.dist(position, centre)) <= radius
                ]
            )
        )
        if misses and (len(misses) == 1 or _CLEARLY * misses[0][0] < misses[1][0]):
            found.setdefault(misses[0][1], []).append(key)
    # Of two poses that could both be a drone's, its name may vouch for one.
    return {
        drone: drone if drone in keys else keys[0]
        for drone, keys in found.items()
        if drone in keys or len(keys) == 1
    }
