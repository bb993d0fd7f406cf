"""Stages 3 and 4 together: solve, check, and stretch time until the leg is valid."""

import math
from dataclasses import dataclass

import numpy as np

from rlss_hw.errors import RlssError
from rlss_hw.geometry.bezier import Curve
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.space import Space
from rlss_hw.geometry.vector import as_vec
from rlss_hw.planner.cost import Objective, add_distance_cost, add_rest_cost, plan_cost
from rlss_hw.planner.goal import STEP
from rlss_hw.planner.leg import leg_map, leg_points
from rlss_hw.planner.planes import BREACHED
from rlss_hw.planner.problem import (
    BALL_LOSS,
    LegLimits,
    build_problem,
    corridor_constraints,
    leg_constraints,
    plan_map,
)
from rlss_hw.planner.robot import Robot, Wire
from rlss_hw.planner.solvers import SOLVERS
from rlss_hw.planner.timing import piece_durations
from rlss_hw.planner.validity import find_crossing, find_excess

_SHORTEST_PIECE = 0.3  # s; the jerk of shorter ones uses up a quadrotor's spare thrust, and it sags
_SHORTENED = 0.6  # of the first piece's duration, when the usual one would reach too far
_SLACK = 1.25  # the first piece lasts this many periods at least
# What rounding to a resolution r is allowed to add on a piece that lasts T: 5r/T and 14r/T².
_SPEED_NOISE, _ACCELERATION_NOISE = 5.0, 14.0
_NOISE_SHARE = 0.15  # of a limit, at most
_ROUNDING = 0.51  # of the resolution, by which a control point may move
_SPEED_RESERVE = 0.99
_REST_WEIGHT = 8.0
_MOST_STRETCH = 8.0


class PlanningError(RlssError):
    """No valid leg was found. The vehicle is safe on its previous one."""

    def __init__(self, stage: str, reason: str) -> None:
        super().__init__(f"{stage}: {reason}")
        self.stage, self.reason = stage, reason


@dataclass(frozen=True, slots=True)
class Plan:
    """The outcome of one replan."""

    leg: Curve  # safe to fly to its end, where it rests
    trajectory: Curve  # the whole plan; only its first piece, which the leg shares, is safe
    data: bytes = b""  # the leg as it is sent
    soft: bool = False  # separation was already lost, and this leg works to regain it


@dataclass(frozen=True, slots=True)
class Aim:
    """What a plan should follow."""

    reference: Array  # a sample every `STEP`
    corners: Array  # when it passes its path's corners
    gaps: tuple[float, float]  # the comfortable ones, to fixed things and to claims
    fidelity: float = 1.0  # factor on the tracking weight


class Optimiser:
    def __init__(self, robot: Robot, wire: Wire) -> None:
        self._settings = settings = robot.settings
        self._objective = Objective.of(settings)
        self._solve = SOLVERS[settings.solver]
        self._wire, self._rounding = wire, _ROUNDING * wire.resolution
        self._limits = {1: robot.max_velocity, 2: robot.max_acceleration, **robot.max_derivatives}
        self._shortest = max(
            _SHORTEST_PIECE,
            _SPEED_NOISE * wire.resolution / (_NOISE_SHARE * robot.max_velocity),
            math.sqrt(_ACCELERATION_NOISE * wire.resolution / (_NOISE_SHARE * robot.max_acceleration)),
        )
        self.head = max(self._shortest, _SLACK * settings.period)
        self.speed = _SPEED_RESERVE * robot.max_velocity - _SPEED_NOISE * wire.resolution / self._shortest
        self.acceleration = robot.max_acceleration - _ACCELERATION_NOISE * wire.resolution / self._shortest**2
        self.vertical_share = min(1.0, float(robot.vertical_share))
        self._stretch = 1.0  # begin near what worked last time

    def optimise(self, space: Space, planes: Array, state: Array, aim: Aim) -> Plan:
        settings, reference = self._settings, aim.reference
        objective = self._objective._replace(tracking=aim.fidelity * self._objective.tracking)
        comfort = (*aim.gaps, float(settings.comfort_weight))
        soft = bool(planes[:, BREACHED].any())
        if soft and settings.strategy == "hard":
            raise PlanningError("optimisation", "its claim overlaps something, and the strategy is `hard`")
        stretch, is_shortened = self._stretch, False
        for _ in range(settings.rescale_tries):
            leg_durations, speed = self._leg_timing(state, reference, stretch, is_shortened)
            head = float(leg_durations[0])
            leg = leg_map(state, leg_durations)
            durations = piece_durations(aim.corners, head, settings.pieces, float(settings.horizon), stretch)
            terms = plan_map(objective, leg, durations)
            cost = plan_cost(objective, terms, durations, reference, as_vec(state[0]))
            add_distance_cost(cost, leg, planes, comfort, soft)
            if settings.pieces == 1 or settings.continuity < 2:
                rest = reference[min(round((head + leg_durations[1:].sum() / 3) / STEP), len(reference) - 1)]
                add_rest_cost(
                    cost, leg, as_vec(rest), _REST_WEIGHT * (objective.tracking + objective.endpoint)
                )
            limits = LegLimits(speed, self.acceleration, self.vertical_share, self._rounding)
            problem = build_problem(
                cost,
                leg_constraints(leg, leg_durations, state, planes, reference, limits),
                corridor_constraints(terms, durations, state, space, reference, settings.continuity),
            )
            x = self._solve(problem, len(problem.upper))
            if x is None and problem.leg_rows < len(problem.upper):
                x = self._solve(problem, problem.leg_rows)  # the later pieces are never flown
            if x is None:
                failure = PlanningError("optimisation", "no leg fits inside the separating planes")
                if is_shortened:
                    break
                is_shortened = True
                continue

            data, flown = self._wire.carry(Curve(leg_points(leg, x), leg_durations))
            crossing = find_crossing(flown, planes)
            reason = crossing or find_excess(flown, self._limits)
            if reason is None:
                self._stretch = max(1.0, stretch / settings.rescale_factor**0.25)
                trajectory = Curve(state[0] + terms[:, :, :3] + terms[:, :, 3:] @ x.reshape(-1, 3), durations)
                return Plan(flown, trajectory, data, soft)
            failure = PlanningError("validity", reason)
            # More time would carry the handover state further still: over a plane, or over the speed limit.
            overshoots = bool(crossing) or math.hypot(*(state[1] + state[2] * (head / 2))) > self._limits[1]
            if not overshoots:
                stretch *= settings.rescale_factor
                self._stretch = min(stretch, _MOST_STRETCH)
            elif is_shortened:
                break
            is_shortened |= overshoots
        raise failure

    def is_nearly_still(self, state: Array) -> bool:
        """Whether its velocity and acceleration are no more than rounding could give."""
        _, velocity, acceleration = (math.hypot(*row) for row in state.tolist())
        noise = self._wire.resolution / self._shortest
        return velocity < _SPEED_NOISE * noise and acceleration < _ACCELERATION_NOISE * noise / self._shortest

    def _effort(self, vector: Array) -> float:
        x, y, z = vector.tolist()
        return math.hypot(x, y, z / self.vertical_share)

    def _leg_timing(
        self, state: Array, reference: Array, stretch: float, is_shortened: bool
    ) -> tuple[Array, float]:
        """The durations T₁, T₂ and T₃ of `leg`, and the speed s that its tail can take away.

        Braking peaks at |b| = 2·|c + l·u| / (T₂ + T₃), with c and l as in `leg_constraints`. So
        T₃ = 2·s / a_max − T₂ keeps it within the limit. A longer tail claims more space, so s is only what
        the reference wants, within the |c| ± l·a_max that u can reach.
        """
        head = round(self.head * stretch * (_SHORTENED if is_shortened else 1), 3)
        onset = round(self._shortest * stretch, 3)
        coasting = self._effort(state[1] + state[2] * (head / 2))
        change = self.acceleration * (head + onset) / 2
        if is_shortened:  # the shortest tail stops soonest
            speed = coasting - change / 2
        else:
            k = min(round((head + onset) / STEP), len(reference) - 2)
            wanted = self._effort(reference[k + 1] - reference[k]) / STEP
            speed = BALL_LOSS * min(coasting + change, max(coasting, wanted) + change / 4)
        speed = min(self.speed, max(speed, self.acceleration * onset))
        release = max(onset, math.ceil(1000 * (2 * speed / self.acceleration - onset)) / 1000)
        return np.array([head, onset, release]), speed
