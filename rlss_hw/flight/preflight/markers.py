"""Preflight's account of the unlabelled markers: which were taken for which drone, and what is left."""

import math
from collections.abc import Iterator

import numpy as np

from rlss_hw.flight.messages import Check
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.geometry.kernel import Array
from rlss_hw.mocap.markers.fitting import NOBODY

_MOST_LISTED = 5
_NOTABLE_MISS = 0.1  # m


def account(fleet: Fleet, drones: list[Drone], now: float) -> Iterator[Check]:
    if fleet.cloud is None:
        return
    for drone in (drone for drone in drones if fleet.config.markers_of(drone.config)):
        is_found = now - drone.pose.seen_at <= 2 * fleet.config.safety.pose_gap
        yield Check("markers", drone.name, is_found, _taken(drone) if is_found else _why_not(fleet, drone))
    if len(spare := _left_over(fleet)):
        yield Check("markers", None, True, _listing(spare))


def remarks(fleet: Fleet, drones: list[Drone]) -> Iterator[tuple[Drone | None, str]]:
    """What the operator should know even though the checks pass."""
    for drone in drones:
        if fleet.config.markers_of(drone.config) and _miss(drone) > _NOTABLE_MISS:
            yield drone, _taken(drone)
    if len(spare := _left_over(fleet)):
        yield None, _listing(spare)


def _taken(drone: Drone) -> str:
    what = "marker" if len(drone.vehicle.markers) == 1 else "pattern"
    return f"taken for the {what} at {_spelt(drone.pose.position)}, {_miss(drone):.2f} m from its `start`"


def _why_not(fleet: Fleet, drone: Drone) -> str:
    spare, start, size = _left_over(fleet), np.array(drone.config.start), len(drone.vehicle.markers)
    if fleet.cloud is None or not len(fleet.cloud):
        return "the tracker sends no unlabelled markers; have it stream them, and turn off the drones' bodies"
    if not len(spare):
        return f"no marker is left for it; check that it stands in view, near {_spelt(start)}"
    misses = np.linalg.norm(spare - start, axis=1)
    near = spare[np.argsort(misses)][: np.count_nonzero(misses <= fleet.config.mocap.start_radius)]
    if not len(near):
        return (
            f"the nearest free marker is at {_spelt(spare[misses.argmin()])}, {misses.min():.2f} m from its "
            "`start`; move it there, or correct `start`, `mocap.transform` or `mocap.start_radius`"
        )
    if size > 1:
        return (
            f"its {size} `markers` are not clearly among the {len(near)} near its `start`; check that all "
            "are in view and where the config says, and stand it nearer to its `start`"
        )
    return (
        f"it is not clear whether it is the marker at {' or '.join(map(_spelt, near[:_MOST_LISTED]))}; "
        "stand the drones nearer to their `start`s, and mask reflections"
    )


def _left_over(fleet: Fleet) -> Array:
    return np.empty((0, 3)) if fleet.cloud is None else fleet.cloud[fleet.cloud[:, 3] == NOBODY, :3]


def _listing(spare: Array) -> str:
    places = ", ".join(map(_spelt, spare[:_MOST_LISTED])) + ", …" * (len(spare) > _MOST_LISTED)
    return f"{len(spare)} left over, and ignored: at {places}"


def _miss(drone: Drone) -> float:
    return math.dist(drone.pose.position[:2], (drone.config.start or drone.pose.position)[:2])


def _spelt(point: Array) -> str:
    return "({:.2f}, {:.2f}, {:.2f})".format(*(np.round(point, 2) + 0.0))
