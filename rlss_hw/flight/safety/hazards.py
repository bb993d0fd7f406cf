"""The hazard table: for each thing that can go wrong, what is done about it and what the operator is told."""

from dataclasses import dataclass
from enum import Enum, StrEnum
from typing import NamedTuple

from rlss_hw.flight.records.lifecycle import STEERED, State


class Action(StrEnum):
    NOTE = "note"
    HOLD = "hold"  # for as long as the hazard lasts
    LAND = "land"
    LAND_ALL = "land_all"
    CUT = "cut"
    STOP_ALL = "stop_all"


class Rule(NamedTuple):
    takeoff: Action
    flight: Action
    landing: Action
    message: str

    def action_in(self, state: State) -> Action:
        return self.landing if state is State.LANDING else self.flight if state in STEERED else self.takeoff


NOTE, HOLD, LAND, LAND_ALL, CUT, STOP_ALL = Action


class Hazard(Rule, Enum):
    # fmt: off
    POSE_MISSING = HOLD, HOLD, NOTE, "no pose for {value:.2f} s; check for occlusion and loose markers"
    POSE_ZERO = HOLD, HOLD, NOTE, "only zeros from the tracker for {value:.2f} s; check for occlusion"
    POSE_FROZEN = HOLD, HOLD, NOTE, "the same pose for {value:.2f} s; check for occlusion"
    POSE_JUMP = HOLD, HOLD, NOTE, "its pose jumped {value:.2f} m and is ignored; mask reflections"
    POSE_SWAP = NOTE, NOTE, NOTE, "its pose comes under {detail}'s name; use distinct marker patterns"
    POSE_TWIN = HOLD, HOLD, NOTE, "the tracker lists its body twice, so neither is believed; delete one"
    POSE_FLIP = NOTE, NOTE, NOTE, "its attitude flipped, so only positions are sent; use asymmetric markers"
    POSE_LOST = LAND, LAND, NOTE, "no usable pose for {value:.2f} s; check the cameras' view of that spot"
    POSE_DEAD = CUT, CUT, NOTE, "no usable pose for {value:.1f} s; check the cameras' view of that spot"
    BLIND_FENCE = CUT, CUT, CUT, "with no poses it has probably drifted {value:.2f} m out of the workspace"
    TRACKER_LATE = NOTE, NOTE, NOTE, "the tracker's latency is {value:.0f} ms, so poses are predicted forward"
    TRACKER_TOO_LATE = LAND_ALL, LAND_ALL, NOTE, "the tracker's latency is {value:.0f} ms; cut its smoothing"
    TRACKER_LOST = LAND_ALL, LAND_ALL, NOTE, "no frames for {value:.2f} s; check the tracker. {detail}"
    OBSTACLE_LOST = LAND_ALL, LAND_ALL, NOTE, "{detail} has been unseen for {value:.1f} s; check its markers"

    LINK_SLOW = HOLD, HOLD, NOTE, "no answer for {value:.2f} s; move the dongle or change the channel"
    LINK_LOST = LAND, LAND, NOTE, "no answer for {value:.2f} s; check its battery, the range and the channel"
    LINK_DEAD = CUT, CUT, CUT, "no answer for {value:.1f} s; check its battery, the range and the channel"
    POSES_UNHEARD = LAND, LAND, NOTE, "it answers, but got no pose for {value:.1f} s; check for interference"
    POSITIONING_LOST = LAND, LAND, NOTE, "its positioning is gone; check its deck and the stations or anchors"
    POSITIONING_GAP = HOLD, HOLD, NOTE, "no fix for {value:.2f} s; keep its deck in sight of the stations"
    POSITIONING_JUMP = LAND, LAND, NOTE, "its own position jumped {value:.2f} m; cover mirrors and windows"
    SLOW_CLOCK = NOTE, NOTE, NOTE, "its clock runs at {value:.0%} of real time; unload its computer"
    TELEMETRY_LOST = LAND, LAND, NOTE, "it answers but sent no data for {value:.1f} s; it may have rebooted"
    RADIO_SLOW = NOTE, NOTE, NOTE, "{detail} needs {value:.1f} ms a packet, so legs come late; add a dongle"
    UPLOAD_LOST = NOTE, NOTE, NOTE, "it stays on its last leg: {detail}; if frequent, lengthen the period"

    NO_TAKEOFF = LAND, LAND, NOTE, "it stays on the floor: {detail}"
    TAKEOFF_REFUSED = NOTE, NOTE, NOTE, "it does not take off: {detail}"
    NO_CLIMB = CUT, CUT, NOTE, "told to climb {value:.2f} m, its body stayed put; check `body` and propellers"
    WRONG_BODY = CUT, CUT, CUT, "body {detail} rose in its place; correct the two drones' `body` or `uri`"
    WRONG_START = CUT, CUT, CUT, "it rose from {detail}'s place; swap the two drones, or their `start`s"
    HOP_FAILED = LAND_ALL, LAND_ALL, NOTE, "{detail} failed its hop, and the cause may affect all"
    WRONG_HEADING = LAND, LAND, NOTE, "it moved {value:.0f}° off course; run `rlss-hw calibrate body`"
    HEADING_LOST = LAND, LAND, NOTE, "its heading is {value:.0f}° off, and stays so; start it facing +x"
    HEADING_UNCHECKED = NOTE, NOTE, NOTE, "its heading could not be checked: {detail}"
    SAGGING = NOTE, NOTE, NOTE, "it hovers low, as if it weighed {value:.3f} kg; weigh it and set `mass`"
    ESTIMATE_OFF = LAND, LAND, NOTE, "its estimate is {value:.2f} m from the tracker's; check its markers"
    TRACKING_ERROR = NOTE, HOLD, NOTE, "{value:.2f} m from its leg, beyond its margin; lower its limits"
    OFF_COURSE = LAND, LAND, NOTE, "outside its margin for {value:.1f} s; check its `mass` and propellers"
    RUNAWAY = CUT, CUT, CUT, "{value:.2f} m from its leg; check its motors and `rlss-hw calibrate body`"
    CLAIM_OVERLAP = NOTE, NOTE, NOTE, "something entered its claim, so it retreats on a soft plan"
    CONTACT = LAND, LAND, NOTE, "its box touched {detail}; inspect it before it flies again"
    ENGULFED = NOTE, NOTE, NOTE, "{detail} was added where it is, so it leaves by the shortest way"
    POSSIBLE_CONTACT = NOTE, NOTE, NOTE, "with no poses it may have touched {detail}; inspect it"
    CRASH = CUT, CUT, CUT, "it dropped {value:.2f} m and hit the ground; inspect it. {detail}"
    DESCENT_STOPPED = NOTE, NOTE, NOTE, "{detail}, so it will land elsewhere"
    NO_PLACE = NOTE, NOTE, NOTE, "no place to land ({detail}); make room, or it is forced down at {value:g} s"
    FORCED_DESCENT = NOTE, NOTE, NOTE, "{detail}, so it cannot wait for a free way down; inspect it"
    BLIND_MOVE = NOTE, NOTE, NOTE, "with no poses it hurries down, although {detail}"
    INNER_FENCE = LAND, LAND, NOTE, "its box is {value:.2f} m out of the workspace; look for draughts"
    OUTER_FENCE = CUT, CUT, CUT, "it is {value:.2f} m out of the workspace; inspect it before it flies again"
    BATTERY_LOW = LAND, LAND, NOTE, "its battery is at {value:.2f} V under load; change it"
    TUMBLE = CUT, CUT, CUT, "it has tumbled, tilt {value:.0f}°; inspect it before it flies again"
    REBOOT = CUT, CUT, CUT, "it has rebooted; check its battery and read its console text in the log"
    MOTORS_LOCKED = CUT, CUT, CUT, "its firmware locked the motors: a watchdog lapse, or `rlss-hw stop`"
    NO_TOUCHDOWN = CUT, CUT, CUT, "still {value:.2f} m up after its landing; see what it stands on"

    PLAN_FAILED = NOTE, NOTE, NOTE, "it stays on its previous leg; {detail}"
    LEG_REFUSED = NOTE, NOTE, NOTE, "it stays on its previous leg; the guard refused the next, since {detail}"
    NO_LEGS = LAND, LAND, NOTE, "no new leg for {value:.1f} s; the events before this one say why"
    PLANNER_SLOW = NOTE, NOTE, NOTE, "planning took {value:.2f} s and cost legs; lengthen the period"
    OVERLOAD = NOTE, NOTE, NOTE, "this computer cannot keep up ({detail}); close programs or fly fewer drones"
    STATION_LOST = LAND_ALL, LAND_ALL, NOTE, "the flight logic {detail}, so the relay lands everyone"
    FALLBACK = LAND_ALL, LAND_ALL, NOTE, "the relay's landing raised {detail}, so the fallback lands everyone"
    PLANNER_STUCK = LAND_ALL, LAND_ALL, NOTE, "no answer from the planner for {value:.1f} s; keep the log"
    UNREACHABLE = LAND, LAND, NOTE, "its goal cannot be reached ({detail}); move the goal or make room"
    ROUTE_SLOWED = NOTE, NOTE, NOTE, "its route takes {value:.2f} times as long, {detail}"
    ROUTE_LEFT = NOTE, NOTE, NOTE, "it has left its route by {value:.2f} m, to keep clear of something"
    ROUTE_SKIPPED = NOTE, NOTE, NOTE, "it was kept from {value:.1f} m or more of its route; make room for it"
    ROUTE_CLIPPED = NOTE, NOTE, NOTE, "it is kept up to {value:.2f} m from where it was sent, by the room"
    STREAM_BENT = NOTE, NOTE, NOTE, "it is {value:.2f} m from its streamed setpoint, for safety or its limits"
    OUT_OF_REACH = NOTE, NOTE, NOTE, "its goal cannot be reached ({detail}), so it waits for another"
    GOAL_BLOCKED = NOTE, NOTE, NOTE, "it waits short of its goal ({detail}); move the goal or make room"
    YAW_IGNORED = NOTE, NOTE, NOTE, "it keeps facing +x, since {detail}"
    PARAMETER_FAILED = NOTE, NOTE, NOTE, "{detail}"
    MISSION_TIMEOUT = LAND_ALL, LAND_ALL, NOTE, "{detail} not there at {value:.0f} s; see `mission.timeout`"

    OPERATOR_HOLD = HOLD, HOLD, NOTE, "hold, asked for by {detail}"
    OPERATOR_LAND = LAND_ALL, LAND_ALL, NOTE, "landing, asked for by {detail}"
    MOTORS_CUT = CUT, CUT, CUT, "its motors are cut, as asked for by the script"
    ESTOP = STOP_ALL, STOP_ALL, STOP_ALL, "all motors cut, as asked for by {detail}"
    # fmt: on

    @property
    def kind(self) -> str:
        return self.name.lower()


# After one of these a flight is incomplete whatever else happens, and the first is given as the reason.
ACCIDENTS = (
    Hazard.CONTACT,
    Hazard.CRASH,
    Hazard.FORCED_DESCENT,
    Hazard.POSSIBLE_CONTACT,
    Hazard.ROUTE_SKIPPED,
)


@dataclass(frozen=True, slots=True)
class Finding:
    hazard: Hazard
    value: float = 0.0
    detail: str = ""

    @property
    def message(self) -> str:
        return self.hazard.message.format(value=self.value, detail=self.detail).strip()
