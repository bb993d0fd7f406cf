"""Scripted flights, the same in simulation and in a lab."""

import contextlib
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rlss_hw.config.amend import checked_obstacle, with_route
from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import Drone
from rlss_hw.errors import FlightError, InputError
from rlss_hw.flight.messages import Operator, Options, Order, Phase, SetObstacle, SetRoute
from rlss_hw.geometry.vector import ZERO, Vec
from rlss_hw.run.controls import exit_on_signals
from rlss_hw.run.script.flight import SCRIPT, ScriptedFlight
from rlss_hw.run.script.local import open_local
from rlss_hw.run.script.remote import open_remote
from rlss_hw.run.session import Setup

_log = logging.getLogger("rlss_hw")
_IN_THE_AIR = ("flying", "holding", "carried")


@dataclass(frozen=True)
class DroneState:
    """One drone as the station last saw it, in metres, seconds and volts."""

    name: str
    state: str  # grounded, taking off, flying, holding, returning, landing, landed, falling, down or absent
    position: Vec
    velocity: Vec
    arrived: bool
    battery: float | None
    trouble: tuple[str, ...]  # the hazards that are active, or that ended its flight


class Swarm:
    """Made by `open_swarm`. Calls that change a route or an obstacle return at once."""

    def __init__(self, config: Config, flight: ScriptedFlight, folder: Path) -> None:
        self.folder = folder
        self._config, self._flight = config, flight
        self._obstacles = {obstacle.name for obstacle in config.obstacles if obstacle.name}

    @property
    def names(self) -> list[str]:
        return [drone.name for drone in self._config.drones]

    @property
    def time(self) -> float:
        """Seconds since takeoff, on the flight's own clock."""
        began = self._flight.status.began
        return 0.0 if began is None else self._flight.now - began

    @property
    def outcome(self) -> str | None:
        """`completed`, `incomplete`, `refused` or `emergency_stop`, once the flight is over."""
        result = self._flight.outlook.result
        return result.outcome if result else None

    def state(self, drone: str) -> DroneState:
        now = self._flight.status.drones[self.names.index(self._drone(drone).name)]
        return DroneState(
            drone, now.state, now.position or ZERO, now.velocity, now.arrived, now.battery, now.trouble
        )

    def takeoff(self) -> None:
        """Return when all hover. A drone that has a route in the config then sets off along it."""
        self._flight.send(Operator(Order.GO, SCRIPT))
        self._flight.run_until(lambda: self._flight.status.phase is Phase.MISSION)

    def set_goal(self, drone: str, goal: ArrayLike) -> None:
        self._route(drone, "set_goal", goal=_plain(goal))

    def set_waypoints(self, drone: str, waypoints: ArrayLike) -> None:
        self._route(drone, "set_waypoints", waypoints=_plain(waypoints))

    def set_route(
        self,
        drone: str,
        route: str | Path | Sequence[Mapping[str, Any]],
        *,
        offset: ArrayLike = ZERO,
        time_scale: float = 1.0,
        repeats: int = 1,
    ) -> None:
        """Follow a route file, or Bézier pieces given as in a config."""
        is_file = isinstance(route, str | Path)
        keys = {"trajectory": str(route)} if is_file else {"bezier": _plain(route)}
        self._route(drone, "set_route", offset=_plain(offset), time_scale=time_scale, repeats=repeats, **keys)

    def add_obstacle(self, name: str, **keys: Any) -> None:
        """Add or replace an obstacle, given by the keys of a config's, such as `sphere={...}`."""
        obstacle = checked_obstacle(self._config, _plain(keys) | {"name": name}, "add_obstacle")
        if obstacle.body and obstacle.body not in {other.body for other in self._config.obstacles}:
            raise InputError(
                f"add_obstacle: body {obstacle.body} is not tracked. Give it an obstacle in the config."
            )
        self._flight.send(SetObstacle(name, obstacle))
        self._obstacles.add(name)

    def remove_obstacle(self, name: str) -> None:
        if name not in self._obstacles:
            known = ", ".join(sorted(self._obstacles)) or "none"
            raise InputError(f"remove_obstacle: no obstacle is named {name}. Those with names: {known}.")
        self._flight.send(SetObstacle(name, None))
        self._obstacles.remove(name)

    def wait(self, *drones: str, timeout: float = 120.0) -> bool:
        """Wait until these drones, or all, have arrived. False if time ran out or one had to come down."""
        rows = [self.names.index(self._drone(name).name) for name in drones or self.names]
        if self._flight.status.began is None:
            raise FlightError("wait: the swarm is still on the floor. Call takeoff() first.")
        deadline = self._flight.now + timeout

        def settled() -> bool:
            states = [self._flight.status.drones[row] for row in rows]
            return self._flight.is_current and all(d.arrived or d.state not in _IN_THE_AIR for d in states)

        self._flight.run_until(lambda: settled() or self._flight.now >= deadline)
        states = [self._flight.status.drones[row] for row in rows]
        return self._flight.is_current and all(d.arrived or d.state == "absent" for d in states)

    def sleep(self, seconds: float) -> None:
        """Let the flight's clock run. Use this in place of `time.sleep`, which a simulation would ignore."""
        if not math.isfinite(seconds):
            raise InputError(f"sleep: {seconds} is no duration. Give a number of seconds.")
        deadline = self._flight.now + seconds
        self._flight.run_until(lambda: self._flight.now >= deadline)

    def land(self) -> None:
        """Land everyone, and return when they are down. That ends the flight."""
        self._flight.end(Operator(Order.FINISH, SCRIPT))

    def emergency_stop(self) -> None:
        """Cut every motor. The drones fall."""
        self._flight.end(Operator(Order.STOP, SCRIPT))

    def _drone(self, name: str) -> Drone:
        for drone in self._config.drones:
            if drone.name == name:
                return drone
        raise InputError(f"no drone is named {name}. Use one of {', '.join(self.names)}.")

    def _route(self, name: str, source: str, **keys: Any) -> None:
        drone = with_route(self._config, self._drone(name), keys, source)
        self._flight.send(SetRoute(name, drone.stops, drone.bezier or []))


@contextlib.contextmanager
def open_swarm(
    config: str | Path,
    *,
    sim: bool = False,
    seed: int = 0,
    out: str | Path | None = None,
    skip_missing: bool = False,
) -> Iterator[Swarm]:
    """Connect and run the preflight checks. Leaving the block lands, whatever the reason."""
    options = Options(skip_missing=skip_missing, scripted=True)
    setup = Setup.load(Path(config), "sim" if sim else "lab", seed, options)
    opening = (open_local if sim else open_remote)(setup, _log.warning, Path(out) if out else None)
    with opening as (flight, folder), exit_on_signals(), flight.running():
        yield Swarm(setup.config, flight, folder)


def _plain(value: Any) -> Any:
    """Lists and numbers in place of arrays and tuples, as a config would hold them."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
