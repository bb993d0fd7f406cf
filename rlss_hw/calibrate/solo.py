"""A fleet's config, cut down to the one drone that flies the test pattern."""

from collections.abc import Mapping

import numpy as np

from rlss_hw.calibrate.fit.track import rounded
from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import Drone
from rlss_hw.config.model.world import Box, Obstacle
from rlss_hw.geometry.kernel import Array

TIMEOUT = 240.0  # s, well within a battery
# Alone, the planner would smooth the pattern. In a crowd the constraints overrule that, so it is turned down.
_HARSH = {"fixed_height": None, "vertical_weight": 1.0, "energy_weights": (0.0, 0.002, 0.002)}


def solo_config(config: Config, drone: Drone, margin: float, standing: Mapping[str, Array]) -> Config:
    """The other drones become obstacles where they are `standing`."""
    parked = []
    for other in config.drones:
        if other.name != drone.name and other.name in standing:
            half, at = np.divide(config.vehicle_of(other).size, 2), standing[other.name]
            parked.append(Obstacle(box=Box(min=rounded(at - half), max=rounded(at + half))))
    planner = config.planner_of(drone).model_copy(update=_HARSH)
    faults = [f for f in config.sim.faults if {f.drone, f.other} <= {None, drone.name}]
    return config.model_copy(
        update={
            "drones": [drone.model_copy(update={"planner": None})],
            "planner": planner,
            "vehicles": {drone.vehicle: config.vehicle_of(drone).model_copy(update={"margin": margin})},
            "obstacles": [*config.obstacles, *parked],
            "mission": config.mission.model_copy(update={"timeout": TIMEOUT}),
            "sim": config.sim.model_copy(update={"airborne": False, "faults": faults}),
        }
    )
