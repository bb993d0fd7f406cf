"""Marker configurations, which both Crazyswarms write alike."""

from typing import Any

from pydantic import ValidationError

from rlss_hw.config import limits
from rlss_hw.config.checks.markers import pattern_problem
from rlss_hw.config.crazyswarm.fleet import Fleet, Foreign
from rlss_hw.config.model.base import Point
from rlss_hw.config.problems import quote


class _Configuration(Foreign):
    offset: Point = (0, 0, 0)
    points: dict[str, Point]
    numPoints: int | None = None  # Crazyswarm reads no more than these


def take_markers(fleet: Fleet) -> None:
    """Give each type that is tracked by unlabelled markers its own, or say why it cannot have them."""
    configurations = fleet.marker_configurations
    known = (
        {str(name): entry for name, entry in configurations.items()}
        if isinstance(configurations, dict)
        else {}
    )
    flown = {robot.kind for robot in fleet.robots if robot.uri}
    for name, kind in fleet.kinds.items():
        if not kind.needs_point_cloud or name not in flown:
            continue
        try:
            kind.markers = _markers(known, kind.marker_configuration)
        except ValueError as error:
            fleet.remarks.append(
                f"The markers of {quote(name)} are left out: {error} Until the vehicle has `markers`, and "
                "`mocap.tracking` is `markers`, each of its drones needs a named rigid body."
            )
        if len(kind.markers) == 1 and any(kind.markers[0]):
            fleet.remarks.append(
                f"{quote(name)} has its one marker at {kind.markers[0]} from its centre. Measure that: "
                "librigidbodytracker adds this vector to the marker's position, where rlss-hw subtracts it."
            )


def _markers(known: dict[str, Any], name: str | None) -> list[Point]:
    if name not in known:
        raise ValueError(
            f"no marker configuration {quote(name) + ' ' if name else ''}lies beside the fleet file."
        )
    try:
        found = _Configuration.model_validate(known[name])
    except ValidationError:
        raise ValueError(
            f"the configuration {quote(name)} is not a table of `points` as [x, y, z]."
        ) from None
    (dx, dy, dz), points = found.offset, list(found.points.values())[: found.numPoints]
    markers = [(round(x + dx, 6), round(y + dy, 6), round(z + dz, 6)) for x, y, z in points]
    if not 0 < len(markers) <= limits.PATTERN_MARKERS:
        raise ValueError(f"it has {len(markers)}, and from 1 to {limits.PATTERN_MARKERS} can be tracked.")
    if problem := pattern_problem(markers):
        raise ValueError(problem)
    return markers
