"""Crazyswarm2's crazyflies.yaml, and the motion_capture.yaml beside it."""

from pathlib import Path
from typing import Any

from pydantic import Field

from rlss_hw.config import limits
from rlss_hw.config.crazyswarm.fleet import Fleet, Foreign, Kind, Parameters, Position, Robot
from rlss_hw.config.files.yaml_file import read_yaml
from rlss_hw.config.model.base import Positive
from rlss_hw.config.problems import Problems, quote, suggest
from rlss_hw.config.validation import validated

NEWEST_VERSION = 3
_TRACKER_OPTIONS = ("port", "port_command", "interface_ip")


class _Robot(Foreign):
    enabled: bool = True
    uri: str | None = None
    initial_position: Position | None = None
    type: str = "cf21"
    firmware_params: Parameters = Field({})


class _Tracking(Foreign):
    enabled: bool = False  # version 1
    tracking: str | None = None  # versions 2 and 3
    marker: str | None = None


class _Battery(Foreign):
    voltage_critical: Positive | None = None


class _Type(Foreign):
    connection: str = "crazyflie"
    motion_capture: _Tracking = _Tracking()
    big_quad: bool = False
    battery: _Battery = _Battery()
    firmware_params: Parameters = Field({})


class _All(Foreign):
    firmware_params: Parameters = Field({})


class _File(Foreign):
    fileversion: int = 1
    robots: dict[str, _Robot] = Field(max_length=limits.DRONES)
    robot_types: dict[str, _Type] = Field({})
    all: _All = _All()


def read_ros2_fleet(data: dict[str, Any], problems: Problems) -> Fleet:
    file = validated(_File, data, problems)
    fleet = Fleet()
    if file.fileversion > NEWEST_VERSION:
        fleet.remarks.append(
            f"fileversion {file.fileversion} was read as {NEWEST_VERSION}. Check the result."
        )
    if disabled := [name for name, robot in file.robots.items() if not robot.enabled]:
        fleet.remarks.append(f"Disabled, so left out: {', '.join(disabled)}.")
    fleet.params = fleet.flatten(file.all.firmware_params)
    fleet.leave_out([file, file.all])
    for name, robot in file.robots.items():
        if robot.enabled:
            _add_robot(fleet, name, robot, file.robot_types, problems)
    if (path := problems.file.with_name("motion_capture.yaml")).exists():
        _read_tracker(fleet, path)
    return fleet


def _add_robot(fleet: Fleet, name: str, robot: _Robot, types: dict[str, _Type], problems: Problems) -> None:
    key = ("robots", name)
    if types and robot.type not in types:
        problems.add_new([((*key, "type"), f"{quote(robot.type)} is unknown. {suggest(robot.type, types)}")])
    kind = types.get(robot.type, _Type())
    is_flown = kind.connection != "none"
    if is_flown and not robot.uri:
        problems.add_new([((*key, "uri"), "missing. Add it, or give the robot's type `connection: none`.")])
    tracking = kind.motion_capture
    by_markers = tracking.tracking.lower() != "vendor" if tracking.tracking else tracking.enabled
    params = fleet.flatten(kind.firmware_params)
    fleet.kinds[robot.type] = Kind(
        params, kind.battery.voltage_critical, kind.big_quad, by_markers, tracking.marker
    )
    uri = robot.uri if is_flown else None
    own = fleet.flatten(robot.firmware_params)
    fleet.robots.append(Robot(key, name, robot.type, robot.initial_position, uri, own))
    fleet.leave_out([robot, kind, kind.battery, tracking])


def _read_tracker(fleet: Fleet, path: Path) -> None:
    data, problems = read_yaml(path)
    problems.raise_any()
    for node in data.values():
        settings = node.get("ros__parameters") if isinstance(node, dict) else None
        if isinstance(settings, dict) and settings.get("type"):
            fleet.tracker = str(settings.pop("type"))
            fleet.hostname = str(settings.pop("hostname", None) or "")
            options = [name for name in _TRACKER_OPTIONS if isinstance(settings.get(name), str | int)]
            fleet.tracker_options = {name: settings.pop(name) for name in options}
            fleet.marker_configurations = settings.pop("marker_configurations", None)
            fleet.left_out.update(settings)
