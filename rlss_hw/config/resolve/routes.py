"""Turns each drone's route, inline or in a file, into the very pieces or points that it flies."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from rlss_hw.config import limits
from rlss_hw.config.files.routes import Route, RouteFile, plain_id, read_routes
from rlss_hw.config.files.text import beside
from rlss_hw.config.model.written import ROUTE_KEYS, WrittenDrone
from rlss_hw.config.problems import Problems, quote, suggest
from rlss_hw.errors import InputError

CLOSED = 0.005  # m; a loop that ends this near its beginning needs no way back
RETURN_SPEED = 0.3  # m/s, from the end of an open route to its beginning

LONGEST_FLIGHT, CRAWL = 600.0, 0.02  # s, m/s; a route that is both longer and slower is in milliseconds
_MODIFIERS = {
    "trajectory_id": ("trajectory",),
    "offset": ROUTE_KEYS,
    "time_scale": ("bezier", "trajectory"),
    "repeats": ("waypoints", "bezier", "trajectory"),
}


def resolve_routes(draft: dict[str, Any], drones: list[WrittenDrone], problems: Problems) -> None:
    read = cache(lambda name: read_routes(beside(problems.file, name)))
    notes = draft.setdefault("notes", [])
    steps = 0
    for index, (entry, drone) in enumerate(zip(draft["drones"], drones)):
        kind = next((name for name in reversed(ROUTE_KEYS) if getattr(drone, name) is not None), None)
        for modifier, kinds in _MODIFIERS.items():
            is_stray = entry.pop(modifier, None) is not None and kind not in kinds
            if is_stray and all(problems.is_sound(("drones", index, name)) for name in kinds):
                problems.add(("drones", index, modifier), f"needs {' or '.join(kinds)} beside it. Remove it.")
        for name in ROUTE_KEYS:
            entry.pop(name, None)
        if kind and steps <= limits.FLEET_STEPS:
            try:
                route = _route(drone, read, notes)
            except InputError as error:
                problems.reject(("drones", index, kind), str(error))
            else:
                entry |= route
                steps += len(route.get("bezier") or route.get("waypoints") or [])
    if steps > limits.FLEET_STEPS:
        problems.add(
            ("drones",), f"the routes exceed the limit of {limits.FLEET_STEPS:,} steps. Thin them out."
        )


def _route(drone: WrittenDrone, read: Callable[[str], RouteFile], notes: list[str]) -> dict[str, Any]:
    if drone.trajectory is not None:
        route = _from_file(drone, read(drone.trajectory), notes)
        if route.durations is not None:
            _check_time_unit(drone, route, route.durations)
            yaws = [None] * len(route.points) if route.yaws is None else route.yaws.tolist()
            lap = list(zip(route.durations.tolist(), route.points, yaws))
            return _timed(drone, lap, notes)
        if drone.time_scale != 1:
            raise InputError("the file has no times for `time_scale` to stretch. Set max_velocity instead.")
        return _untimed(
            drone, route.points, drone.yaws if route.yaws is None else drone.yaws or route.yaws.tolist()
        )
    if drone.bezier:
        return _timed(
            drone, [(piece.duration, np.array(piece.points), piece.yaw) for piece in drone.bezier], notes
        )
    if drone.waypoints:
        return _untimed(drone, np.array(drone.waypoints), drone.yaws)
    _check_yaws(drone.yaws, 1)
    return {"goal": _shifted(drone, np.array(drone.goal))}


def _from_file(drone: WrittenDrone, file: RouteFile, notes: list[str]) -> Route:
    notes += [note for text in file.left_out if (note := f"{drone.trajectory}: {text}") not in notes]
    if drone.trajectory_id is not None:
        if "" in file.routes:
            raise InputError("the file has no `id` column. Remove `trajectory_id`.")
        if (wanted := plain_id(drone.trajectory_id)) not in file.routes:
            raise InputError(f"the file has no id {quote(wanted)}. {suggest(wanted, file.routes)}")
        return file.routes[wanted]
    if len(file.routes) == 1:
        return next(iter(file.routes.values()))
    if drone.name in file.routes:
        return file.routes[drone.name]
    if (number := plain_id(re.sub(r"^\D*", "", drone.name))) in file.routes:
        notes.append(f"{drone.name} flies id {number} of {drone.trajectory}. `trajectory_id` picks another.")
        return file.routes[number]
    raise InputError(f"the file holds several drones. Add `trajectory_id`. {suggest('', file.routes)}")


def _check_time_unit(drone: WrittenDrone, route: Route, durations: np.ndarray) -> None:
    total = durations.sum() * drone.time_scale
    speed = (np.linalg.norm(route.points[:, -1] - route.points[:, 0], axis=1) / durations).max()
    if not route.names_time_unit and total > LONGEST_FLIGHT and 0 < speed < CRAWL:
        raise InputError(
            f"the route takes {total:.6g} s at {1000 * speed:.2g} mm/s at most, so its times look like "
            "milliseconds. Name their unit in the header, as in `t [ms]` or `t [s]`."
        )


def _untimed(drone: WrittenDrone, points: np.ndarray, yaws: list[float]) -> dict[str, Any]:
    _check_steps(len(points) * drone.repeats)
    _check_yaws(yaws, len(points))
    headings = {"yaw": yaws * drone.repeats} if len(yaws) > 1 else {"yaw": yaws[0]} if yaws else {}
    return {"waypoints": _shifted(drone, points) * drone.repeats} | headings


def _check_yaws(yaws: list[float], points: int) -> None:
    if len(yaws) not in (0, 1, points):
        raise InputError(
            f"`yaw` has {len(yaws)} headings for {points} points. Give one for each, or a single one."
        )


def _timed(drone: WrittenDrone, lap: list[tuple[float, np.ndarray, Any]], notes: list[str]) -> dict[str, Any]:
    if len(drone.yaws) > 1:
        raise InputError("a timed route takes a single `yaw`, or its own in each piece. Remove the list.")
    _check_steps(len(lap) * drone.repeats)
    pieces: list[dict[str, Any]] = [
        {"duration": duration * drone.time_scale, "points": _shifted(drone, points)}
        | ({"yaw": drone.yaws or yaw} if drone.yaws or yaw else {})
        for duration, points, yaw in lap
    ]
    first, last = pieces[0]["points"][0], pieces[-1]["points"][-1]
    way_back = []
    if drone.repeats > 1 and (gap := float(np.linalg.norm(np.subtract(first, last)))) > CLOSED:
        way_back = [{"duration": gap / RETURN_SPEED, "points": [last, first]}]
        notes.append(f"{drone.name}: the route ends {gap:.2f} m from its beginning and flies straight back.")
    pieces += (way_back + pieces) * (drone.repeats - 1)
    durations = [piece["duration"] for piece in pieces]
    if sum(durations) > limits.ROUTE_SECONDS or min(durations) < limits.SHORTEST_PIECE:
        raise InputError(
            f"the route takes {sum(durations):.6g} s, and its shortest piece {min(durations):.3g} s. "
            f"The limits are {limits.ROUTE_SECONDS:,} s and {limits.SHORTEST_PIECE:g} s. "
            "Check the unit and `time_scale`."
        )
    return {"bezier": pieces}


def _shifted(drone: WrittenDrone, points: np.ndarray) -> list[Any]:
    points = points + drone.offset
    if not np.isfinite(points).all():
        raise InputError("the route's numbers are too large to compute with. Check them.")
    return points.tolist()


def _check_steps(count: int) -> None:
    if count > limits.ROUTE_STEPS:
        raise InputError(f"{count:,} pieces or points, above the limit of {limits.ROUTE_STEPS:,}. Use fewer.")
