"""Fills in what the config leaves out from the profiles that it names."""

import os
from collections.abc import Collection
from typing import Any

from rlss_hw.config.files.profiles import AIRFRAMES, read_profile
from rlss_hw.config.files.text import beside
from rlss_hw.config.model import profile as kinds
from rlss_hw.config.problems import Key, Problems, quote, suggest
from rlss_hw.config.resolve.vehicles import resolve_vehicles
from rlss_hw.errors import InputError


def resolve_calibration(draft: dict[str, Any], problems: Problems, to_measure: Collection[str] = ()) -> None:
    """Apply the named profiles and, below them, the built-in ones.

    While there are kinds `to_measure`, their profiles are passed over, and so are files yet to be written.
    """
    profiles: dict[Key, kinds.Profile] = {}
    for index, name in enumerate(draft.pop("calibration", [])):
        path = beside(problems.file, name)
        try:
            if to_measure and not os.path.exists(path):
                continue
            if (profile := read_profile(path)).kind not in to_measure:
                profiles["calibration", index] = profile
        except InputError as error:
            problems.reject(("calibration", index), str(error))
    # Each fills only the gaps left so far, so going backwards lets later profiles win.
    for profile in reversed(profiles.values()):
        _fill_gaps(draft, profile)
    resolve_vehicles(draft)
    for key, profile in reversed(profiles.items()):
        if isinstance(profile, kinds.TrackingProfile):
            _set_margin(draft["vehicles"], profile, key, problems)


def _fill_gaps(draft: dict[str, Any], profile: kinds.Profile) -> None:
    match profile:
        case kinds.VehicleProfile():
            _fill(draft, {"vehicles": {profile.name: profile.vehicle.model_dump(exclude_unset=True)}})
        case kinds.FrameProfile():
            _fill(draft, {"mocap": {"transform": profile.transform.model_dump()}})
        case kinds.LinkProfile():
            _fill(draft, {"radio": {"handover_lead": profile.handover_lead}})
        case kinds.BodyProfile():
            for drone in draft["drones"]:
                if fit := profile.bodies.get(drone.get("body") or drone["name"]):
                    _fill(drone, fit.model_dump(exclude_unset=True))
        case kinds.RoomProfile():
            if profile.workspace and not draft.get("workspace"):
                draft["workspace"] = profile.workspace.model_dump()
            obstacles = draft.setdefault("obstacles", [])
            taken = {obstacle.get("name") for obstacle in obstacles} - {None}
            obstacles += [new.model_dump() for new in profile.obstacles if new.name not in taken]


def _fill(written: dict[str, Any], measured: dict[str, Any]) -> None:
    for name, value in measured.items():
        if written.get(name) is None:
            written[name] = value
        elif isinstance(value, dict):
            _fill(written[name], value)


def _set_margin(
    vehicles: dict[str, Any], profile: kinds.TrackingProfile, key: Key, problems: Problems
) -> None:
    vehicle = vehicles.get(profile.vehicle)
    if vehicle is None:
        if profile.vehicle not in AIRFRAMES:
            advice = suggest(profile.vehicle, vehicles)
            problems.add(
                key, f"measured for the vehicle {quote(profile.vehicle)}, which is unknown. {advice}"
            )
    elif vehicle["margin"] is None:
        vehicle["margin"] = profile.margin
        if vehicle["max_velocity"] > profile.max_velocity:
            problems.add(
                key,
                f"this margin was measured at {profile.max_velocity:g} m/s, "
                f"but {quote(profile.vehicle)} may fly {vehicle['max_velocity']:g} m/s. "
                "Lower its max_velocity, or calibrate tracking at that speed.",
            )
        if profile.max_acceleration and vehicle["max_acceleration"] > profile.max_acceleration:
            problems.add(
                key,
                f"this margin was measured at {profile.max_acceleration:g} m/s², "
                f"but {quote(profile.vehicle)} may use {vehicle['max_acceleration']:g} m/s². "
                "Lower its max_acceleration, or calibrate tracking again.",
            )
