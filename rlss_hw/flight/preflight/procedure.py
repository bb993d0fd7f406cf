"""Before takeoff: wait for links and poses, prepare the drones, and run the checks until they pass."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from firmware_bridge.messages import Connected, Reboot, ResetEstimator
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.messages import Check, Options
from rlss_hw.flight.preflight import beacons, checks, markers
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import State, Trigger
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.geometry.kernel import Array
from rlss_hw.mocap import tracks

_INTERVAL = 0.1  # s between runs of the checks
_GRACE = 3.0  # s beyond a link's or the tracker's own deadline, so that it can give its reason
_LOCKED = "it is locked, as after any flight with the watchdog"
_RESTARTED = "it restarted by itself and lost its settings; check its battery connector"
_POSE_COLUMNS = np.r_[tracks.POSITION : tracks.POSITION + 3, tracks.ATTITUDE : tracks.ATTITUDE + 4]
_POSES_FIRST = 0.1  # s of poses before the estimator is reset


class Preflight:
    def __init__(self, fleet: Fleet, airspace: Airspace, options: Options, supervisor: Supervisor) -> None:
        self._fleet, self._airspace, self._options, self._supervisor = fleet, airspace, options, supervisor
        self._config, self._drones = fleet.config, fleet.drones
        self.checks: list[Check] = []
        self._poses: deque[tuple[float, Array]] = deque(maxlen=200)
        self._reset_at: dict[str, float] = {}
        self._fed_since: dict[str, float] = {}
        self._rebooted: set[tuple[str, str]] = set()  # each drone once for each reason
        self._introduced: set[str] = set()
        self._has_passed = False
        self._began: float | None = None
        self._busy_at = self._checked_at = -math.inf  # when it last had a reason to wait, and last checked

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]

    def announce_failures(self, now: float) -> Check:
        """Returns the first."""
        for check in self.failures:
            drone = self._fleet.by_name.get(check.drone or "")
            self._supervisor.tell(now, drone, "preflight", check.message, "refuse")
        return self.failures[0]

    def step(self, now: float) -> bool | None:
        """True if all is well, False if it will not be, and None while it is too early to say."""
        self._began = now if self._began is None else self._began
        self._poses.append((now, self._fleet.tracks[:, _POSE_COLUMNS]))
        if now - self._checked_at < _INTERVAL:
            return None
        self._checked_at, elapsed = now, now - self._began
        drones = [drone for drone in self._drones if drone.state is State.GROUNDED]
        tracked = bool(self._fleet.frame_times) or self._config.mocap.is_onboard
        hopeless = self._fleet.budget_problems or (
            not tracked and elapsed > self._config.mocap.connect_timeout + _GRACE
        )
        connecting = any(not drone.link.connection and not drone.link.failure for drone in drones)
        deadline = (1 + len({why for _, why in self._rebooted})) * self._config.radio.connect_timeout + _GRACE
        if not hopeless and ((connecting and elapsed < deadline) or not tracked):
            self._busy_at = now
            return None
        self._busy_at = max(self._busy_at, self._began)
        if not self._options.airborne and not hopeless:
            for drone in drones:
                self._prepare(drone, now)
        if self._options.skip_missing and now - self._busy_at > checks.WATCH:
            drones = self._leave_out_missing(drones, now)
        self.checks = self._run_checks(drones, now)
        if not self.failures:
            self._tell_of_positioning(drones, now)
            return all(drone.link.telemetry for drone in drones) or None
        failed_link = any(drone.link.failure for drone in drones) and not self._options.skip_missing
        patience = 3 * checks.WATCH if failed_link else self._config.safety.settle_timeout
        return False if hopeless or now - self._busy_at > patience else None

    def check_again(self, now: float) -> None:
        self._busy_at, self._checked_at = now, -math.inf

    def _prepare(self, drone: Drone, now: float) -> None:
        if (
            not drone.link.telemetry
            or not drone.link.connection
            or now - drone.pose.seen_at > self._config.safety.pose_gap
        ):
            return
        on_floor = abs(checks.height_off_ground(drone, self._airspace)) < self._config.safety.floor_tolerance
        if drone.name not in self._introduced:
            self._introduced.add(drone.name)
            for remark in self._remarks(drone.link.connection):
                self._supervisor.tell(now, drone, "setting", remark)
        why = (
            _RESTARTED if drone.link.telemetry.restarted else _LOCKED if drone.link.telemetry.locked else None
        )
        if (
            why
            and on_floor
            and not drone.link.connection.stays_locked
            and (drone.name, why) not in self._rebooted
        ):
            self._rebooted.add((drone.name, why))
            self._busy_at = now
            self._reset_at.pop(drone.name, None)
            self._fed_since.pop(drone.name, None)
            self._supervisor.send(now, Reboot(drone.name))
            self._supervisor.tell(now, drone, "rebooting", why)
        elif (
            drone.name not in self._reset_at
            and now - self._fed_since.setdefault(drone.name, now) >= _POSES_FIRST
        ):
            self._reset_at[drone.name] = now
            self._supervisor.send(now, ResetEstimator(drone.name))

    def _tell_of_positioning(self, drones: list[Drone], now: float) -> None:
        """Once, when the checks first pass."""
        if self._has_passed:
            return
        self._has_passed = True
        for subject, remark in markers.remarks(self._fleet, drones):
            self._supervisor.tell(now, subject, "markers", remark)
        for drone in drones:
            for remark in beacons.remarks(drone, self._config.mocap):
                self._supervisor.tell(now, drone, "setting", remark)

    def _remarks(self, link: Connected) -> Iterator[str]:
        yield from link.remarks
        if link.stays_locked and self._config.safety.watchdog is None:
            yield "it cannot be restarted, so it flies without the watchdog, which would lock it for good"
        if link.decks and not self._config.mocap.is_onboard:
            yield (
                f"its {' and '.join(link.decks)} deck also feeds its estimator, "
                "which the margin does not allow for"
            )

    def _leave_out_missing(self, drones: list[Drone], now: float) -> list[Drone]:
        for drone in drones:
            if drone.link.failure or now - drone.pose.seen_at > checks.WATCH:
                self._supervisor.advance(drone, Trigger.LEFT_OUT, now)
                why = drone.link.failure or "the tracker does not see it"
                self._supervisor.tell(now, drone, "skipped", f"left out: {why}")
        return [drone for drone in drones if drone.state is State.GROUNDED]

    def _run_checks(self, drones: list[Drone], now: float) -> list[Check]:
        if not drones and not self._options.carried:
            return [Check("fleet", None, False, "no drone is both seen and connected; run `rlss-hw scan`")]
        poses = np.array([pose for t, pose in self._poses if now - t < checks.WATCH])
        self._airspace.update(now)
        lab = checks.Lab(now, self._fleet, self._airspace, drones, poses, self._reset_at)
        if self._fleet.budget_problems:
            return list(checks.radios(lab))
        chosen = checks.all_of(self._options.airborne, self._config.mocap.is_onboard)
        return [finding for check in chosen for finding in check(lab)]
