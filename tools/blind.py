"""A drone that loses its poses for good at speed, against the claim that the station makes for it."""

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.flight.records.lifecycle import POWERED
from rlss_hw.geometry.separation import distance
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.vector import as_vec
from rlss_hw.run.simulated.dry_run import DryRun


def worst_excess(release: str, speed: float, seed: int) -> float:
    """How far its true box gets out of its claim, along its worst corner; 0 or less if it stays inside."""
    random = np.random.default_rng(seed)
    angle, height = random.uniform(0, 2 * np.pi), random.uniform(0.6, 2.0)
    way = speed * np.array([np.cos(angle), np.sin(angle)])
    stops = [[*(1.5 * way), height], [*(1.5 * way[::-1]), height]]
    config = {
        "version": 1,
        "workspace": {"min": [-12, -12, 0], "max": [12, 12, 3]},
        "vehicles": {"cf21": {"max_velocity": speed, "max_acceleration": 2.5 * speed}},
        "drones": [{"name": "cf", "start": [*(-1.5 * way), 0], "waypoints": stops}],
        "safety": {"hop_check": False},
        "sim": {"firmware": release, "faults": [{"kind": "mocap_dropout", "at": random.uniform(2.8, 6.5)}]},
    }
    run, worst = DryRun(Config.model_validate(config), seed), -np.inf
    (drone,) = run.station.drones
    while not run.step().result:
        if drone.state in POWERED and run.station.airspace.claims.blind_for(drone, run.now):
            claim = run.station.airspace.claims.of(drone, run.now)
            room = Shape(claim.points, as_vec(np.subtract(claim.half, np.divide(drone.vehicle.size, 2))))
            worst = max(worst, distance(Shape(run.rig.lab.positions), room))
    return worst
