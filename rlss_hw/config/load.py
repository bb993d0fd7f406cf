"""Loads a config: read, fit to the model, resolve what it names, check."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from rlss_hw.config.checks.consistency import choice_problems, consistency_problems, workspace_problems
from rlss_hw.config.checks.markers import marker_problems
from rlss_hw.config.checks.placement import placement_problems
from rlss_hw.config.checks.warnings import config_warnings
from rlss_hw.config.files.yaml_file import read_yaml
from rlss_hw.config.model import Config
from rlss_hw.config.model.base import Section
from rlss_hw.config.model.fleet import Drone
from rlss_hw.config.model.written import ROUTE_KEYS, WrittenConfig
from rlss_hw.config.problems import Problems
from rlss_hw.config.resolve.calibration import resolve_calibration
from rlss_hw.config.resolve.maps import resolve_maps
from rlss_hw.config.resolve.routes import resolve_routes
from rlss_hw.config.validation import check_version, validated
from rlss_hw.errors import InputError
from rlss_hw.planner.settings import PlannerSettings

__all__ = ["config_warnings", "load_config", "load_for_tracking", "load_unfinished"]

# Stands in for an unusable workspace, so that the rest of the file can still be checked.
_ANY_ROOM = {"min": (0, 0, 0), "max": (1, 1, 1)}
_ESTIMATE_GAP, _ESTIMATE_RATE = 0.25, 10.0  # s, Hz


class _SharedPlanner(Section):
    planner: PlannerSettings | None = None


def load_config(path: str | Path, *, simulated: bool | None = None) -> Config:
    """The checked, self-contained config, or one `InputError` that lists every problem.

    `simulated=True` also asks for what a simulation needs, and `False` for what a real flight needs.
    """
    written, problems = _read(Path(path))
    # Absurd numbers may overflow on the way; the checks refuse them all the same.
    with np.errstate(all="ignore"):
        config = _resolve(written, problems)
        _check(config, written, simulated, problems)
    problems.raise_any()
    return config


def load_unfinished(path: Path, without: Collection[str]) -> tuple[Config, WrittenConfig, bool]:
    """A config whose lab is still being measured, what its file says, and whether it has a workspace.

    Routes, profiles of the kinds `without` and profiles that do not exist yet are left out, and nothing
    is held against the workspace. Where there is none, a stand-in has its floor at 0.
    """
    written, problems = _read(path)
    draft = written.model_dump(exclude_unset=True)
    draft["drones"] = [
        drone.model_dump(exclude_unset=True, include=Drone.model_fields.keys() - ROUTE_KEYS)
        for drone in written.drones
    ]
    resolve_calibration(draft, problems, without)
    has_workspace = bool(draft.get("workspace"))
    draft["workspace"] = draft.get("workspace") or _ANY_ROOM
    with np.errstate(all="ignore"):
        resolve_maps(draft, problems)
    config = validated(Config, draft, problems)
    problems.add_new(workspace_problems(config.workspace))
    problems.add_new(consistency_problems(config, None))
    problems.raise_any()
    return config, written, has_workspace


def load_for_tracking(path: Path) -> Config:
    """What the marker tracker needs of a config. A recording has markers, whatever `mocap` says."""
    config, _, _ = load_unfinished(path, without=())
    config = config.model_copy(
        update={"mocap": config.mocap.model_copy(update={"type": None, "tracking": "markers"})}
    )
    _, problems = read_yaml(path)
    problems.add_new(marker_problems(config))
    problems.raise_any()
    return config


def _read(path: Path) -> tuple[WrittenConfig, Problems]:
    data, problems = read_yaml(path)
    if "drones" not in data and data.keys() & {"robots", "crazyflies"}:
        raise InputError(f"{path}: this is a Crazyswarm fleet file. Convert it with `rlss-hw import`.")
    check_version(data, 1, problems)
    _inherit_planner(data, problems)
    written = validated(WrittenConfig, data, problems)
    problems.add_new(choice_problems(written))
    return written, problems


def _inherit_planner(data: dict[str, Any], problems: Problems) -> None:
    """Complete each drone's overrides first, since settings are only valid or invalid as a whole."""
    if isinstance(data.get("planner"), dict) and isinstance(data.get("drones"), list):
        section = {"planner": data["planner"]}
        validated(_SharedPlanner, section, problems)
        data["planner"] = section.get("planner", {})
        for drone in data["drones"]:
            if isinstance(drone, dict) and isinstance(drone.get("planner"), dict):
                drone["planner"] = data["planner"] | drone["planner"]


def _resolve(written: WrittenConfig, problems: Problems) -> Config:
    draft = written.model_dump(exclude_unset=True)
    resolve_calibration(draft, problems)
    if not draft.get("workspace"):
        if problems.is_sound(("calibration",)):
            problems.add_new(
                [(("workspace",), "missing. Add `workspace: {min: [x, y, z], max: [x, y, z]}`.")]
            )
        problems.give_up(("workspace",))
        draft["workspace"] = _ANY_ROOM
    _allow_for_estimates(draft)
    resolve_routes(draft, written.drones, problems)
    resolve_maps(draft, problems)
    return validated(Config, draft, problems)


def _allow_for_estimates(draft: dict[str, Any]) -> None:
    """The drones' own estimates come less often than a tracker's frames, and later."""
    if draft.get("mocap", {}).get("type") == "onboard":
        safety = draft.setdefault("safety", {})
        gap = min(_ESTIMATE_GAP, safety.get("pose_lost", math.inf) / 2)
        draft["safety"] = {"pose_gap": gap, "pose_rate": _ESTIMATE_RATE} | safety


def _check(config: Config, written: WrittenConfig, simulated: bool | None, problems: Problems) -> None:
    for key, message in list(workspace_problems(config.workspace)):
        problems.reject(key, message)
    problems.add_new(consistency_problems(config, simulated))
    if not problems.is_sound(("workspace",)):
        return
    sized = [
        index
        for index, drone in enumerate(config.drones)
        if drone.vehicle in config.vehicles
        and problems.is_sound(("drones", index, "vehicle"))
        and problems.is_sound(("vehicles", drone.vehicle, "size"))
    ]
    for key, message in placement_problems(config, sized, simulated):
        _, index, name = key
        if name in ("goal", "waypoints", "bezier"):
            if not problems.is_sound(("drones", index, "offset")):
                continue
            if written.drones[int(index)].trajectory:
                key = ("drones", index, "trajectory")
        problems.add(key, message)
