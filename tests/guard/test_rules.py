"""Each of the guard's rules refuses a motion that only it can see to be wrong."""

import math
from dataclasses import replace

import numpy as np
import pytest

from firmware_bridge.messages import FlyLeg, GoTo, Land, LegStarted, TakeOff
from firmware_bridge.trajectory import (
    CompressedPiece,
    decode_compressed,
    encode_compressed,
    encode_leg,
    with_headings,
)
from rlss_hw.geometry.shapes import Shape
from rlss_hw.guard.commitments import Commitment
from rlss_hw.guard.drone import Limits
from rlss_hw.guard.ledger import Booking, Ledger, Place
from rlss_hw.guard.room import Room, Solid
from rlss_hw.guard.rules import Grant, Refusal, Waiver, admit
from rlss_hw.planner.leg import leg_map, leg_points

HALF = (0.2, 0.2, 0.4)
BALL = Solid("the ball", Shape.ellipsoid((0.24, 0, 1), (0.05, 0.05, 0.05)))  # 1 cm inside the margin
TABLE = Solid("the table", Shape.box((-1, -1, 0), (1, 1, 0.3)), is_surface=True)


class Body:
    """A tracked body, or a drone with nothing but what the guard asks for."""

    limits = Limits(HALF, 0.1, {1: 1.0, 2: 2.5}, 0.6, 1.5)
    yaw_rate, start, seen_at = 1.0, None, 0.0

    def __init__(self, index, position):
        self.index, self.name, self.pose, self.legs = index, f"cf{index}", self, Commitment()
        self.position, self.velocity = np.array(position, float), np.zeros(3)
        (self.legs.hover_at if position[2] > 0 else self.legs.rest_at)(self.position.copy())


class Lab:
    """cf0 hovers at (0, 0, 1) unless `at` says otherwise, and asks for one motion after another."""

    def __init__(self, *solids, at=(0, 0, 1), other=(-1.5, -1.5, 1)):
        self.drone, self.now = Body(0, at), 0.0
        room = Room((-2, -2, 0), (2, 2, 2.5), {"person": Body(9, (1.5, 0, 0))}, reaction_time=0.4)
        room.set_obstacles({k: [solid] for k, solid in enumerate(solids)})
        self.ledger = Ledger([self.drone, Body(1, other)], room, pose_gap=0.1)
        self.ledger.refresh(0.0)

    def ask(self, motion, waiver=None):
        """Return why the motion is refused or, once it has been flown to its end, "granted"."""
        verdict = admit(self.ledger, motion, self.now, waiver)
        if isinstance(verdict, Refusal):
            return verdict.reason
        self.drone.legs.take(LegStarted("cf0", motion.leg, self.now, self.now), self.now)
        self.now += 100
        return "granted"

    def go(self, *point, waiver=None):
        return self.ask(GoTo("cf0", self.drone.legs.count + 1, point, 10.0), waiver)

    def fly(self, data):
        return self.ask(FlyLeg("cf0", 1, data, 0.1))

    def hold(self, x, y, ground=0.0):
        place = Place(np.array([x, y, ground]), ground, np.array([x, y, ground + 0.5]))
        self.ledger.apply(Booking("cf0", place, place))
        return self


def step(length, piece=0.5, axis=0):
    """Return three cubics from rest at (0, 0, 1) to rest `length` further on: a uniform cubic B-spline."""
    shares = np.array([[0, 0, 0, 1], [1, 2, 4, 5], [5, 6, 6, 6]]) / 6
    points = np.tile([0.0, 0.0, 1.0], (3, 4, 1))
    points[..., axis] += length * shares
    return points, np.full(3, piece)


def changed(piece, first, last, by):
    points, durations = step(0.3)
    points[piece, first : last + 1, 1] += by
    return encode_leg(points, durations)


SMOOTH = encode_leg(*step(0.3))


def wobbling():
    """Return a leg whose heading swings wildly within a piece, and ends where it began."""
    start, (first, *rest) = decode_compressed(SMOOTH)
    return encode_compressed(
        start, [CompressedPiece(first.duration, (*first.axes[:3], (9.0, -9.0, 0.0))), *rest]
    )


def test_a_smooth_leg_is_granted_and_claimed():
    lab = Lab()
    motion = FlyLeg("cf0", 1, with_headings(SMOOTH, [0, 0.2, 0.4, 0.5]), 0.1)
    assert admit(lab.ledger, motion, 0.0) == Grant(motion)
    assert lab.ledger.claim_of(lab.drone, 0.0).bounds()[3] == pytest.approx(0.3 + HALF[0])


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (b"", "cannot be decoded"),
        (SMOOTH[:-3], "cannot be decoded"),
        (wobbling(), "does not turn evenly"),
        (encode_leg(*step(0.012, piece=0.1)), "a piece lasts only 0.1 s"),
        (encode_leg(*step(0.3, piece=60)), "it lasts 180 s"),
        (encode_leg(step(0.3)[0] + (0, 0.003, 0), step(0.3)[1]), "position jumps"),
        (changed(1, 1, 1, 0.008), "velocity jumps"),
        (encode_leg(step(0.3)[0][:2], step(0.3)[1][:2]), "does not end at rest"),
        (encode_leg(*step(1.5, piece=1.0)), "speed reaches 1.1"),
        (encode_leg(*step(0.18, piece=0.24)), "its acceleration reaches 3.1"),
        (encode_leg(*step(0.21, piece=0.3, axis=2)), "vertical acceleration reaches 2.3"),
        (encode_leg(*step(1.0, piece=1.0, axis=2)), "vertical speed reaches 0.75"),
        (wobbling().ljust(95, b"\0"), "bytes after the terminator"),
        (None, "cannot be decoded"),
        (with_headings(SMOOTH, [1, 1, 1, 1]), "heading jumps"),
        (with_headings(SMOOTH, [0, 0.6, 0.6, 0.6]), "turns faster"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_leg_is_refused_and_claims_nothing(data, why):
    lab = Lab()
    assert why in lab.fly(data)
    assert not lab.drone.legs.unconfirmed


def test_a_drone_that_cannot_turn_is_sent_no_heading_however_small():
    lab = Lab()
    lab.drone.yaw_rate = 0.0
    assert "must keep facing +x" in lab.fly(with_headings(SMOOTH, [0, 0.0017, 0.0017, 0.0017]))


def test_a_leg_within_the_limits_may_still_jerk_too_hard():
    assert "jerk of its tail" in Lab().fly(encode_leg(*step(0.088, piece=0.2)))
    state = np.array([[0.0, 0, 1], [0, 0, 0], [0, 0, 0]])
    lab, durations = Lab(), np.array([0.18, 0.4, 0.8])
    lab.drone.limits = replace(Body.limits, derivatives={1: 2.0, 2: 3.5})
    points = leg_points(leg_map(state, durations), np.array([3.3, 0, 0]))
    assert "jerk of its first piece" in lab.fly(encode_leg(points, durations))


def test_a_step_in_the_acceleration_is_refused():
    points = np.tile([0.0, 0.0, 1.0], (2, 4, 1))
    points[..., 0] += np.array([[0, 0, 0.04, 0.08], [0.08, 0.12, 0.12, 0.12]])
    assert "acceleration jumps" in Lab().fly(encode_leg(points, np.full(2, 0.5)))


@pytest.mark.parametrize(("order", "limit", "name"), [(3, 2.0, "jerk"), (4, 10.0, "snap")])
def test_higher_derivatives_are_limited_too(order, limit, name):
    lab = Lab()
    lab.drone.limits = replace(Body.limits, derivatives={2: 2.5, order: limit})
    assert f"its {name} reaches" in lab.fly(SMOOTH)


def test_a_move_must_be_finite_slow_enough_and_keep_its_heading():
    assert "not finite" in Lab().go(math.nan, 0, 1)
    assert "not finite" in Lab().ask(GoTo("cf0", 1, (1, 0, 1), -1.0))
    assert "not finite" in Lab().ask(GoTo("cf0", 1, (1, 0, 1), 10.0, yaw=math.inf))
    assert "speed reaches" in Lab().ask(GoTo("cf0", 1, (1, 0, 1), 2.0))
    assert "cannot turn" in Lab().ask(GoTo("cf0", 1, (1, 0, 1), 10.0, yaw=3.0))


def test_a_motion_must_fit_the_moment():
    assert "not flying" in Lab(at=(0, 0, 0)).go(0, 0, 1)
    assert "flying already" in Lab().hold(0, 0).ask(TakeOff("cf0", 1, 1.5, 5.0))
    assert "does not climb" in Lab(at=(0, 0, 0)).hold(0, 0).ask(TakeOff("cf0", 1, -1.0, 5.0))
    assert "too far ahead" in Lab().ask(FlyLeg("cf0", 1, SMOOTH, 1e6))
    assert "in the past" in Lab().ask(FlyLeg("cf0", 1, SMOOTH, -1.0))
    lab = Lab().hold(0.3, 0)
    assert admit(lab.ledger, FlyLeg("cf0", 1, SMOOTH, 0.1), 0.0)
    assert "not yet confirmed" in lab.go(0, 1, 1)
    lab.drone.legs.take(LegStarted("cf0", 1, 0.1, 0.1), 0.1)
    assert "still moving" in lab.ask(Land("cf0", 2, 0.0, 5.0))


def test_a_drone_takes_off_only_with_a_place_and_lands_only_on_it():
    takeoff, landing = TakeOff("cf0", 1, 0.5, 3.0), Land("cf0", 1, 0.0, 5.0)
    assert "no place to land" in Lab(at=(0, 0, 0)).ask(takeoff)
    assert Lab(at=(0, 0, 0)).hold(0, 0).ask(takeoff) == "granted"
    assert "does not hold the place" in Lab().hold(1, 0).ask(landing)
    assert Lab().hold(0, 0).ask(landing) == "granted"
    assert Lab(TABLE).hold(0, 0, 0.3).ask(replace(landing, height=0.3)) == "granted"
    assert "is gone" in Lab().hold(0, 0, 0.3).ask(replace(landing, height=0.3))
    assert "the table is in its way" in Lab(TABLE).hold(0, 0).ask(landing)


@pytest.mark.parametrize("point", [(1.81, 0, 1), (0, -1.81, 1), (0, 0, 2.11), (0, 0, 0.39)])
def test_the_walls_the_ceiling_and_the_floor_are_in_the_way(point):
    assert "edge of the workspace" in Lab().go(*point)


def test_drones_and_obstacles_are_in_the_way():
    person = Solid("the person", Shape.cylinder((0, 0, 0), 0.25, 1.8), False, False, "person", 1.0, 1.0)
    assert "cf1 is in" in Lab(other=(1, 0, 1)).go(1.7, 0, 1)
    assert "cf1 is in" in Lab(other=(0, 0, 0)).hold(0, 0).ask(Land("cf0", 1, 0.0, 5.0))
    assert "the table is in" in Lab(TABLE).go(0, 0, 0.69)
    assert Lab(person).go(0.96, 0, 1) == "granted"  # it reaches 0.25 m, and 0.08 m more in 0.4 s
    assert "the person is in" in Lab(person).go(0.98, 0, 1)


def test_a_granted_motion_is_in_the_others_way_at_once():
    lab = Lab(other=(1, -1, 1))
    assert admit(lab.ledger, GoTo("cf1", 1, (1, 1, 1), 10.0), 0.0)
    assert "cf1 is in" in lab.go(1.5, 0.5, 1)


def test_touching_one_obstacle_excuses_no_other():
    wall = Solid("the wall", Shape.box((-0.5, -1, 0), (-0.45, 1, 2.5)))
    assert "the wall is in" in Lab(BALL, wall).go(-1, 0, 1)


def test_what_is_inside_the_claim_may_be_left_or_passed_but_not_neared():
    assert Lab(BALL).go(-1, 0, 1) == Lab(BALL).go(0, 1, 1) == "granted"
    assert "the ball is in" in Lab(BALL).go(0.01, 0, 1)
    assert "the ball is in" in Lab(BALL).go(1, 0, 1)
    assert Lab(other=(0.39, 0, 1)).go(0, 1, 1) == "granted"
    assert "cf1 is in" in Lab(other=(0.39, 0, 1)).go(0.01, 0, 1)
    assert Lab(at=(1.82, 0, 1)).go(1.82, 1, 1) == "granted"
    assert "edge" in Lab(at=(1.82, 0, 1)).go(1.83, 1, 1)


def test_a_slanted_wall_that_grazes_the_margin_cannot_be_flown_through():
    ends = [(x + thickness, 0.39 - x) for x in (-1.5, 1.9) for thickness in (0, 0.02)]
    wall = Solid("the wall", Shape.hull([(x, y, z) for x, y in ends for z in (0, 2.5)]))
    assert Lab(wall).go(-0.5, 0.5, 1) == "granted"
    assert "the wall is in" in Lab(wall).go(0.05, 0, 1)
    assert "the wall is in" in Lab(wall).go(0.8, 0.8, 1)


def test_tiny_steps_do_not_add_up_to_a_way_in():
    lab = Lab(BALL)
    while lab.go(lab.drone.legs.end[0] + 0.0001, 0, 1) == "granted" and lab.drone.legs.count < 200:
        pass
    assert lab.drone.legs.end[0] < 0.004


def test_a_standing_drone_takes_off_from_a_slight_overlap_but_not_from_a_deep_one():
    takeoff = TakeOff("cf0", 1, 0.5, 3.0)
    assert Lab(at=(1.81, 0, 0)).hold(1.81, 0).ask(takeoff) == "granted"
    cupboard = Solid("the cupboard", Shape.box((0.05, -1, 0), (1, 1, 2.5)))
    assert "the cupboard is in" in Lab(cupboard, at=(0, 0, 0)).hold(0, 0).ask(takeoff)


def test_a_blind_drone_may_pass_through_doubt_but_not_through_a_claim():
    def lab():
        lab = Lab(other=(0, 1, 1))
        lab.ledger.uncertain = {"cf1": Shape.box((0.5, -1, 0), (1, 1, 2))}
        return lab

    assert "cf1 is in" in lab().go(1, 0, 1)
    assert "cf1 is in" in lab().go(0, 1, 1, waiver=Waiver.BLIND)
    blind = lab()
    verdict = admit(blind.ledger, GoTo("cf0", 1, (1, 0, 1), 10.0), 0.0, Waiver.BLIND)
    assert verdict.waived == "cf1 is in its way"


def test_a_forced_landing_is_granted_and_says_what_it_waived():
    lab = Lab(TABLE).hold(0, 0)
    verdict = admit(lab.ledger, Land("cf0", 1, 0.0, 5.0), 0.0, Waiver.FORCED)
    assert verdict.waived == "the table is in its way"
    assert "speed" in Lab(TABLE).ask(Land("cf0", 1, 0.0, 1.0), Waiver.FORCED)
    assert "edge" in Lab().go(4, 0, 1, waiver=Waiver.FORCED)


def test_a_blind_descent_may_hurry_but_only_so_much():
    assert Lab().hold(0, 0).ask(Land("cf0", 1, 0.0, 1.5), Waiver.BLIND) == "granted"
    assert "speed" in Lab().hold(0, 0).ask(Land("cf0", 1, 0.0, 1.0), Waiver.BLIND)
