"""One drone, by Crazyswarm's names and units. docs/crazyswarm.md says where a call differs."""

import math
import re
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from firmware_bridge.uri import parse_uri
from rlss_hw.config.model.fleet import Drone
from rlss_hw.crazyswarm.clock import TimeHelper
from rlss_hw.crazyswarm.refusal import refuse
from rlss_hw.crazyswarm.trajectory import Trajectory, bezier_of
from rlss_hw.errors import InputError
from rlss_hw.geometry.kernel import Array
from rlss_hw.swarm import Swarm
from rlss_hw.swarm.arguments import number, vector

_STOPPING = 1.0  # s that a script allows for a stop, which is flown as a landing
# Scripts set these before they fly. Preflight has seen to all that they are for.
_SEEN_TO = ("kalman.resetEstimation", "commander.enHighLevel", "colAv.enable")


class Position(list[float]):
    """An attribute in Crazyswarm2, and a method in Crazyswarm."""

    def __call__(self) -> Array:
        return np.array(self)


class Crazyflie:
    def __init__(self, drone: Drone, number: int, swarm: Swarm, clock: TimeHelper) -> None:
        self._name, self._swarm, self._clock = drone.name, swarm, clock
        radio, digits = parse_uri(drone.uri) if drone.uri else None, re.search(r"\d+$", drone.name)
        self.id = radio.address[-1] if radio else int(digits[0]) if digits else number
        self.prefix, self.uri = f"/{drone.name}", drone.uri or ""
        self.initialPosition = np.array(drone.start or swarm.state(drone.name).position)
        self._groups, self._is_up = 0, swarm.state(drone.name).state == "flying"
        self._trajectories: dict[int, list[tuple[float, Array]]] = {}
        self._goal: Array | None = None  # of its last command, from which a relative one counts
        self._yaw = 0.0  # likewise
        self._streams_degrees = False

    @property
    def position(self) -> Position:
        self._clock.spin()
        return Position(self._swarm.state(self._name).position)

    def get_position(self) -> list[float]:
        return list(self.position)

    def velocity(self) -> Array:
        return np.array(self._swarm.state(self._name).velocity)

    def yaw(self) -> float:
        return self._swarm.state(self._name).heading

    def setGroupMask(self, groupMask: int) -> None:
        self._groups = int(groupMask)

    def takeoff(self, targetHeight: float, duration: float, groupMask: int = 0) -> None:
        if self._obeys(groupMask):
            goal = np.append(self._setpoint()[:2], targetHeight)
            self._swarm.move(self._name, goal, duration)
            self._launch(duration)
            self._goal = goal

    def land(self, targetHeight: float, duration: float, groupMask: int = 0) -> None:
        if self._obeys(groupMask):
            self._swarm.land(self._name, wait=False)
            self._clock.expect(self._name, number("land", "duration", duration), lands=True)
            self._is_up, self._goal, self._yaw = False, None, 0.0

    def stop(self, groupMask: int = 0) -> None:
        if self._is_up:
            self.land(0.0, _STOPPING, groupMask)

    def cmdStop(self) -> None:
        self.stop()

    def goTo(
        self, goal: ArrayLike, yaw: float, duration: float, relative: bool = False, groupMask: int = 0
    ) -> None:
        if self._obeys(groupMask):
            point = np.array(vector("goTo", "goal", goal)) + self._setpoint() * relative
            self._yaw = number("goTo", "yaw", yaw) + self._yaw * relative
            self._swarm.move(self._name, point, duration, yaw=self._yaw)
            self._launch(duration)
            self._goal = point

    def uploadTrajectory(self, trajectoryId: int, pieceOffset: int, trajectory: Trajectory) -> None:
        self._trajectories[trajectoryId] = bezier_of(trajectory)

    def startTrajectory(
        self,
        trajectoryId: int,
        timescale: float = 1.0,
        reverse: bool = False,
        relative: bool = True,
        groupMask: int = 0,
    ) -> None:
        if not self._obeys(groupMask):
            return
        if trajectoryId not in self._trajectories:
            raise InputError(
                f"startTrajectory: {self._name} has no trajectory {trajectoryId}. Upload it first."
            )
        pieces = self._trajectories[trajectoryId]
        pieces = [(duration, points[::-1]) for duration, points in pieces[::-1]] if reverse else pieces
        shift = (self._setpoint() - pieces[0][1][0, :3]) * relative
        route = [
            {"duration": duration * timescale, "points": points[:, :3] + shift, "yaw": points[:, 3]}
            for duration, points in pieces
        ]
        self._swarm.set_routes({self._name: route}, clip=True)
        self._launch(timescale * sum(duration for duration, _ in pieces))
        self._goal, self._yaw = pieces[-1][1][-1, :3] + shift, float(pieces[-1][1][-1, 3])

    def cmdPosition(self, pos: ArrayLike, yaw: float = 0.0) -> None:
        """Crazyswarm documents radians but flies degrees, and scripts have been written for each."""
        self._streams_degrees |= abs(number("cmdPosition", "yaw", yaw)) > math.tau
        self._stream(pos, None, yaw=math.radians(yaw) if self._streams_degrees else yaw)

    def cmdVelocityWorld(self, vel: ArrayLike, yawRate: float = 0.0) -> None:
        self._stream(None, vel, yaw_rate=math.radians(yawRate))

    def cmdFullState(
        self, pos: ArrayLike, vel: ArrayLike, acc: ArrayLike, yaw: float, omega: ArrayLike
    ) -> None:
        self._stream(pos, vel, acceleration=acc, yaw=yaw, yaw_rate=vector("cmdFullState", "omega", omega)[2])

    def notifySetpointsStop(self, remainValidMillisecs: int = 100, groupMask: int = 0) -> None:
        if self._obeys(groupMask) and self._is_up and self._goal is None:
            self._swarm.stream(self._name)

    def getParam(self, name: str) -> float:
        try:
            return self._swarm.get_param(self._name, name.replace("/", "."))
        except InputError:  # an event says why
            return math.nan

    def setParam(self, name: str, value: float) -> None:
        if (name := name.replace("/", ".")) not in _SEEN_TO:
            self._swarm.set_param(self._name, name, value)

    def setParams(self, params: Mapping[str, float]) -> None:
        for name, value in params.items():
            self.setParam(name, value)

    def setLEDColor(self, r: float, g: float, b: float) -> None:
        self._swarm.set_led(self._name, r, g, b)

    def arm(self, arm: bool = True) -> None:
        """A takeoff arms, and a landing disarms."""
        if not arm:
            self.stop()

    def emergency(self) -> None:
        self._swarm.emergency_stop(self._name)

    def enableCollisionAvoidance(self, others: object, ellipsoidRadii: object) -> None:
        """It is always on."""

    def disableCollisionAvoidance(self) -> None:
        """Likewise."""

    def cmdVel(self, *_: object, **__: object) -> NoReturn:
        refuse("cmdVel", "nothing can keep a drone on raw attitude and thrust clear of the others")

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"a Crazyflie's `{name}` is not offered; docs/crazyswarm.md lists what is")

    def _obeys(self, mask: int) -> bool:
        return not mask or bool(mask & self._groups)

    def _setpoint(self) -> Array:
        if self._goal is None or self._clock.is_under_way(self._name):
            return np.array(self._swarm.state(self._name).position)
        return self._goal

    def _launch(self, duration: float) -> None:
        """The firmware flies any of these commands from the floor."""
        if not self._is_up:
            self._swarm.takeoff(self._name, wait=False)
        self._clock.expect(self._name, duration, launches=not self._is_up)
        self._is_up = True

    def _stream(self, position: ArrayLike | None, velocity: ArrayLike | None, **more: Any) -> None:
        self._swarm.stream(self._name, position, velocity, **more)
        if not self._is_up:
            self._launch(0.0)
        self._clock.release(self._name)
        self._goal, self._yaw = None, more.get("yaw", self.yaw())
