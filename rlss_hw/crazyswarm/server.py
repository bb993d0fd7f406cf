"""`Crazyswarm()`, and its `allcfs` and `input`."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from rlss_hw.config.model import Config
from rlss_hw.crazyswarm.clock import TimeHelper
from rlss_hw.crazyswarm.crazyflie import Crazyflie
from rlss_hw.swarm import Swarm

_BUTTONS = [int(k == 5) for k in range(12)]  # a joystick's, with the one pressed that scripts wait for


class CrazyflieServer:
    def __init__(self, config: Config, swarm: Swarm, clock: TimeHelper) -> None:
        present = [(k, d) for k, d in enumerate(config.drones, 1) if swarm.state(d.name).state != "absent"]
        self.crazyfliesByName = {drone.name: Crazyflie(drone, k, swarm, clock) for k, drone in present}
        self.crazyflies = list(self.crazyfliesByName.values())
        self.crazyfliesById = {cf.id: cf for cf in self.crazyflies}
        self._swarm = swarm

    def takeoff(self, targetHeight: float, duration: float, groupMask: int = 0) -> None:
        for cf in self.crazyflies:
            cf.takeoff(targetHeight, duration, groupMask)

    def land(self, targetHeight: float, duration: float, groupMask: int = 0) -> None:
        for cf in self.crazyflies:
            cf.land(targetHeight, duration, groupMask)

    def goTo(self, goal: ArrayLike, yaw: float, duration: float, groupMask: int = 0) -> None:
        for cf in self.crazyflies:
            cf.goTo(goal, yaw, duration, True, groupMask)

    def startTrajectory(
        self,
        trajectoryId: int,
        timescale: float = 1.0,
        reverse: bool = False,
        relative: bool = True,
        groupMask: int = 0,
    ) -> None:
        for cf in self.crazyflies:
            if trajectoryId in cf._trajectories:  # the others would ignore the broadcast
                cf.startTrajectory(trajectoryId, timescale, reverse, relative, groupMask)

    def setParam(self, name: str, value: float) -> None:
        for cf in self.crazyflies:
            cf.setParam(name, value)

    def arm(self, arm: bool = True) -> None:
        for cf in self.crazyflies:
            cf.arm(arm)

    def emergency(self) -> None:
        self._swarm.emergency_stop()

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"`allcfs.{name}` is not offered; docs/crazyswarm.md lists what is")


class Button:
    """The Enter key stands in for the joystick. With no keyboard, it is pressed once all moves are over."""

    def __init__(self, clock: TimeHelper, is_pressed: Callable[[], bool]) -> None:
        self._clock, self._is_pressed = clock, is_pressed

    def checkIfButtonIsPressed(self) -> bool:
        self._clock.spin()
        return self._is_pressed()

    def waitUntilButtonPressed(self) -> None:
        self._clock.await_all()
        while not self._is_pressed():
            self._clock.sleep(0.02)

    def checkIfAnyButtonIsPressed(self) -> list[int] | None:
        return list(_BUTTONS) if self.checkIfButtonIsPressed() else None

    def waitUntilAnyButtonPressed(self) -> list[int]:
        self.waitUntilButtonPressed()
        return list(_BUTTONS)


class Crazyswarm:
    def __init__(self, allcfs: CrazyflieServer, clock: TimeHelper, button: Button) -> None:
        self.allcfs, self.timeHelper, self.input = allcfs, clock, button
