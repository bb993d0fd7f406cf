"""Lays each vehicle over its airframe's built-in profile."""

from typing import Any

from rlss_hw.config.files.profiles import AIRFRAMES, built_in_vehicle
from rlss_hw.config.model.fleet import DEFAULT_AIRFRAME, cells_at


def resolve_vehicles(draft: dict[str, Any]) -> None:
    vehicles = draft.setdefault("vehicles", {})
    for drone in draft["drones"]:
        if (name := drone.get("vehicle", DEFAULT_AIRFRAME)) in AIRFRAMES:
            vehicles.setdefault(name, {})
    for name, entry in vehicles.items():
        airframe = entry.get("airframe", name if name in AIRFRAMES else DEFAULT_AIRFRAME)
        usual = built_in_vehicle(airframe)
        cells = cells_at(entry.get("battery_takeoff") or entry.get("battery_land") or usual.battery_takeoff)
        pack = {"battery_takeoff": cells * usual.battery_takeoff, "battery_land": cells * usual.battery_land}
        vehicles[name] = usual.model_dump() | pack | entry
