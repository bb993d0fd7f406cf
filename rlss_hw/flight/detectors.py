"""Detectors: they name what is wrong with a drone in the air, and decide nothing."""

import math
from collections.abc import Iterator

import numpy as np

from rlss_hw.flight.drone import STEERED, Drone, State
from rlss_hw.flight.hazards import Finding, Hazard
from rlss_hw.flight.picture import Picture
from rlss_hw.flight.world import UNSEEN_LIMIT
from rlss_hw.geometry.rotation import tilt
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.vector import as_vec
from rlss_hw.mocap.tracking import Verdict

_TUMBLED = 1.3  # rad
_TELEMETRY_SILENCE = 1.5  # s
_SLOW_CLOCK = 0.95  # of real time
_ESTIMATE_PATIENCE = 0.3  # s
_UNREACHABLE_PATIENCE = 1.0  # s
_HOP_RUNAWAY = 0.12  # m sideways; near the floor a cut costs little, and a wrong heading gets worse quickly
_GAPS = {
    Verdict.ZERO: Hazard.POSE_ZERO,
    Verdict.FROZEN: Hazard.POSE_FROZEN,
    Verdict.TWINNED: Hazard.POSE_TWIN,
}


class Detectors:
    def __init__(self, picture: Picture) -> None:
        self._picture, self._safety, self._drones = picture, picture.config.safety, picture.drones
        self._tracking, self._world = picture.tracking, picture.world
        self._since: dict[tuple[int, Hazard], float] = {}

    def of_room(self, now: float) -> Iterator[Finding]:
        silence = now - self._tracking.frame_times[-1]
        if silence > self._safety.pose_lost and not self._picture.config.mocap.is_onboard:
            yield Finding(Hazard.TRACKER_LOST, silence, self._picture.tracker_trouble)
            return
        for body, _, _ in self._world.moving:
            if (unseen := self._world.unseen_for(body, now)) > UNSEEN_LIMIT:
                yield Finding(Hazard.OBSTACLE_LOST, unseen, self._tracking.bodies[body])

    def of_drone(self, drone: Drone, now: float) -> Iterator[Finding]:
        yield from self._own_pose(drone) if self._picture.config.mocap.is_onboard else self._pose(drone, now)
        yield from self._link(drone, now)
        yield from self._onboard(drone, now)
        if now - drone.seen_at <= self._safety.pose_gap:
            yield from self._motion(drone, now)
        if drone.state in STEERED:
            yield from self._planning(drone, now)

    def _lasted(self, drone: Drone, hazard: Hazard, holds: bool, now: float) -> float:
        """For how long a condition has held without a break; negative if it does not."""
        if holds:
            return now - self._since.setdefault((drone.index, hazard), now)
        if self._since:
            self._since.pop((drone.index, hazard), None)
        return -1.0

    def _pose(self, drone: Drone, now: float) -> Iterator[Finding]:
        safety, tracking = self._safety, self._tracking
        age, verdict = now - drone.seen_at, int(tracking.verdicts[drone.index])
        if verdict == Verdict.FLIPPED:
            yield Finding(Hazard.POSE_FLIP)
        elif verdict == Verdict.JUMPED:
            other = tracking.swapped_with(drone.index)
            if other is None:
                yield Finding(Hazard.POSE_JUMP, math.dist(tracking.reported[drone.index], drone.position))
            else:
                yield Finding(Hazard.POSE_SWAP, detail=tracking.bodies[other])
        if age > safety.pose_gap and verdict != Verdict.JUMPED:
            yield Finding(_GAPS.get(Verdict(verdict), Hazard.POSE_MISSING), age)
        if age > safety.pose_lost:
            yield Finding(Hazard.POSE_LOST, age)
        if age > safety.pose_dead:
            yield Finding(Hazard.POSE_DEAD, age)

    def _own_pose(self, drone: Drone) -> Iterator[Finding]:
        """Samples that do not arrive are the link's hazards."""
        if self._tracking.verdicts[drone.index] == Verdict.JUMPED:
            yield Finding(Hazard.POSE_JUMP, math.dist(self._tracking.reported[drone.index], drone.position))
        if drone.sampled_at - drone.seen_at > self._safety.pose_lost:
            yield Finding(Hazard.POSITIONING_LOST)

    def _link(self, drone: Drone, now: float) -> Iterator[Finding]:
        safety, silence = self._safety, now - drone.heard_at
        if silence > safety.link_slow:
            yield Finding(Hazard.LINK_SLOW, silence)
            if silence > safety.link_lost:
                yield Finding(Hazard.LINK_LOST, silence)
            if silence > safety.link_dead:
                yield Finding(Hazard.LINK_DEAD, silence)
        elif drone.telemetry and drone.heard_at - drone.telemetry.t > _TELEMETRY_SILENCE:
            yield Finding(Hazard.TELEMETRY_LOST, now - drone.telemetry.t)

    def _onboard(self, drone: Drone, now: float) -> Iterator[Finding]:
        sample, safety = drone.telemetry, self._safety
        if sample is None:
            return
        if drone.rebooted:
            yield Finding(Hazard.REBOOT)
        elif sample.locked:
            yield Finding(Hazard.MOTORS_LOCKED)
        if sample.tumbled or tilt(drone.attitude) > _TUMBLED:
            yield Finding(Hazard.TUMBLE, math.degrees(tilt(drone.attitude)))
        if sample.clock_rate < _SLOW_CLOCK:
            yield Finding(Hazard.SLOW_CLOCK, sample.clock_rate)
        fed = not self._picture.config.mocap.is_onboard and now - drone.seen_at <= safety.pose_gap
        unheard = fed and sample.pose_age > safety.pose_gap
        if self._lasted(drone, Hazard.POSES_UNHEARD, unheard, drone.sampled_at) > safety.pose_lost:
            yield Finding(Hazard.POSES_UNHEARD, sample.pose_age)
        low = sample.battery < drone.vehicle.battery_land
        if self._lasted(drone, Hazard.BATTERY_LOW, low, drone.sampled_at) >= safety.battery_time:
            yield Finding(Hazard.BATTERY_LOW, sample.battery)
        apart = math.dist(sample.estimate, drone.position.tolist())
        travelled = 2 * drone.robot.max_velocity * abs(drone.seen_at - drone.sampled_at)
        off = apart > safety.estimate_error + travelled
        if self._lasted(drone, Hazard.ESTIMATE_OFF, off, now) >= _ESTIMATE_PATIENCE:
            yield Finding(Hazard.ESTIMATE_OFF, apart)

    def _motion(self, drone: Drone, now: float) -> Iterator[Finding]:
        safety = self._safety
        drone.tracking_error = error = drone.legs.error(drone.position, drone.seen_at)
        strayed_for = self._lasted(drone, Hazard.OFF_COURSE, error > drone.tolerance, now)
        if strayed_for < 0:  # inside its margin, the claims vouch for the rest
            return
        yield Finding(Hazard.TRACKING_ERROR, error)
        if strayed_for > safety.off_course:
            yield Finding(Hazard.OFF_COURSE, strayed_for)
        sideways = math.dist(drone.position[:2], drone.legs.state(now)[0, :2])
        hopping = drone.state is State.TAKING_OFF and not any(
            leg.at < now for leg in drone.legs.unconfirmed.values()
        )
        if error > safety.runaway or (hopping and sideways > _HOP_RUNAWAY):
            yield Finding(Hazard.RUNAWAY, error)
        yield from self._fences(drone)
        yield from self._contacts(drone, now)

    def _fences(self, drone: Drone) -> Iterator[Finding]:
        beyond = np.maximum(self._world.low - drone.position, drone.position - self._world.high)
        beyond[2] = drone.position[2] - self._world.high[2]  # the floor is for landing on
        if (outside := float((beyond + np.divide(drone.robot.size, 2)).max())) > 0:
            yield Finding(Hazard.INNER_FENCE, outside)
        if beyond.max() > self._safety.outer_fence:
            yield Finding(Hazard.OUTER_FENCE, float(beyond.max()))

    def _contacts(self, drone: Drone, now: float) -> Iterator[Finding]:
        half = np.divide(drone.robot.size, 2)
        for other in self._drones:
            if other is not drone and now - other.seen_at <= self._safety.pose_gap:
                overlap = (
                    half + np.divide(other.robot.size, 2) - np.abs(other.position - drone.position)
                ).min()
                if overlap > 0:
                    yield Finding(Hazard.SEPARATION, float(overlap), other.name)
                    return
        gap = self._world.index.distance(Shape(drone.position[None].copy(), as_vec(half)), 0.01)
        if gap < 0:
            yield Finding(Hazard.SEPARATION, -gap, "an obstacle")

    def _planning(self, drone: Drone, now: float) -> Iterator[Finding]:
        if drone.plan_problem:
            yield Finding(Hazard.PLAN_FAILED, detail=drone.plan_problem)
        if drone.upload_problem:
            yield Finding(Hazard.UPLOAD_LOST, detail=drone.upload_problem)
        if drone.retreating:
            yield Finding(Hazard.CLAIM_OVERLAP)
        if now - drone.last_leg_at > self._safety.no_legs:
            yield Finding(Hazard.NO_LEGS, now - drone.last_leg_at)
        hopeless = bool(drone.unreachable) and drone.parked is None
        if self._lasted(drone, Hazard.UNREACHABLE, hopeless, now) >= _UNREACHABLE_PATIENCE:
            yield Finding(Hazard.UNREACHABLE, detail=drone.unreachable)
