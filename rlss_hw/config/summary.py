"""What a loaded config comes to, for scripts and for people."""

from typing import Any

from rlss_hw.config.model import Config
from rlss_hw.config.model.base import Point
from rlss_hw.config.model.fleet import Drone


def summarize(config: Config) -> dict[str, Any]:
    return {
        "drones": [
            {"name": d.name, "uri": d.uri, "start": d.start, "duration": d.duration, "end": d.last_point}
            for d in config.drones
        ]
    }


def describe(config: Config) -> str:
    lines = [f"  {d.name} ({d.vehicle}, {d.uri or 'no uri'}) {_route(d)}" for d in config.drones]
    cells = sum(len(obstacle.voxels.cells) for obstacle in config.obstacles if obstacle.voxels)
    lines.append(f"  Obstacles: {len(config.obstacles)}" + (f", with {cells:,} cells" if cells else ""))
    return "\n".join(lines)


def spell_point(point: Point) -> str:
    return f"[{', '.join(f'{round(float(value), 3) + 0:g}' for value in point)}]"


def _route(drone: Drone) -> str:
    if drone.last_point is None:
        return "hovers above its start"
    end = spell_point(drone.last_point)
    if drone.bezier:
        first = spell_point(drone.bezier[0].points[0])
        return f"follows a route of {drone.duration:.6g} s from {first} to {end}"
    return (
        f"visits {len(drone.waypoints)} waypoints, ending at {end}" if drone.waypoints else f"flies to {end}"
    )
