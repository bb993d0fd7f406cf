"""Fills in what the config leaves out from the profiles that it names."""

from typing import Any

from rlss_hw.config.files.profiles import AIRFRAMES, read_profile
from rlss_hw.config.files.text import beside
from rlss_hw.config.model import profile as kinds
from rlss_hw.config.problems import Key, Problems, quote, suggest
from rlss_hw.config.resolve.vehicles import resolve_vehicles
from rlss_hw.errors import InputError


def resolve_calibration(draft: dict[str, Any], problems: Problems) -> None:
    """Apply the named profiles and, below them, the built-in ones."""
    profiles: dict[Key, kinds.Profile] = {}
    for index, name in enumerate(draft.pop("calibration", [])):
        try:
            profiles["calibration", index] = read_profile(beside(problems.file, name))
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
        if written.setdefault(name, value) is not value and isinstance(value, dict):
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
