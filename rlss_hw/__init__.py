"""A ground station that flies Crazyflie swarms with RLSS. The names in `__all__` are the whole public API."""

import importlib
from typing import TYPE_CHECKING

from rlss_hw.errors import FlightError, InputError, RefusedError, RlssError

if TYPE_CHECKING:
    from rlss_hw.geometry.bezier import Curve
    from rlss_hw.geometry.shapes import Shape
    from rlss_hw.planner.optimiser import Plan, PlanningError
    from rlss_hw.planner.robot import Robot
    from rlss_hw.planner.settings import PlannerSettings
    from rlss_hw.planner.standalone import Planner
    from rlss_hw.swarm import DroneState, Event, Swarm, open_swarm

__all__ = [
    "Curve",
    "DroneState",
    "Event",
    "FlightError",
    "InputError",
    "Plan",
    "Planner",
    "PlannerSettings",
    "PlanningError",
    "RefusedError",
    "RlssError",
    "Robot",
    "Shape",
    "Swarm",
    "open_swarm",
]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "geometry.bezier": ("Curve",),
    "geometry.shapes": ("Shape",),
    "planner.optimiser": ("Plan", "PlanningError"),
    "planner.robot": ("Robot",),
    "planner.settings": ("PlannerSettings",),
    "planner.standalone": ("Planner",),
    "swarm": ("DroneState", "Event", "Swarm", "open_swarm"),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
