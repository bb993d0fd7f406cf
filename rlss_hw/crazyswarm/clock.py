"""`timeHelper`. Scripts sleep for a move's duration and then assume arrival, so their clock waits for it."""

import math
from typing import NamedTuple

from rlss_hw.errors import InputError
from rlss_hw.run.script.flight import ScriptedFlight
from rlss_hw.swarm import Swarm

_GRACE, _STRETCH = 10.0, 3.0  # it waits this many seconds for a command, and this many times its duration
_TAKEOFF_PATIENCE = 60.0  # s
_TICK = 0.01  # s
_SPINS = 200  # readings of the clock with no sleep, after which time passes by itself
_IN_THE_AIR = ("taking off", "flying", "holding", "returning", "landing")


class _Promise(NamedTuple):
    due: float  # on the script's clock
    patience: float
    lands: bool


class TimeHelper:
    def __init__(self, swarm: Swarm, flight: ScriptedFlight) -> None:
        self._swarm, self._flight = swarm, flight
        self._zero = flight.now
        self._promises: dict[str, _Promise] = {}
        self._launches: set[str] = set()
        self._beat: tuple[float, float] | None = None  # a rate, and when its next period ends
        self._readings = 0

    def time(self) -> float:
        self.spin()
        return self._now

    def sleep(self, duration: float) -> None:
        if not math.isfinite(duration):
            raise InputError(f"sleep: {duration} is no duration. Give a number of seconds.")
        self._readings, end = 0, self._now + duration
        self._await_takeoffs()
        while self._now < end - 1e-6:
            due = min((promise.due for promise in self._promises.values()), default=end)
            self._swarm.sleep(min(end, due) - self._now - 1e-6)
            self._await_promises(self._now + _TICK / 2)

    def sleepForRate(self, rateHz: float) -> None:
        if not 0 < rateHz < math.inf:
            raise InputError(f"sleepForRate: {rateHz} is no rate. Give a number of hertz.")
        is_in_step = self._beat and self._beat[0] == rateHz and self._now < self._beat[1] + 5 * _TICK
        end = self._beat[1] if self._beat and is_in_step else self._now + 1 / rateHz
        self._beat = rateHz, end + 1 / rateHz
        self.sleep(end - self._now)

    def isShutdown(self) -> bool:
        self.spin()
        return self._flight.status.phase != "mission"

    def spin(self) -> None:
        """A loop that only looks at the clock or at a drone would stop a simulation."""
        self._readings += 1
        if self._readings > _SPINS:
            self.sleep(_TICK)

    def expect(self, drone: str, duration: float, *, launches: bool = False, lands: bool = False) -> None:
        patience = _GRACE + _STRETCH * duration + _TAKEOFF_PATIENCE * lands
        self._promises[drone] = _Promise(self._now + duration, patience, lands)
        self._launches = (
            self._launches | {drone} if launches else self._launches - ({drone} if lands else set())
        )

    def is_under_way(self, drone: str) -> bool:
        return drone in self._promises

    def release(self, drone: str) -> None:
        self._promises.pop(drone, None)

    def await_all(self) -> None:
        """Until every command has had its time and has been carried out."""
        self.sleep(max((promise.due - self._now for promise in self._promises.values()), default=0.0) + _TICK)

    @property
    def _now(self) -> float:
        return self._flight.now - self._zero

    def _await_takeoffs(self) -> None:
        """Drones lift off one by one, each proving whose body it is."""
        launches, self._launches, flight = self._launches, set(), self._flight

        def are_up() -> bool:
            mine = [drone for drone in flight.status.drones if drone.name in launches]
            return flight.is_current and all(d.state in ("flying", "holding") or d.is_retired for d in mine)

        began = flight.now
        flight.run_until(
            lambda: not launches or are_up() or flight.now > began + _TAKEOFF_PATIENCE + len(launches)
        )
        self._zero += flight.now - began

    def _await_promises(self, until: float) -> None:
        due = {name: promise for name, promise in self._promises.items() if promise.due <= until}
        flight, began, stopped_at = self._flight, self._flight.now, self._now

        def is_kept(name: str, promise: _Promise) -> bool:
            drone = self._swarm.state(name)
            if self._promises.get(name) is not promise:  # another thread has seen it kept
                return True
            if flight.now > began + promise.patience or drone.state not in _IN_THE_AIR:
                return True
            return not promise.lands and (drone.arrived or "out_of_reach" in drone.trouble)

        if due:
            flight.run_until(lambda: all(is_kept(name, promise) for name, promise in due.items()))
            self._zero = flight.now - stopped_at
            self._promises = {name: p for name, p in self._promises.items() if p is not due.get(name)}
