"""The rules that a motion must keep. They judge the command as the firmware will read it."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from firmware_bridge.messages import FlyLeg, GoTo, Land, Motion, TakeOff
from firmware_bridge.trajectory import headings_of
from rlss_hw.geometry.bezier import Curve
from rlss_hw.geometry.kernel import Array
from rlss_hw.guard.drone import Guarded
from rlss_hw.guard.ledger import Ledger
from rlss_hw.guard.overlaps import TOUCH, obstruction

SHORTEST_PIECE = 0.18  # s; the jerk of a shorter one is more than a Crazyflie can follow
LONGEST_LEG = 20.0  # s; a landing must wait for the end of a leg
# Each second in the air costs a blind drone more than the last.
BLIND_DESCENT = {1: 1.7, 2: 3.7}  # m/s and m/s² at most
_EASY_JERK = 17.0  # m/s³ that a simulated Crazyflie follows however often it is asked to
_QUICKEST_START = 0.21  # s from a hover to the acceleration limit, in a leg's first piece
_QUICKEST_REVERSAL = 0.27  # s from that limit to its opposite, in the tail
_SPEED_OVERSHOOT = 0.1  # m/s above the vertical limit; RLSS bounds the speed only where its pieces meet
# How far rounding a leg to millimetres can move the ends of such a piece, along one axis
_ROUNDING = {"position": 0.001, "velocity": 0.03, "acceleration": 0.55}  # m, m/s, m/s²
_HEADING_ROUNDING = 0.002  # rad; headings travel in tenths of a degree
_DERIVATIVES = {1: "speed", 2: "acceleration", 3: "jerk", 4: "snap"}


class Waiver(Enum):
    """The two exceptions to the rules. The operator is told whenever one is used."""

    BLIND = auto()  # a drone with no poses hurries down, past whatever only might be in its way
    FORCED = auto()  # a drone that cannot stay up lands whatever is below it


@dataclass(frozen=True)
class Grant:
    motion: Motion
    waived: str = ""  # the reason for which it would have been refused, but for a waiver


@dataclass(frozen=True)
class Refusal:
    reason: str

    def __bool__(self) -> bool:
        return False  # so that `if admit(...)` reads as it should


@dataclass(frozen=True)
class Proposal:
    drone: Guarded
    motion: Motion
    path: Curve  # decoded from `motion`
    ledger: Ledger
    now: float
    waiver: Waiver | None = None


def admit(ledger: Ledger, motion: Motion, now: float, waiver: Waiver | None = None) -> Grant | Refusal:
    """Judge a motion. If it is granted, the drone is committed to it and the caller must send it."""
    drone = ledger.by_name[motion.drone]
    try:
        path = drone.legs.path_of(motion, drone.pose.position.copy(), now)
        headings = headings_of(motion.data) if isinstance(motion, FlyLeg) else [getattr(motion, "yaw", 0.0)]
    except (ValueError, TypeError) as error:
        return Refusal(f"it cannot be decoded ({error})")
    if not (math.isfinite(path.points.sum() + sum(headings)) and 0 < path.duration < math.inf):
        return Refusal("its numbers are not finite")

    proposal = Proposal(drone, motion, path, ledger, now)
    objection = _objection(proposal)
    remaining = _objection(replace(proposal, waiver=waiver)) if objection and waiver else objection
    if remaining:
        return Refusal(remaining)
    ledger.commit(drone, motion, path, now)
    return Grant(motion, waived=objection)


def _objection(proposal: Proposal) -> str:
    return next((reason for rule in RULES if (reason := rule(proposal))), "")


# Each rule returns why it refuses a proposal, or None.


def fits_the_moment(proposal: Proposal) -> str | None:
    legs, motion, now = proposal.drone.legs, proposal.motion, proposal.now
    if isinstance(motion, TakeOff):
        if motion.height <= proposal.drone.pose.position[2]:
            return "it does not climb"
        return "the drone is flying already" if legs.is_flying else None
    if not legs.is_flying:
        return "the drone is not flying"
    if legs.unconfirmed:  # nobody knows which motion it would have to continue
        return "the drone's last command is not yet confirmed"
    if isinstance(motion, Land) and not legs.is_at_rest(now):  # the firmware lands from a hover
        return "the drone is still moving"
    if isinstance(motion, FlyLeg) and not now <= motion.start_at <= now + LONGEST_LEG:
        return "it starts in the past, or too far ahead"
    return None


def has_sound_durations(proposal: Proposal) -> str | None:
    if not isinstance(proposal.motion, FlyLeg):
        return None
    if (shortest := proposal.path.durations.min()) < SHORTEST_PIECE - TOUCH:
        return f"a piece lasts only {shortest:g} s, and {SHORTEST_PIECE} s is the least"
    if proposal.path.duration > LONGEST_LEG:
        return f"it lasts {proposal.path.duration:g} s, and {LONGEST_LEG:g} s is the most"
    return None


def is_continuous(proposal: Proposal) -> str | None:
    if not isinstance(proposal.motion, FlyLeg):
        return None  # the firmware makes its own moves so
    starts, ends = _piece_ends(proposal.path)
    before = np.concatenate([proposal.drone.legs.state(proposal.motion.start_at)[None], ends[:-1]])
    jumps = np.abs(starts - before).max(axis=(0, 2))
    for (name, rounding), jump in zip(_ROUNDING.items(), jumps):
        if jump > rounding:
            return f"its {name} jumps by {jump:.3f}"
    return None


def ends_at_rest(proposal: Proposal) -> str | None:
    last_points = proposal.path.points[-1, -3:]
    return None if (last_points == last_points[-1]).all() else "it does not end at rest"


def keeps_to_the_limits(proposal: Proposal) -> str | None:
    path, limits = proposal.path, proposal.drone.limits
    is_blind_descent = proposal.waiver is Waiver.BLIND and isinstance(proposal.motion, Land)
    for order, limit in (BLIND_DESCENT if is_blind_descent else limits.derivatives).items():
        if (peak := _peak(path, order)) > limit:
            name = _DERIVATIVES.get(order, f"derivative {order}")
            return f"its {name} reaches {peak:.2f}, above the limit of {limit:g}"
    vertical = _vertical(path)
    if vertical.peak(2) > limits.vertical_acceleration + _ROUNDING["acceleration"] and not is_blind_descent:
        return f"its vertical acceleration reaches {vertical.peak(2):.2f}"
    is_fast = (
        isinstance(proposal.motion, FlyLeg) and vertical.peak(1) > limits.vertical_speed + _SPEED_OVERSHOOT
    )
    # A takeoff or a descent may be faster, and a leg that takes over from one needs time to slow down.
    if is_fast and vertical.peak(1) > _vertical(proposal.drone.legs.confirmed.curve).peak(1):
        return f"its vertical speed reaches {vertical.peak(1):.2f}"
    return None


def does_not_rock(proposal: Proposal) -> str | None:
    """Legs that reverse the acceleration again and again shake a drone out of its margin, within its limits.

    The first piece is flown in every period, so it must be gentler than the braking tail, which seldom is.
    """
    if not isinstance(proposal.motion, FlyLeg):
        return None
    path, acceleration = proposal.path, proposal.drone.limits.derivatives[2]
    first_jerk = Curve(path.points[:1], path.durations[:1]).peak(3)
    if first_jerk > max(_EASY_JERK, acceleration / _QUICKEST_START):
        return f"the jerk of its first piece reaches {first_jerk:.0f}"
    if path.peak(3) > max(_EASY_JERK, 2 * acceleration / _QUICKEST_REVERSAL):
        return f"the jerk of its tail reaches {path.peak(3):.0f}"
    return None


def turns_smoothly(proposal: Proposal) -> str | None:
    drone, motion = proposal.drone, proposal.motion
    if isinstance(motion, GoTo):
        turn = math.remainder(motion.yaw - drone.legs.last_heading, math.tau)
        return None if abs(turn) <= _HEADING_ROUNDING else "a straight move cannot turn"
    if not isinstance(motion, FlyLeg):
        return None
    headings = headings_of(motion.data)
    if any(headings) and not drone.yaw_rate:  # older firmware makes whole turns of a tenth of a degree
        return "the drone must keep facing +x"
    jump = math.remainder(headings[0] - drone.legs.heading(motion.start_at)[0], math.tau)
    if abs(jump) > _HEADING_ROUNDING:
        return f"its heading jumps by {math.degrees(jump):.0f}°"
    for before, after, duration in zip(headings, headings[1:], proposal.path.durations):
        if abs(after - before) > drone.yaw_rate * duration + _HEADING_ROUNDING:
            return f"it turns faster than the limit of {drone.yaw_rate:g} rad/s"
    return None


def has_a_place(proposal: Proposal) -> str | None:
    """A drone needs a landing place to take off, and lands nowhere else."""
    place = proposal.ledger.place_of(proposal.drone)
    if isinstance(proposal.motion, TakeOff) and place is None:
        return "it would have no place to land"
    if isinstance(proposal.motion, Land) and proposal.waiver is not Waiver.FORCED:
        if place is None or np.abs(place.point - proposal.path.end).max() > TOUCH:
            return "it does not hold the place below"
        if not proposal.ledger.has_ground(place):
            return "what it would land on is gone"
    return None


def stays_clear(proposal: Proposal) -> str | None:
    if isinstance(proposal.motion, Land) and proposal.waiver is Waiver.FORCED:
        return None
    drone, ledger, now = proposal.drone, proposal.ledger, proposal.now
    new = proposal.path.remaining(0.0)
    present = new[:1] if isinstance(proposal.motion, TakeOff) else drone.legs.points(now)
    ground = None
    if isinstance(proposal.motion, TakeOff | Land):
        ground = ledger.room.ground_under(new[new[:, 2].argmin()], drone.limits.half)
    # Until the start is confirmed the drone may be on either motion, so its claim is the hull of both.
    way = np.concatenate([present, new])
    blocker = obstruction(ledger, drone, present, way, now, ground, proposal.waiver is Waiver.BLIND)
    return f"{blocker} is in its way" if blocker else None


RULES = [
    fits_the_moment,
    has_sound_durations,
    is_continuous,
    ends_at_rest,
    keeps_to_the_limits,
    does_not_rock,
    turns_smoothly,
    has_a_place,
    stays_clear,
]


def _piece_ends(leg: Curve) -> tuple[Array, Array]:
    """Return position, velocity and acceleration at the starts and the ends of cubics, as (pieces, 3, 3)."""
    times = leg.durations[:, None, None]
    velocities = 3 * np.diff(leg.points, axis=1) / times
    accelerations = 2 * np.diff(velocities, axis=1) / times
    starts = np.stack([leg.points[:, 0], velocities[:, 0], accelerations[:, 0]], axis=1)
    ends = np.stack([leg.points[:, -1], velocities[:, -1], accelerations[:, -1]], axis=1)
    return starts, ends


def _vertical(path: Curve) -> Curve:
    return Curve(path.points * (0, 0, 1), path.durations)


def _peak(path: Curve, order: int) -> float:
    """Return a bound on a derivative. Beyond the curve's degree, that is one full swing within a piece."""
    if order < path.points.shape[1]:
        return path.peak(order)
    return 2 * _peak(path, order - 1) / float(path.durations.min())
