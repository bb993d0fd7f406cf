"""The config that a fleet amounts to. What the user should know about it goes to `fleet.remarks`."""

import itertools
import math
import re
from typing import Any

from firmware_bridge.emulator.param_table import PARAMS
from rlss_hw.config.checks.placement import FLOOR_SLACK
from rlss_hw.config.crazyswarm.fleet import Fleet, Robot
from rlss_hw.config.files.profiles import built_in_vehicle
from rlss_hw.config.model.base import Point
from rlss_hw.config.model.fleet import CONTROLLERS_WITHOUT_FEED_FORWARD, cells_at
from rlss_hw.config.model.lab import TRACKERS
from rlss_hw.config.problems import quote

CLEARANCE = 1.5  # m from the outermost starts to the guessed walls
HEADROOM = 2.5  # m
SPARE_SPACING = 0.75  # m between starts that had to be made up
PERSON_RADIUS = 0.35  # m
# A marker may sit anywhere from shoe to hat, so the shape reaches a person's height both ways.
PERSON = {"base": (0, 0, -2), "radius": PERSON_RADIUS, "height": 4}


def draft_config(fleet: Fleet) -> dict[str, Any]:
    drones = [robot for robot in fleet.robots if robot.uri]
    others = [robot for robot in fleet.robots if not robot.uri]
    starts = _starts(fleet)
    config: dict[str, Any] = {
        "version": 1,
        "workspace": _workspace(fleet, list(starts.values()), [starts[drone.name][2] for drone in drones]),
        "mocap": _mocap(fleet) | _filled({"tracking": "markers" * _has_markers(fleet)}),
        "vehicles": {kind: _vehicle(fleet, kind) for kind in dict.fromkeys(drone.kind for drone in drones)},
        "firmware_params": fleet.params,
        "drones": [_drone(fleet, drone, starts[drone.name]) for drone in drones],
    }
    if others:
        config["obstacles"] = [{"name": o.name, "body": o.name, "cylinder": PERSON} for o in others]
        names = ", ".join(other.name for other in others)
        fleet.remarks.append(f"Tracked but not flown, so now moving obstacles of a person's size: {names}.")
    if unnamed := [other.name for other in others if fleet.kinds[other.kind].needs_point_cloud]:
        fleet.remarks.append(
            f"What is not flown needs a named rigid body in the tracker: {', '.join(unnamed)}."
        )
    tables = [fleet.params, *(drone.get("firmware_params", {}) for drone in config["drones"])]
    unemulated = sorted({name for table in tables for name in table} - PARAMS.keys())
    bodies = [{"name": other.name, "path": (starts[other.name],)} for other in others]
    config["sim"] = _filled({"bodies": bodies, "extra_params": unemulated})
    return _filled(config)


def _drone(fleet: Fleet, drone: Robot, start: Point) -> dict[str, Any]:
    params = fleet.kinds[drone.kind].params | drone.params
    if name := CONTROLLERS_WITHOUT_FEED_FORWARD.get(
        int((fleet.params | params).get("stabilizer.controller", 0))
    ):
        fleet.remarks.append(
            f"stabilizer.controller selects {name}, which trails a moving setpoint. It is now 2 (Mellinger)."
        )
        params["stabilizer.controller"] = 2
    entry = {"name": drone.name, "vehicle": drone.kind, "uri": drone.uri, "start": start}
    return _filled(entry | {"firmware_params": params})


def _vehicle(fleet: Fleet, name: str) -> dict[str, Any]:
    kind = fleet.kinds[name]
    if kind.is_big:
        fleet.remarks.append(
            f"{quote(name)} is a big quad but got a Crazyflie's figures. Set its size and mass."
        )
    mass = max((fleet.params | kind.params).get("ctrlMel.mass", 0), 0)
    if mass and _airframe(name) == "cf21bl":
        fleet.remarks.append(f"{quote(name)} got `mass` from ctrlMel.mass. Check that it is the true weight.")
    entry = {"airframe": _airframe(name), "mass": mass, "battery_takeoff": kind.battery_critical}
    if (cells := cells_at(kind.battery_critical or 0)) > 1:
        entry["battery_land"] = round(cells * built_in_vehicle(_airframe(name)).battery_land, 2)
        fleet.remarks.append(
            f"{quote(name)} has a pack of {cells} cells, so it lands at {entry['battery_land']} V."
        )
    return _filled(entry | {"markers": kind.markers})


def _has_markers(fleet: Fleet) -> bool:
    return any(kind.markers for kind in fleet.kinds.values())


def _airframe(kind: str) -> str:
    if re.search(r"brushless|(\d|_|\b)bl(_|\b)", kind.lower()):
        return "cf21bl"
    return "cf21plus" if re.search(r"plus|\+", kind.lower()) else "cf21"


def _starts(fleet: Fleet) -> dict[str, Point]:
    """The file's positions. With a vendor's tracking they go unused, and so are often absent or all alike."""
    width = max(built_in_vehicle(_airframe(kind)).size[0] for kind in fleet.kinds)
    starts: dict[str, Point] = {}

    def is_free(point: Point, gap: float) -> bool:
        return all(max(abs(point[0] - x), abs(point[1] - y)) >= gap for x, y, _ in starts.values())

    for robot in sorted(fleet.robots, key=lambda robot: not robot.uri):
        if robot.position and is_free(robot.position, width if robot.uri else width + PERSON_RADIUS):
            starts[robot.name] = robot.position
    if unplaced := [robot.name for robot in fleet.robots if robot.name not in starts]:
        cells = sorted(itertools.product(range(-40, 41), repeat=2), key=lambda cell: math.hypot(*cell))
        spots = ((i * SPARE_SPACING, j * SPARE_SPACING, 0.0) for i, j in cells)
        for name in unplaced:
            starts[name] = next(spot for spot in spots if is_free(spot, SPARE_SPACING))
        use = "so correct them before a real flight" if _has_markers(fleet) else "for simulation only"
        fleet.remarks.append(f"Missing or overlapping positions were made up, {use}: {', '.join(unplaced)}.")
    return starts


def _workspace(fleet: Fleet, starts: list[Point], heights: list[float]) -> dict[str, Point]:
    fleet.remarks.append(
        "The workspace is a guess round the starts. Set it to your room before a real flight."
    )
    xs, ys, _ = zip(*starts)
    floor = min(heights) if min(heights) < -FLOOR_SLACK else 0
    return {
        "min": (round(min(xs) - CLEARANCE, 1), round(min(ys) - CLEARANCE, 1), floor),
        "max": (
            round(max(xs) + CLEARANCE, 1),
            round(max(ys) + CLEARANCE, 1),
            round(max(heights) + HEADROOM, 1),
        ),
    }


def _mocap(fleet: Fleet) -> dict[str, Any]:
    tracker = (fleet.tracker or "").lower()
    if tracker == "optitrack_closed_source":
        tracker = "optitrack"
    if tracker == "onboard":
        return _filled({"type": tracker, "deck": fleet.deck})
    if tracker in TRACKERS:
        return _filled({"type": tracker, "hostname": fleet.hostname, "options": fleet.tracker_options})
    found = (
        f"The tracker {quote(tracker)} is not supported"
        if tracker
        else "No tracker was found beside the file"
    )
    fleet.remarks.append(f"{found}. Before a real flight add `mocap`, with a type of: {', '.join(TRACKERS)}.")
    return {}


def _filled(section: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in section.items() if value}
