"""Scripted flights, the same in simulation and in a lab."""

import contextlib
import logging
import math
import signal
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rlss_hw.config.amend import checked_obstacle, with_route
from rlss_hw.config.model.fleet import Drone
from rlss_hw.errors import FlightError, InputError, RefusedError
from rlss_hw.flight.messages import Input, Operator, Options, Order, Phase, SetObstacle, SetRoute, Status
from rlss_hw.geometry.vector import ZERO, Vec
from rlss_hw.run.drivers import InLine, Latest, OnThread
from rlss_hw.run.flight import Flight
from rlss_hw.run.session import Setup

_log = logging.getLogger("rlss_hw")
_FATAL_SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP)
_SCRIPT = "the script"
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

    def __init__(self, setup: Setup, flight: Flight, latest: Latest, folder: Path) -> None:
        self.folder = folder
        self._config, self._flight, self._latest = setup.config, flight, latest
        self._obstacles = {obstacle.name for obstacle in setup.config.obstacles if obstacle.name}
        self._driver = OnThread(flight) if setup.realtime else InLine(flight)

    @property
    def names(self) -> list[str]:
        return [drone.name for drone in self._config.drones]

    @property
    def time(self) -> float:
        """Seconds since takeoff, on the flight's own clock."""
        began = self._flight.station.began
        return 0.0 if began is None else self._flight.now - began

    @property
    def outcome(self) -> str | None:
        """`completed`, `incomplete`, `refused` or `emergency_stop`, once the flight is over."""
        result = self._flight.station.result
        return result.outcome if result else None

    def state(self, drone: str) -> DroneState:
        now = self._status.drones[self.names.index(self._drone(drone).name)]
        return DroneState(
            drone, now.state, now.position or ZERO, now.velocity, now.arrived, now.battery, now.trouble
        )

    def takeoff(self) -> None:
        """Return when all hover. A drone that has a route in the config then sets off along it."""
        self._send(Operator(Order.GO, _SCRIPT))
        self._driver.run_until(lambda: self._status.phase is Phase.MISSION)
        self._require_flight()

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
        self._send(SetObstacle(name, obstacle))
        self._obstacles.add(name)

    def remove_obstacle(self, name: str) -> None:
        if name not in self._obstacles:
            known = ", ".join(sorted(self._obstacles)) or "none"
            raise InputError(f"remove_obstacle: no obstacle is named {name}. Those with names: {known}.")
        self._send(SetObstacle(name, None))
        self._obstacles.remove(name)

    def wait(self, *drones: str, timeout: float = 120.0) -> bool:
        """Wait until these drones, or all, have arrived. False if time ran out or one had to come down."""
        rows = [self.names.index(self._drone(name).name) for name in drones or self.names]
        if self._flight.station.began is None:
            raise FlightError("wait: the swarm is still on the floor. Call takeoff() first.")
        deadline = self._flight.now + timeout

        def settled() -> bool:
            states = [self._status.drones[row] for row in rows]
            return self._latest.is_current and all(d.arrived or d.state not in _IN_THE_AIR for d in states)

        self._driver.run_until(lambda: settled() or self._flight.now >= deadline)
        self._require_flight()
        states = [self._status.drones[row] for row in rows]
        return self._latest.is_current and all(d.arrived or d.state == "absent" for d in states)

    def sleep(self, seconds: float) -> None:
        """Let the flight's clock run. Use this in place of `time.sleep`, which a simulation would ignore."""
        if not math.isfinite(seconds):
            raise InputError(f"sleep: {seconds} is no duration. Give a number of seconds.")
        deadline = self._flight.now + seconds
        self._driver.run_until(lambda: self._flight.now >= deadline)
        self._require_flight()

    def land(self) -> None:
        """Land everyone, and return when they are down. That ends the flight."""
        self._end(Operator(Order.FINISH, _SCRIPT))

    def emergency_stop(self) -> None:
        """Cut every motor. The drones fall."""
        self._end(Operator(Order.STOP, _SCRIPT))

    @property
    def _status(self) -> Status:
        assert self._latest.status is not None  # `open_swarm` has waited for preflight
        return self._latest.status

    def _drone(self, name: str) -> Drone:
        for drone in self._config.drones:
            if drone.name == name:
                return drone
        raise InputError(f"no drone is named {name}. Use one of {', '.join(self.names)}.")

    def _route(self, name: str, source: str, **keys: Any) -> None:
        drone = with_route(self._config, self._drone(name), keys, source)
        self._send(SetRoute(name, [drone.goal] if drone.goal else drone.waypoints or [], drone.bezier or []))

    def _send(self, message: Input) -> None:
        self._require_flight()
        self._latest.awaited = message
        self._flight.rig.put(message)

    def _require_flight(self) -> None:
        if result := self._flight.station.result:
            error = RefusedError if result.outcome == "refused" else FlightError
            raise error(f"the flight is over ({result.outcome}): {result.reason}")

    def _end(self, order: Operator) -> None:
        self._flight.rig.put(order)
        try:
            self._driver.run_until(lambda: False)
        except KeyboardInterrupt:
            self._flight.rig.put(Operator(Order.STOP, "Ctrl-C during the landing"))
            self._driver.run_until(lambda: False)
            raise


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
    with setup.open(_log.warning, Path(out) if out else None) as (station, rig, recorder), _exit_on_signals():
        latest = Latest()
        swarm = Swarm(setup, Flight(station, rig, [recorder, latest]), latest, recorder.folder)
        with contextlib.closing(swarm._driver):
            try:
                swarm._driver.run_until(
                    lambda: latest.status is not None and latest.status.phase is Phase.READY
                )
                if failures := station.preflight.failures if station.result else []:
                    raise RefusedError("\n".join(f"{c.drone or 'all'}: {c.message}" for c in failures))
                yield swarm
            except BaseException as error:
                swarm._end(Operator(Order.LAND, f"{type(error).__name__} in the script"))
                raise
            swarm.land()


@contextlib.contextmanager
def _exit_on_signals() -> Iterator[None]:
    """Turn the signals that would kill or suspend a script into an exception, so that it lands."""

    def leave(number: int, frame: object) -> None:
        for other in numbers:
            signal.signal(other, signal.SIG_IGN)
        raise SystemExit(128 + number)

    on_main = threading.current_thread() is threading.main_thread()
    numbers = [n for n in _FATAL_SIGNALS if on_main and signal.getsignal(n) is signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _plain(value: Any) -> Any:
    """Lists and numbers in place of arrays and tuples, as a config would hold them."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
