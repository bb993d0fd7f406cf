"""Routes and obstacles that a script gives in flight, held to the same rules as those in a file."""

from pathlib import Path
from typing import Any

from rlss_hw.config.checks.consistency import choice_problems, consistency_problems
from rlss_hw.config.checks.placement import placement_problems
from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import Drone
from rlss_hw.config.model.world import Obstacle
from rlss_hw.config.model.written import WrittenConfig
from rlss_hw.config.problems import Key, Problems, spell
from rlss_hw.config.resolve.maps import resolve_maps
from rlss_hw.config.resolve.routes import resolve_routes
from rlss_hw.config.validation import validated


class _Arguments(Problems):
    """Named by their call, since they have no line in a file."""

    def label(self, key: Key, line: int) -> str:
        return f"{self.file}: " + (f"{spell(key[2:])}: " if key[2:] else "")


def with_route(
    config: Config, drone: Drone, route: dict[str, Any], source: str, placed: bool = True
) -> Drone:
    """`drone` with the route that these keys of a config's drone give it. `placed` keeps it inside."""
    return _resolved(
        config, {"drones": [{"name": drone.name, "vehicle": drone.vehicle, **route}]}, source, placed
    ).drones[0]


def checked_obstacle(config: Config, keys: dict[str, Any], source: str) -> Obstacle:
    drone = {"name": config.drones[0].name, "vehicle": config.drones[0].vehicle}
    return _resolved(config, {"drones": [drone], "obstacles": [keys]}, source).obstacles[0]


def _resolved(config: Config, part: dict[str, Any], source: str, placed: bool = True) -> Config:
    problems = _Arguments(Path(source), {})  # so files are found from the working directory
    data = config.model_dump(include={"version", "workspace", "vehicles"}) | part
    written = validated(WrittenConfig, data, problems)
    problems.add_new(choice_problems(written))
    problems.raise_any()
    draft = written.model_dump(exclude_unset=True)
    resolve_routes(draft, written.drones, problems)
    resolve_maps(draft, problems)
    amended = validated(Config, draft, problems)
    problems.add_new(consistency_problems(amended, None))
    problems.add_new(placement_problems(amended, [0] * placed, False))
    problems.raise_any()
    return amended
