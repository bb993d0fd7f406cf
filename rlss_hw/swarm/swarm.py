"""A swarm under a script's control."""

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from numpy.typing import ArrayLike

from firmware_bridge.messages import AskParameter, Parameter
from rlss_hw.config.amend import checked_obstacle, with_route
from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import Drone
from rlss_hw.errors import FlightError, InputError
from rlss_hw.flight.messages import (
    Cut,
    Launch,
    Move,
    Operator,
    Order,
    Phase,
    Recall,
    SetObstacle,
    Setpoint,
    SetRoute,
)
from rlss_hw.geometry.vector import ZERO, as_vec
from rlss_hw.mocap import tracks
from rlss_hw.run.script.flight import SCRIPT, ScriptedFlight
from rlss_hw.swarm.arguments import heading, is_guarded, number, parameter, plain, vector
from rlss_hw.swarm.states import DroneState, Event

Route = str | Path | Sequence[Mapping[str, Any]]

_SHORTEST_MOVE, _LONGEST_MOVE = 0.1, 3600.0  # s
_ROUNDING = 1e-9  # s; without it, a sum of floats can miss a tick of a dry run's clock
_NEWS = 0.3  # s after which a drone's trouble is that of its newest goal
_SOLID_COLOUR = 7  # the LED ring's effect
_ON_THE_WAY_UP = ("grounded", "taking off", "landed", "returning", "landing")
_ON_THE_WAY_DOWN = ("taking off", "flying", "holding", "returning", "landing", "falling")


class Swarm:
    """Made by `open_swarm`. Calls that change a route or an obstacle return at once."""

    def __init__(
        self, config: Config, flight: ScriptedFlight, folder: Path, resources: ExitStack | None = None
    ) -> None:
        self._resources = resources or ExitStack()
        self.folder = folder
        self._config, self._flight = config, flight
        self._obstacles = {obstacle.name for obstacle in config.obstacles if obstacle.name}
        self._events_told = 0
        self._lit: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: Any, error: BaseException | None, where: TracebackType | None) -> None:
        self._resources.__exit__(kind, error, where)

    def close(self) -> None:
        """Land, disconnect and finish the record, as leaving a `with` block does."""
        self._resources.close()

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
        result = self._flight.view.result
        return result.outcome if result else None

    def state(self, drone: str) -> DroneState:
        row, view = self._row(drone), self._flight.view
        now = self._flight.status.drones[row]
        position, velocity = now.position or ZERO, now.velocity
        if now.position and view.tracks is not None:
            position, velocity = (
                as_vec(view.tracks[row, tracks.POSITION :]),
                as_vec(view.tracks[row, tracks.VELOCITY :]),
            )
        has_arrived = now.arrived and self._flight.has_heeded(drone)
        return DroneState(
            drone, now.state, position, velocity, has_arrived, now.battery, now.trouble, now.heading
        )

    def events(self) -> list[Event]:
        """Those that have happened since the last call; the latest 500 at most."""
        view, began = self._flight.view, self._flight.status.began
        fresh, self._events_told = view.event_count - self._events_told, view.event_count
        return [
            Event(0.0 if began is None else e.t - began, e.drone, e.kind, e.action, e.message)
            for e in view.events[max(0, len(view.events) - fresh) :]
        ]

    def takeoff(self, *drones: str, wait: bool = True) -> None:
        """Take these drones off, or all that can fly, and return when they hover.

        Each then flies its config's route. With `wait`, a drone that stays down raises `FlightError`.
        """
        rows = [self._row(name) for name in drones or self.names]
        self._flight.send(Launch(tuple(self.names[row] for row in rows)))
        self._flight.send(Operator(Order.GO, SCRIPT))

        def are_settled() -> bool:
            status = self._flight.status
            states = (status.drones[row] for row in rows)
            is_climbing = any(d.state in _ON_THE_WAY_UP and d.is_wanted for d in states)
            return self._flight.is_current and status.phase is Phase.MISSION and not is_climbing

        self._flight.run_until(lambda: not wait or are_settled())
        for drone in (self._flight.status.drones[row] for row in rows):
            is_excused = drone.state == "absent" or (drone.is_retired and not drones)  # an event has said so
            if wait and not drone.is_wanted and not is_excused:
                told = [event.message for event in self._flight.view.events if event.drone == drone.name]
                why = told[-1] if told else "it was told to land"
                raise FlightError(f"takeoff: {drone.name} is not flying; {why}.")

    def set_goal(self, drone: str, goal: ArrayLike, yaw: float | None = None) -> None:
        """Goals that follow one another within a third of a second are followed as one that moves."""
        self._flight.send(self._route(drone, "set_goal", goal=plain(goal), yaw=heading("set_goal", yaw)))

    def set_waypoints(self, drone: str, waypoints: ArrayLike, yaw: ArrayLike | None = None) -> None:
        self._flight.send(self._route(drone, "set_waypoints", waypoints=plain(waypoints), yaw=plain(yaw)))

    def set_route(
        self, drone: str, route: Route, *, offset: ArrayLike = ZERO, time_scale: float = 1.0, repeats: int = 1
    ) -> None:
        """Follow a route file, or Bézier pieces given as in a config."""
        keys = _route_keys(route) | {"offset": plain(offset), "time_scale": time_scale, "repeats": repeats}
        self._flight.send(self._route(drone, "set_route", True, **keys))

    def set_routes(self, routes: Mapping[str, Route | Mapping[str, Any]], *, clip: bool = False) -> None:
        """Routes that start together. With `clip`, one that leaves the workspace is flown along its walls."""
        if not isinstance(routes, Mapping):
            raise InputError("set_routes: give a dictionary of routes, by the drones' names.")
        checked = [
            self._route(name, "set_routes", not clip, **_route_keys(route)) for name, route in routes.items()
        ]
        for route in checked:
            self._flight.send(route)

    def move(
        self,
        drone: str,
        goal: ArrayLike,
        duration: float,
        *,
        yaw: float | None = None,
        relative: bool = False,
    ) -> None:
        """A smooth, straight move that ends at rest. It is slowed or bent where it must be."""
        duration = max(number("move", "duration", duration, _LONGEST_MOVE), _SHORTEST_MOVE)
        goal, yaw = vector("move", "goal", goal), heading("move", yaw)
        self._flight.send(Move(self._drone(drone).name, goal, yaw, duration, relative))

    def stream(
        self,
        drone: str,
        position: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        acceleration: ArrayLike = ZERO,
        *,
        yaw: float | None = None,
        yaw_rate: float = 0.0,
    ) -> None:
        """One setpoint of a stream: a position, a velocity or both. With neither, the stream ends."""
        self._flight.send(
            Setpoint(
                self._drone(drone).name,
                None if position is None else vector("stream", "position", position),
                None if velocity is None else vector("stream", "velocity", velocity),
                vector("stream", "acceleration", acceleration),
                heading("stream", yaw),
                number("stream", "yaw_rate", yaw_rate),
            )
        )

    def set_param(self, drone: str, name: str, value: float) -> None:
        """Write a firmware parameter when the radio has time. A failure is a `parameter_failed` event."""
        name, value = parameter("set_param", name), number("set_param", "value", value, 1e38)
        if not is_guarded(name):
            self._flight.send(AskParameter(self._drone(drone).name, name, value))
        elif (now := self._read(drone, name).value) is not None and not math.isclose(
            now, value, rel_tol=1e-6
        ):
            raise InputError(
                f"set_param: {name} is refused, since the drones' separation rests on it. "
                "If you are sure, set it in the config's `firmware_params`."
            )

    def get_param(self, drone: str, name: str) -> float:
        """Read a firmware parameter from the drone, after any write that is waiting."""
        answer = self._read(drone, parameter("get_param", name))
        if answer.value is None:
            raise InputError(f"get_param: {drone}: {name}: {answer.problem}")
        return answer.value

    def set_led(self, drone: str, red: float, green: float, blue: float) -> None:
        """The colour of the LED ring, each part from 0 to 1."""
        if drone not in self._lit:
            self.set_param(drone, "ring.effect", _SOLID_COLOUR)
            self._lit.add(drone)
        for name, part in (("Red", red), ("Green", green), ("Blue", blue)):
            level = min(max(number("set_led", name.lower(), part), 0.0), 1.0)
            self.set_param(drone, f"ring.solid{name}", round(255 * level))

    def variables(self, drone: str) -> dict[str, float]:
        """The latest values of the config's `log.variables`."""
        return dict(self._flight.view.variables.get(self._drone(drone).name, {}))

    def add_obstacle(self, name: str, **keys: Any) -> None:
        """Add or replace an obstacle, given by the keys of a config's, such as `sphere={...}`."""
        obstacle = checked_obstacle(self._config, plain(keys) | {"name": name}, "add_obstacle")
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

    def wait(self, *drones: str, timeout: float | None = 120.0) -> bool:
        """Wait until these drones, or all in the air, have arrived. False if time ran out or one cannot."""
        rows = [self._row(name) for name in drones or self.names]
        if self._flight.status.began is None:
            raise FlightError("wait: the swarm is still on the floor. Call takeoff() first.")
        began, timeout = (
            self._flight.now,
            math.inf if timeout is None else number("wait", "timeout", timeout, math.inf),
        )

        def settled() -> bool:
            states = [self._flight.status.drones[row] for row in rows]
            hopeless = {"out_of_reach"} if self._flight.now > began + _NEWS else set()
            return self._flight.is_current and all(
                d.arrived or not d.is_wanted or hopeless.intersection(d.trouble) for d in states
            )

        self._flight.run_until(lambda: settled() or self._flight.now >= began + timeout)
        states = [self._flight.status.drones[row] for row in rows]
        return self._flight.is_current and all(
            d.arrived or d.state == "absent" or not (drones or d.is_wanted or d.is_retired) for d in states
        )

    def sleep(self, seconds: float) -> None:
        """Let the flight's clock run. Use this in place of `time.sleep`, which a simulation would ignore."""
        deadline = self._flight.now + number("sleep", "seconds", seconds, 1e300) - _ROUNDING
        self._flight.run_until(lambda: self._flight.now >= deadline)

    def land(self, *drones: str, wait: bool = True) -> None:
        """Land these drones, which may take off again. With none, land all and end the flight."""
        if not drones:
            self._flight.end(Operator(Order.FINISH, SCRIPT))
            return
        rows = [self._row(name) for name in drones]
        self._flight.send(Recall(drones))

        def are_down() -> bool:
            states = (self._flight.status.drones[row].state for row in rows)
            return self._flight.is_current and not any(state in _ON_THE_WAY_DOWN for state in states)

        self._flight.run_until(lambda: not wait or are_down())

    def emergency_stop(self, *drones: str) -> None:
        """Cut these drones' motors or, with none, all motors, which ends the flight. The drones fall."""
        if drones:
            self._flight.send(Cut(tuple(self._drone(name).name for name in drones)))
        else:
            self._flight.end(Operator(Order.STOP, SCRIPT))

    def _read(self, drone: str, name: str) -> Parameter:
        key, flight = (self._drone(drone).name, name), self._flight
        before = flight.view.parameters.get(key)
        flight.send(AskParameter(drone, name, None))
        flight.run_until(lambda: flight.is_current and flight.view.parameters.get(key) != before)
        return flight.view.parameters[key][1]

    def _drone(self, name: str) -> Drone:
        for drone in self._config.drones:
            if drone.name == name:
                return drone
        hint = "" if isinstance(name, str) else " Give each name as an argument of its own."
        raise InputError(f"no drone is named {name}. Use one of {', '.join(self.names)}.{hint}")

    def _row(self, name: str) -> int:
        return self.names.index(self._drone(name).name)

    def _route(self, name: str, source: str, placed: bool = True, **keys: Any) -> SetRoute:
        drone = with_route(self._config, self._drone(name), keys, source, placed)
        return SetRoute(name, drone.stops, drone.bezier or [], tuple(drone.yaws))


def _route_keys(route: Route | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(route, Mapping):
        return {key: str(value) if isinstance(value, Path) else plain(value) for key, value in route.items()}
    return {"trajectory": str(route)} if isinstance(route, str | Path) else {"bezier": plain(route)}
