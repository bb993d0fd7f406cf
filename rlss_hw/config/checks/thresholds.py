"""Thresholds that are each valid, but cannot all be meant."""

from collections.abc import Iterator

from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import cells_at


def threshold_warnings(config: Config) -> Iterator[str]:
    for name in dict.fromkeys(drone.vehicle for drone in config.drones if drone.vehicle in config.vehicles):
        vehicle = config.vehicles[name]
        takeoff, land = vehicle.battery_takeoff, vehicle.battery_land
        if cells_at(land) != vehicle.cells or land >= takeoff:
            yield (
                f"vehicles.{name}: battery_takeoff ({takeoff:g} V) and battery_land ({land:g} V) do "
                "not suit one "
                f"pack. For {vehicle.cells} cell(s), land at about {3.05 * vehicle.cells:.3g} V."
            )
    safety, mission = config.safety, config.mission
    margin = max(map(config.margin_of, config.drones))
    period = max(config.planner_of(drone).period for drone in config.drones)
    rising = [
        ("the margin", margin, "safety.runaway", safety.runaway, "a drone would be cut while on course"),
        (
            "1 / safety.pose_rate",
            1 / safety.pose_rate,
            "safety.pose_gap",
            safety.pose_gap,
            "drones would keep holding",
        ),
        ("planner.period", period, "safety.no_legs", safety.no_legs, "drones would land between two legs"),
        (
            "mission.min_duration",
            mission.min_duration,
            "mission.timeout",
            mission.timeout,
            "it cannot complete",
        ),
    ]
    for smaller, low, larger, high, consequence in rising:
        if high is not None and low > high:
            yield f"{larger} ({high:g}) is below {smaller} ({low:.3g}), so {consequence}. Raise it."
