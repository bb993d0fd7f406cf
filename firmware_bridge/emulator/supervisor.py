"""The onboard supervisor: arming, timeouts, tumbles, the emergency stop and its watchdog."""

import math
from collections.abc import Callable
from enum import Enum, auto

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.build import Build

PERIOD = 0.04  # s; it makes one transition at a time
WATCHDOG_TIMEOUT = 1.0  # s
LEVEL_OUT_AFTER, LOCK_AFTER = 0.5, 2.0  # s without a setpoint
FLYING_MEMORY = 2.0  # s after the last thrust
SPIN_UP = 0.2  # s for which brushless motors must hold their idle speed
TILTED, TILTED_FOR = 0.5, 1.0  # g, s
UPSIDE_DOWN, UPSIDE_DOWN_FOR = -0.2, 0.1  # g, s
FREE_FALL = 0.1  # g


class State(Enum):
    CHECKS_NOT_PASSED = auto()
    CHECKS_PASSED = auto()
    ARMING = auto()
    READY = auto()
    FLYING = auto()
    LEVEL_OUT = auto()
    LANDED = auto()
    RESET = auto()
    FREE_FALL = auto()
    LOCKED = auto()
    CRASHED = auto()


CAN_FLY = (State.READY, State.FLYING, State.LEVEL_OUT, State.LANDED)


class Supervisor:
    def __init__(
        self, row: b.Row, build: Build, params: dict[str, float], say: Callable[[str], None]
    ) -> None:
        self.state = State.CHECKS_NOT_PASSED
        self.can_fly = self.armed = self.tumbled = self.crashed = self.stop_requested = False
        self.fed_at = math.inf  # the first keep-alive starts the watchdog, and nothing ends it
        self.reason = ""  # why it last forbade flight
        self._row, self._build, self._params, self._say = row, build, params, say
        self._release = build.release
        self.deck_fault = build.deck_fault and build.release.reports_deck_fault
        self._entered_at = 0.0
        self._thrust_at = -math.inf
        self._tilted_since = math.inf

    def request_arming(self, arm: bool) -> bool:
        if arm and not self.armed and self.state is not State.CHECKS_PASSED:
            return False
        self.armed = arm
        return True

    def request_recovery(self) -> bool:
        self.crashed &= self.tumbled
        return not self.crashed

    def info(self) -> int:
        """Its own bits of `supervisor.info`."""
        state = self.state
        return (
            (state is State.CHECKS_PASSED)
            | self.armed << 1
            | (not self._build.brushless) << 2
            | self.can_fly << 3
            | (state is State.FLYING or state is State.LEVEL_OUT) << 4
            | self.tumbled << 5
            | (state is State.LOCKED and self._release.reports_lock) << 6
            | self.crashed << 7
            | self.deck_fault << 11
        )

    def update(self, now: float, setpoint_age: float) -> None:
        if self._row[b.MODE] != b.OFF:
            self._thrust_at = now
        self.tumbled = self._has_tumbled(now) and bool(self._params.get("supervisor.tmblChckEn", 1))
        state = self._next_state(now, setpoint_age)
        if state is not None:
            self.enter(now, state)

    def enter(self, now: float, state: State) -> None:
        self.state, self._entered_at, self.can_fly = state, now, state in CAN_FLY
        if state is State.CHECKS_PASSED:
            self.armed = not self._build.brushless
        else:
            self.armed = self.can_fly or state is State.ARMING
        if state is State.FLYING:
            self._thrust_at = now
        elif state is State.CRASHED:
            self.crashed = True
            self._say("SUP: Crashed, recovery required\n")
        elif state is State.LOCKED:
            self._say("SUP: Locked, reboot required\n")
        elif state is State.READY and self._build.brushless:
            self._say("SUP: Ready to fly\n")

    def _next_state(self, now: float, setpoint_age: float) -> State | None:
        state, waited = self.state, now - self._entered_at
        flying = now - self._thrust_at < FLYING_MEMORY
        if state is State.FREE_FALL:
            return State.LOCKED
        if state is State.LOCKED:
            return None
        if state is State.RESET:
            return State.CHECKS_NOT_PASSED
        if state is State.LANDED:  # deaf to an emergency stop until it leaves this state
            timeout = self._params["supervisor.landedTimeout"] * self._release.lingers_when_landed
            if not (self.armed or self._release.locks_if_disarmed) or waited * 1000 > timeout:
                return self._because("disarming", State.RESET)
            return State.FLYING if flying else None
        stopped = State.LOCKED if state is State.CRASHED else State.FREE_FALL
        if self.stop_requested or self._params.get("stabilizer.stop"):
            return self._because("emergency stop", stopped)
        if now - self.fed_at >= WATCHDOG_TIMEOUT:
            return self._because("watchdog", stopped)
        if state is State.FLYING or state is State.LEVEL_OUT:
            return self._next_in_flight(setpoint_age, flying)
        if state is State.CRASHED:
            return None if self.crashed or self.tumbled else State.CHECKS_NOT_PASSED
        if state is State.CHECKS_NOT_PASSED:
            return None if self.tumbled or self.deck_fault else State.CHECKS_PASSED
        if self.tumbled:
            return self._because("tumble", State.CHECKS_NOT_PASSED)
        if state is State.CHECKS_PASSED:
            if not self.armed:
                return None
            return State.ARMING if self._release.has_arming_state else State.READY
        if not self.armed or waited * 1000 > self._params.get("supervisor.prefltTimeout", 30000):
            return self._because("disarming", State.CHECKS_NOT_PASSED)
        if state is State.ARMING:
            return None if self._build.brushless and waited < SPIN_UP else State.READY
        return State.FLYING if flying else None

    def _next_in_flight(self, setpoint_age: float, flying: bool) -> State | None:
        levelling = self.state is State.LEVEL_OUT
        if setpoint_age > LOCK_AFTER:
            return self._because("setpoint timeout", State.FREE_FALL)
        if self.tumbled:
            recovers = self._release.recovers_from_crash and not levelling
            return self._because("tumble", State.CRASHED if recovers else State.FREE_FALL)
        if not self.armed and self._release.locks_if_disarmed:
            return self._because("disarming", State.FREE_FALL)
        if levelling:
            return State.FLYING if setpoint_age <= LEVEL_OUT_AFTER else None
        if not self.armed:
            return self._because("disarming", State.RESET)
        if setpoint_age > LEVEL_OUT_AFTER:
            return State.LEVEL_OUT
        return None if flying else State.LANDED

    def _because(self, reason: str, state: State) -> State:
        self.reason = reason
        return state

    def _has_tumbled(self, now: float) -> bool:
        up = self._row[b.ACCELEROMETER + 2]
        if up >= TILTED or max(map(abs, self._row[b.ACCELEROMETER : b.ACCELEROMETER + 3])) < FREE_FALL:
            self._tilted_since = math.inf
            return False
        self._tilted_since = min(self._tilted_since, now)
        return now - self._tilted_since > (UPSIDE_DOWN_FOR if up < UPSIDE_DOWN else TILTED_FOR)
