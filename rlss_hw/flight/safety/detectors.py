"""Detectors: they name what is wrong with a drone in the air, and decide nothing."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.airspace.rounds import Rounds
from rlss_hw.flight.records.drift import drift_of
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import POWERED, STEERED, State
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.rotation import tilt
from rlss_hw.guard.room import UNSEEN_LIMIT
from rlss_hw.mocap.tracking import MOST_LATENCY
from rlss_hw.mocap.tracks import Verdict

_TUMBLED = 1.3  # rad
_TELEMETRY_SILENCE = 1.5  # s
_SLOW_CLOCK = 0.95  # of real time
_PATIENCE = 0.3  # s
_HOP_RUNAWAY = 0.12  # m sideways; near the floor a cut costs little, and a wrong heading gets worse quickly
_TURNED_RUNAWAY = 0.2  # m, for a drone whose wrong heading the relay has found, and is bringing back
_GROUNDED, _FAR_BELOW = 0.04, 0.2  # m from the ground and below its leg, at which it has crashed
_JUMP_TIME = 0.15  # s in which a filter gives way to a fix that has jumped
_NOTABLE_LATENCY = 0.04  # s
_GAPS = {
    Verdict.ZERO: Hazard.POSE_ZERO,
    Verdict.FROZEN: Hazard.POSE_FROZEN,
    Verdict.TWINNED: Hazard.POSE_TWIN,
}


class Detectors:
    def __init__(self, fleet: Fleet, airspace: Airspace, rounds: Rounds) -> None:
        self._fleet, self._safety, self._rounds = fleet, fleet.config.safety, rounds
        self._room, self._places = airspace.room, airspace.places
        self._has_tracker = not fleet.config.mocap.is_onboard
        self._since: dict[tuple[Drone | None, Hazard], float] = {}
        self._offsets: dict[Drone, deque[tuple[float, Array]]] = {d: deque(maxlen=16) for d in fleet.drones}

    def of_room(self, now: float) -> Iterator[Finding]:
        fleet = self._fleet
        if overload := fleet.computer.overload():
            yield Finding(Hazard.OVERLOAD, detail=overload)
        for radio, slow in fleet.slow_radios.items():
            if slow and slow.load > 1.0:
                yield Finding(Hazard.RADIO_SLOW, 1000 * slow.transfer, f"radio {radio}")
                break
        silence = now - fleet.frame_times[-1]
        if silence > self._safety.pose_lost and self._has_tracker:
            yield Finding(Hazard.TRACKER_LOST, silence, fleet.tracker_trouble)
            return
        if self._lasted(None, Hazard.TRACKER_TOO_LATE, fleet.latency > MOST_LATENCY, now) >= _PATIENCE:
            yield Finding(Hazard.TRACKER_TOO_LATE, 1000 * fleet.latency)
        elif self._lasted(None, Hazard.TRACKER_LATE, fleet.latency > _NOTABLE_LATENCY, now) > _PATIENCE:
            yield Finding(Hazard.TRACKER_LATE, 1000 * fleet.latency)
        for solid in self._room.obstacles.moving:
            if (unseen := self._room.unseen_for(solid, now)) > UNSEEN_LIMIT:
                yield Finding(Hazard.OBSTACLE_LOST, unseen, solid.name)

    def of_drone(self, drone: Drone, now: float) -> Iterator[Finding]:
        if drone.state not in POWERED:
            return
        yield from self._pose(drone, now) if self._has_tracker else self._own_pose(drone)
        yield from self._link(drone, now)
        yield from self._onboard(drone, now)
        if now - drone.pose.seen_at <= self._safety.pose_gap:
            yield from self._motion(drone, now)
        if drone.state in STEERED:
            yield from self._planning(drone, now)

    def _lasted(self, drone: Drone | None, hazard: Hazard, holds: bool, now: float) -> float:
        """For how long a condition has held without a break; negative if it does not."""
        if holds:
            return now - self._since.setdefault((drone, hazard), now)
        if self._since:
            self._since.pop((drone, hazard), None)
        return -1.0

    def _pose(self, drone: Drone, now: float) -> Iterator[Finding]:
        safety, pose = self._safety, drone.pose
        age, verdict = now - pose.seen_at, pose.verdict
        if verdict is Verdict.FLIPPED:
            yield Finding(Hazard.POSE_FLIP)
        elif verdict is Verdict.SWAPPED:
            yield Finding(Hazard.POSE_SWAP, detail=self._fleet.bodies[pose.swapped_with])
        elif verdict is Verdict.JUMPED:
            yield Finding(Hazard.POSE_JUMP, math.dist(pose.reported, pose.position))
        if drone.state is State.FLYING and drone.index in self._fleet.heading_errors:
            yield Finding(Hazard.HEADING_LOST, abs(math.degrees(self._fleet.heading_errors[drone.index])))
        if age > safety.pose_gap and verdict != Verdict.JUMPED:
            yield Finding(_GAPS.get(verdict, Hazard.POSE_MISSING), age)
        if age > safety.pose_lost:
            yield Finding(Hazard.POSE_LOST, age)
            likeliest = drone.legs.state(now)[0] + drift_of(drone, self._fleet, age).onward
            if (beyond := float(self._beyond_walls(likeliest).max())) > safety.outer_fence:
                yield Finding(Hazard.BLIND_FENCE, beyond)
        if age > safety.pose_dead:
            yield Finding(Hazard.POSE_DEAD, age)

    def _own_pose(self, drone: Drone) -> Iterator[Finding]:
        """Samples that do not arrive are the link's hazards."""
        if drone.pose.verdict is Verdict.JUMPED:
            yield Finding(Hazard.POSE_JUMP, math.dist(drone.pose.reported, drone.pose.position))
        without_fix = drone.link.sampled_at - drone.pose.seen_at
        if without_fix > self._safety.pose_gap and drone.pose.verdict is Verdict.MISSING:
            yield Finding(Hazard.POSITIONING_GAP, without_fix)
        if without_fix > self._safety.pose_lost:
            yield Finding(Hazard.POSITIONING_LOST)
        mocap = self._fleet.config.mocap  # a simulator's lagging physics would look like a deck's jump
        if (
            mocap.deck
            and (jump := self._estimate_jump(drone)) > self._safety.pose_jump + mocap.position_error
        ):
            yield Finding(Hazard.POSITIONING_JUMP, jump)

    def _estimate_jump(self, drone: Drone) -> float:
        """How far its estimate has just moved against its setpoint.

        It flies that off at once, and is then on course by its own account, and that far from it in truth.
        """
        sample, offsets = drone.link.telemetry, self._offsets[drone]
        if sample is None or not any(sample.setpoint):
            return 0.0
        offsets.append((sample.uptime, offset := np.subtract(sample.estimate, sample.setpoint)))
        return max(
            math.dist(offset, earlier) for t, earlier in offsets if 0 <= sample.uptime - t <= _JUMP_TIME
        )

    def _link(self, drone: Drone, now: float) -> Iterator[Finding]:
        safety, silence = self._safety, now - drone.link.heard_at
        if silence > safety.link_slow:
            yield Finding(Hazard.LINK_SLOW, silence)
            if silence > safety.link_lost:
                yield Finding(Hazard.LINK_LOST, silence)
            if silence > safety.link_dead:
                yield Finding(Hazard.LINK_DEAD, silence)
        elif drone.link.telemetry and drone.link.heard_at - drone.link.telemetry.t > _TELEMETRY_SILENCE:
            yield Finding(Hazard.TELEMETRY_LOST, now - drone.link.telemetry.t)

    def _onboard(self, drone: Drone, now: float) -> Iterator[Finding]:
        sample, safety = drone.link.telemetry, self._safety
        if sample is None:
            return
        if sample.restarted:
            yield Finding(Hazard.REBOOT)
        elif sample.locked:
            yield Finding(Hazard.MOTORS_LOCKED)
        if sample.tumbled or tilt(drone.pose.attitude) > _TUMBLED:
            yield Finding(Hazard.TUMBLE, math.degrees(tilt(drone.pose.attitude)))
        if sample.clock_rate < _SLOW_CLOCK:
            yield Finding(Hazard.SLOW_CLOCK, sample.clock_rate)
        fed = self._has_tracker and now - drone.pose.seen_at <= safety.pose_gap
        unheard = fed and sample.pose_age > safety.pose_gap
        if self._lasted(drone, Hazard.POSES_UNHEARD, unheard, drone.link.sampled_at) > safety.pose_lost:
            yield Finding(Hazard.POSES_UNHEARD, sample.pose_age)
        low = sample.battery < drone.vehicle.battery_land
        if self._lasted(drone, Hazard.BATTERY_LOW, low, drone.link.sampled_at) >= safety.battery_time:
            yield Finding(Hazard.BATTERY_LOW, sample.battery)
        apart = math.dist(sample.estimate, drone.pose.position.tolist())
        travelled = 2 * drone.envelope.robot.max_velocity * abs(drone.pose.seen_at - drone.link.sampled_at)
        off = apart > safety.estimate_error + travelled
        if self._lasted(drone, Hazard.ESTIMATE_OFF, off, now) >= _PATIENCE:
            yield Finding(Hazard.ESTIMATE_OFF, apart)

    def _motion(self, drone: Drone, now: float) -> Iterator[Finding]:
        safety = self._safety
        drone.health.tracking_error = error = drone.legs.error(drone.pose.position, drone.pose.seen_at)
        strayed_for = self._lasted(drone, Hazard.OFF_COURSE, error > drone.envelope.tolerance, now)
        if strayed_for < 0:  # inside its margin, the claims vouch for the rest
            return
        yield Finding(Hazard.TRACKING_ERROR, error)
        setpoints, height = np.array(drone.legs.setpoints(now)), drone.pose.position[2]
        below = float(setpoints[:, 2].min() - height)
        if (
            below > _FAR_BELOW
            and drone.state is not State.LIFTING
            and self._places.clearance(drone) < _GROUNDED
        ):
            is_silent = now - drone.link.heard_at > safety.link_slow / 2
            yield Finding(
                Hazard.CRASH, below, "It had fallen silent, as in a reboot or a power cut." * is_silent
            )
        if strayed_for > safety.off_course:
            yield Finding(Hazard.OFF_COURSE, strayed_for)
        sideways = np.hypot(*(setpoints - drone.pose.position)[:, :2].T).min()
        is_hopping = drone.state in (State.LIFTING, State.TAKING_OFF) or drone.departure.realignment
        most = _TURNED_RUNAWAY if drone.index in self._fleet.heading_errors else _HOP_RUNAWAY
        if error > safety.runaway or (is_hopping and sideways > max(most, drone.envelope.tolerance)):
            yield Finding(Hazard.RUNAWAY, error)
        yield from self._fences(drone)

    def _fences(self, drone: Drone) -> Iterator[Finding]:
        beyond = self._beyond_walls(drone.pose.position)
        if (outside := float((beyond + np.divide(drone.envelope.robot.size, 2)).max())) > 0:
            yield Finding(Hazard.INNER_FENCE, outside)
        if beyond.max() > self._safety.outer_fence:
            yield Finding(Hazard.OUTER_FENCE, float(beyond.max()))

    def _beyond_walls(self, position: Array) -> Array:
        beyond = np.maximum(self._room.low - position, position - self._room.high)
        beyond[2] = position[2] - self._room.high[2]  # the floor is for landing on
        return beyond

    def _planning(self, drone: Drone, now: float) -> Iterator[Finding]:
        planning = drone.planning
        if planning.problem:
            yield Finding(Hazard.PLAN_FAILED, detail=planning.problem)
        if planning.refusal:
            yield Finding(Hazard.LEG_REFUSED, detail=planning.refusal)
        if drone.legs.problem:
            yield Finding(Hazard.UPLOAD_LOST, detail=drone.legs.problem)
        if planning.retreating:
            yield Finding(Hazard.CLAIM_OVERLAP)
        if (starved := self._rounds.starved_for(drone, now)) > self._safety.no_legs:
            yield Finding(Hazard.NO_LEGS, starved)
