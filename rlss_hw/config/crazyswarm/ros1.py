"""Crazyswarm's crazyflies.yaml, and the crazyflieTypes.yaml and hover_swarm.launch beside it."""

import re
from pathlib import Path
from typing import Any

from pydantic import Field

from rlss_hw.config import limits
from rlss_hw.config.crazyswarm.fleet import Fleet, Foreign, Kind, Parameters, Position, Robot
from rlss_hw.config.files.text import read_text
from rlss_hw.config.files.yaml_file import parse_yaml, read_yaml
from rlss_hw.config.model.base import Positive
from rlss_hw.config.problems import Problems, quote, suggest
from rlss_hw.config.validation import validated


class _Crazyflie(Foreign):
    id: int = Field(ge=0, le=255)
    channel: int = Field(ge=0, le=125)
    initialPosition: Position | None = None
    type: str = "default"


class _File(Foreign):
    crazyflies: list[_Crazyflie] = Field(max_length=limits.DRONES)


class _Type(Foreign):
    bigQuad: bool = False
    batteryVoltateCritical: Positive | None = None  # spelled so by Crazyswarm
    batteryVoltageCritical: Positive | None = None
    markerConfiguration: str | None = None
    firmwareParams: Parameters = Field({})


class _TypesFile(Foreign):
    crazyflieTypes: dict[str, _Type]
    markerConfigurations: Any = None
    numMarkerConfigurations: Any = None


class _Launch(Foreign):
    motion_capture_type: str | None = None
    object_tracking_type: str | None = None
    firmwareParams: Parameters = Field({})


def read_ros1_fleet(data: dict[str, Any], problems: Problems) -> Fleet:
    file = validated(_File, data, problems)
    fleet = Fleet()
    types = _read_types(fleet, problems.file.with_name("crazyflieTypes.yaml"))
    by_markers = _read_launch(fleet, problems.file.with_name("hover_swarm.launch"))
    channels = sorted({entry.channel for entry in file.crazyflies})
    if len(channels) > 1:
        fleet.remarks.append(f"As in Crazyswarm, each of the {len(channels)} channels has its own radio.")
    for index, entry in enumerate(file.crazyflies):
        key = ("crazyflies", index)
        if types and entry.type not in types:
            problems.add((*key, "type"), f"{quote(entry.type)} is unknown. {suggest(entry.type, types)}")
        kind = types.get(entry.type, _Type())
        critical = kind.batteryVoltateCritical or kind.batteryVoltageCritical
        fleet.kinds[entry.type] = Kind(
            fleet.flatten(kind.firmwareParams), critical, kind.bigQuad, by_markers, kind.markerConfiguration
        )
        uri = f"radio://{channels.index(entry.channel)}/{entry.channel}/2M/E7E7E7E7{entry.id:02X}"
        fleet.robots.append(Robot(key, f"cf{entry.id}", entry.type, entry.initialPosition, uri, {}))
        fleet.leave_out([file, entry, kind])
    return fleet


def _read_types(fleet: Fleet, path: Path) -> dict[str, _Type]:
    if not path.exists():
        fleet.remarks.append(
            f"No {path.name} lies beside the fleet file, so the types have default settings."
        )
        return {}
    data, problems = read_yaml(path)
    file = validated(_TypesFile, data, problems)
    problems.raise_any()
    fleet.leave_out([file])
    fleet.marker_configurations = file.markerConfigurations
    return file.crazyflieTypes


def _read_launch(fleet: Fleet, path: Path) -> bool:
    """Take the tracker and the common parameters. Returns whether drones are found by unlabelled markers."""
    text = read_text(path) if path.exists() else ""
    for block in re.finditer(r"<rosparam>([^<]*)<", text):
        if "motion_capture_type" in block[1]:
            lines_above = "\n" * text.count("\n", 0, block.start(1))
            data, problems = parse_yaml(lines_above + block[1], path)
            launch = validated(_Launch, data, problems)
            problems.raise_any()
            fleet.tracker = launch.motion_capture_type
            hosts = ("motion_capture_host_name", f"{fleet.tracker}_host_name")
            fleet.hostname = next((str(data[name]) for name in hosts if data.get(name)), None)
            fleet.marker_configurations = fleet.marker_configurations or data.get("markerConfigurations")
            fleet.params = fleet.flatten(launch.firmwareParams)
            fleet.left_out.update(set(launch.model_extra or {}) - {*hosts, "markerConfigurations"})
            return launch.object_tracking_type != "motionCapture"
    return True  # Crazyswarm's default
