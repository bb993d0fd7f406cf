"""The preflight checks. Each looks at the lab as it stands and yields its findings."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from firmware_bridge.link.commander import PACKETS_PER_LEG
from firmware_bridge.messages import Connected
from firmware_bridge.uri import address_clashes
from rlss_hw.config.model.fleet import CONTROLLERS_WITHOUT_FEED_FORWARD, POSITIONING_ESTIMATORS, cells_at
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.messages import Check
from rlss_hw.flight.preflight.beacons import beacon_checks
from rlss_hw.flight.preflight.markers import account
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.rotation import heading, tilt
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.vector import ZERO
from rlss_hw.mocap.tracking import MOST_LATENCY
from rlss_hw.mocap.tracks import Verdict

WATCH = 0.6  # s of poses that the checks look at
LEVEL = 0.26  # rad that a standing drone may lean
_STEADY_ATTITUDE = 0.2  # rad
_FACING_X = 0.26  # rad
_AGREEMENT = 0.05  # m
_ROUNDING = 0.002  # m
_LOAD_ON_THE_FLOOR = 0.7  # of a core; legs add the rest
_NEAR_START = 0.3  # m
_SLOWEST_CLOCK = 0.5  # of real time
_OWN_FRAMES = ("Lighthouse", "Loco")  # decks
_POSE_FAULTS = {
    Verdict.ZERO: "the tracker sends zeros for it; check that all its markers are in view",
    Verdict.TWINNED: "the tracker lists the body {body} twice; rename or delete one of the two",
    Verdict.FROZEN: "its pose never changes, not even by noise; check that the tracker is live, not paused",
}


@dataclass(frozen=True)
class Lab:
    """What the checks may look at."""

    now: float
    fleet: Fleet
    airspace: Airspace
    drones: list[Drone]  # those that are to fly
    poses: Array  # (frames, bodies, 7) over the last WATCH seconds
    reset_at: dict[str, float]  # when each estimator was reset

    @property
    def seen(self) -> list[Drone]:
        return [drone for drone in self.drones if self.now - drone.pose.seen_at < WATCH]

    def height_of(self, drone: Drone) -> float:
        return height_off_ground(drone, self.airspace)


def height_off_ground(drone: Drone, airspace: Airspace) -> float:
    """From where it would stand: on the floor at its `rest_height`, or on the obstacle that is under it."""
    position, room = drone.pose.position, airspace.room
    grounds = room.floor + drone.config.rest_height, room.ground_under(position, ZERO)
    return float(min((position[2] - ground for ground in grounds), key=abs))


def radios(lab: Lab) -> Iterator[Check]:
    uris = {
        drone.name: drone.config.uri for drone in lab.drones if drone.config.uri and not drone.config.virtual
    }
    yield from (Check("addresses", None, False, clash) for clash in address_clashes(uris))
    yield from (Check("radio budget", None, False, problem) for problem in lab.fleet.budget_problems)
    if lab.fleet.radio_booked and not lab.fleet.budget_problems:
        yield Check(
            "radio budget",
            None,
            True,
            f"the busiest radio is {max(lab.fleet.radio_booked.values()):.0%} booked",
        )


def computer(lab: Lab) -> Iterator[Check]:
    if overload := lab.fleet.computer.overload(_LOAD_ON_THE_FLOOR):
        advice = "close other programs, lower `radio.pose_rate` or fly fewer drones"
        yield Check("computer", None, False, f"this computer cannot carry the fleet: {overload}; {advice}")


def links(lab: Lab) -> Iterator[Check]:
    for drone in lab.drones:
        link = drone.link.connection
        if link is None:
            reason = drone.link.failure or "it is still connecting"
            yield Check("link", drone.name, False, f"{reason} (--skip-missing flies without it)")
            continue
        yield _firmware(lab, drone, link)
        quality, needed = drone.link.quality or 0.0, PACKETS_PER_LEG / drone.envelope.robot.settings.period
        facts = f"{quality:.0%} acknowledged, {min(link.throughput, 9999):.0f} packets/s"
        good = quality >= lab.fleet.config.safety.link_quality and link.throughput >= needed / 2
        good &= lab.now - drone.link.heard_at < lab.fleet.config.safety.link_lost
        advice = "" if good else "; move the dongle nearer, change the channel or lengthen the period"
        yield Check("link", drone.name, good, facts + advice)


def _firmware(lab: Lab, drone: Drone, link: Connected) -> Check:
    config = lab.fleet.config
    params = config.firmware_params | drone.config.firmware_params
    rivals = [deck for deck in link.decks if deck in _OWN_FRAMES and not config.mocap.is_onboard]
    faults = [
        (
            params.get("stabilizer.controller") in CONTROLLERS_WITHOUT_FEED_FORWARD,
            "`stabilizer.controller` selects one that trails a moving setpoint; set it to 2 (Mellinger)",
        ),
        (
            params.get("stabilizer.estimator", POSITIONING_ESTIMATORS[0]) not in POSITIONING_ESTIMATORS,
            "`stabilizer.estimator` selects an estimator that ignores positions; remove it, "
            "or set it to 2 (Kalman)",
        ),
        (
            bool(rivals) and not config.safety.allow_decks,
            f"its {' and '.join(rivals)} deck feeds its estimator in a frame of its own; take it off, use "
            "`mocap.type: onboard` or, with its stations switched off, set `safety.allow_decks: true`",
        ),
    ]
    named = (
        link.firmware
        if link.firmware.startswith(link.release)
        else f"{link.firmware}, taken for {link.release}"
    )
    return _first_fault("firmware", drone, faults, f"{named}, protocol {link.protocol}")


def _first_fault(name: str, drone: Drone, faults: list[tuple[bool, str]], facts: str) -> Check:
    fault = next((message for found, message in faults if found), None)
    return Check(name, drone.name, fault is None, fault or facts)


def onboard(lab: Lab) -> Iterator[Check]:
    for drone in (drone for drone in lab.drones if drone.link.connection):
        sample = drone.link.telemetry
        if sample is None or lab.now - sample.t > WATCH:
            yield Check("supervisor", drone.name, False, "it sends no telemetry; power it off and on")
            continue
        faults = [
            (
                sample.restarted,
                "it keeps restarting; check its battery and connector, and its console in the log",
            ),
            (
                sample.locked and bool(drone.link.connection and drone.link.connection.stays_locked),
                "it is locked, and cannot be restarted from here; restart its simulator",
            ),
            (sample.locked, "it is locked; run `rlss-hw reboot` or power it off and on"),
            (
                sample.deck_fault,
                "one of its decks reports a fault; reseat its decks, and read its console in the log",
            ),
            (
                sample.clock_rate < _SLOWEST_CLOCK,
                f"its clock runs at {sample.clock_rate:.0%} of real time; unload the simulator's computer",
            ),
            (sample.tumbled, "it reports a crash; set it upright and run `rlss-hw reboot`"),
            (sample.flying, "its motors are running; run `rlss-hw stop`"),
            (
                not (sample.can_fly or sample.can_arm),
                "it is not ready; switch it on while it stands still and level",
            ),
        ]
        yield _first_fault("supervisor", drone, faults, "ready")
        least = drone.vehicle.battery_takeoff
        advice = "" if sample.battery >= least else f", below the {least:g} V for takeoff; change it"
        if (cells := cells_at(sample.battery)) != drone.vehicle.cells:
            advice = (
                f", a pack of {cells} cell(s), but `battery_takeoff` is {least:g} V; set it for this pack"
            )
        yield Check("battery", drone.name, not advice, f"{sample.battery:.2f} V{advice}")


def positioning(lab: Lab) -> Iterator[Check]:
    """In place of `tracker` and `estimates`, where the drones' own estimates are all there is."""
    yield from beacon_checks(lab.drones, lab.fleet.config.mocap)
    for drone in lab.drones:
        if drone.link.telemetry and drone.link.connection:
            good = lab.now - drone.pose.seen_at < lab.fleet.config.safety.pose_gap
            facts = f"its own, sure to {1000 * drone.link.telemetry.uncertainty:.0f} mm"
            advice = "it does not know where it is; check its deck, and the stations or anchors"
            yield Check("positioning", drone.name, good, facts if good else advice)


def tracker(lab: Lab) -> Iterator[Check]:
    safety, times = (
        lab.fleet.config.safety,
        [t for t in lab.fleet.frame_times if lab.now - t < 2 * WATCH],
    )
    if len(times) < 2:
        advice = lab.fleet.tracker_trouble or "check `mocap.hostname`, and that the tracker is streaming"
        yield Check("tracker", None, False, f"no frames arrive: {advice}")
        return
    rate, gap = (len(times) - 1) / max(times[-1] - times[0], 1e-3), float(np.diff([*times, lab.now]).max())
    good = rate >= safety.pose_rate and gap <= safety.pose_gap
    advice = "" if good else "; stream evenly at 100 Hz or more, over a cable"
    yield Check("tracker", None, good, f"{rate:.0f} frames/s, longest gap {1000 * gap:.0f} ms{advice}")
    if lab.fleet.latency > MOST_LATENCY:
        advice = f"only {1000 * MOST_LATENCY:.0f} ms can be made up for; reduce its smoothing"
        yield Check(
            "latency",
            None,
            False,
            f"the tracker's latency is {1000 * lab.fleet.latency:.0f} ms, and {advice}",
        )
    yield from account(lab.fleet, lab.drones, lab.now)
    named = [drone for drone in lab.drones if not lab.fleet.config.markers_of(drone.config)]
    wanted = [(d.name, d.index) for d in named] + [
        (None, lab.fleet.bodies.index(solid.name)) for solid in lab.airspace.room.obstacles.moving
    ]
    for name, body in dict.fromkeys(wanted):
        if lab.now - lab.fleet.poses[body].seen_at > 2 * safety.pose_gap:
            in_view = ", ".join(lab.fleet.in_view) or lab.fleet.config.mocap.empty_view
            wanted_name = lab.fleet.bodies[body]
            missing = f"no body named {wanted_name}; the bodies in view are {in_view}. Set `body`"
            fault = _POSE_FAULTS.get(lab.fleet.poses[body].verdict)
            yield Check("pose", name, False, fault.format(body=wanted_name) if fault else missing)


def _frame_mistake(lab: Lab) -> str | None:
    """The likeliest wrong setting of the tracker, if the poses point to one."""
    if not lab.seen or lab.fleet.config.mocap.is_onboard:
        return None
    positions, limit = (
        np.array([drone.pose.position for drone in lab.seen]),
        lab.fleet.config.safety.floor_tolerance,
    )
    room = float(np.abs([lab.airspace.room.low, lab.airspace.room.high]).max())
    if 10 * room < np.abs(positions).max() < 1500 * room:
        return "positions look like millimetres; set `mocap.transform.scale: 0.001`"
    level = np.abs(positions - lab.airspace.room.floor).max(axis=0) < limit
    if not (level[2] or all(abs(lab.height_of(drone)) < limit for drone in lab.seen)) and (
        level[0] or level[1]
    ):
        up = "y" if level[1] else "x"
        return f"the tracker seems to stream {up.upper()} up; stream Z up, or set `mocap.transform.up: {up}`"
    listed = [(drone.config.start, drone.pose.position) for drone in lab.seen if drone.config.start]
    if listed and any(math.dist(start[:2], at[:2]) > _NEAR_START for start, at in listed):
        for axis, flip in (("x", (-1, 1)), ("y", (1, -1))):
            if len(listed) > 1 and all(math.dist(s[:2], at[:2] * flip) < _NEAR_START / 3 for s, at in listed):
                return (
                    f"the drones stand at their `start`s with {axis} mirrored; make the tracker right-handed"
                )
    return None


def placement(lab: Lab) -> Iterator[Check]:
    if mistake := _frame_mistake(lab):
        yield Check("frame", None, False, f"{mistake}, or run `rlss-hw calibrate frame`")
        return
    safety, error = lab.fleet.config.safety, lab.fleet.config.mocap.position_error
    for drone in lab.seen:
        poses, facing = lab.poses[:, drone.index], heading(drone.pose.attitude)
        height = lab.height_of(drone)
        wander = float(np.ptp(poses[:, :3], axis=0).max()) if len(poses) else 0.0
        swing = 2 * math.acos(min(1.0, np.abs(poses[:, 3:] @ drone.pose.attitude).min(initial=1.0)))
        finds_heading = lab.fleet.config.has_one_marker(drone.config)
        unoriented = drone.pose.verdict is Verdict.UNORIENTED and not finds_heading
        faults = [
            (
                unoriented and lab.fleet.config.mocap.send == "pose",
                "the tracker gives it no orientation; stand it facing +x and set `mocap.send: position`",
            ),
            (
                abs(height) > safety.floor_tolerance + error,
                f"it is {height:.2f} m off the floor; run `rlss-hw calibrate frame`",
            ),
            (
                tilt(drone.pose.attitude) > LEVEL,
                f"it leans {math.degrees(tilt(drone.pose.attitude)):.0f}°; define its body level",
            ),
            (
                wander > safety.pose_noise + error,
                f"its position wanders {1000 * wander:.0f} mm; recalibrate the tracker",
            ),
            (
                swing > _STEADY_ATTITUDE,
                f"its attitude swings {math.degrees(swing):.0f}°; use less symmetric markers",
            ),
            (
                lab.fleet.config.mocap.send == "position" and abs(facing) > _FACING_X and not finds_heading,
                f"it faces {math.degrees(facing):.0f}°; with `mocap.send: position` it must face +x",
            ),
        ]
        x, y, z = drone.pose.position
        faces = f"facing {round(math.degrees(facing))}°" + " by your word" * bool(unoriented)
        faces = "its heading will be found at takeoff" if finds_heading else faces
        yield _first_fault("pose", drone, faults, f"at ({x:.2f}, {y:.2f}, {z:.2f}), {faces}")
        yield from _room(lab, drone)
    for a, b in itertools.combinations(lab.seen, 2):
        short = min(
            a.envelope.half[k] + b.envelope.half[k] - abs(a.pose.position[k] - b.pose.position[k])
            for k in (0, 1)
        )
        if short >= -_ROUNDING:
            yield Check(
                "spacing", a.name, False, f"it is too near {b.name}; move them {short + 0.05:.2f} m apart"
            )


def _room(lab: Lab, drone: Drone) -> Iterator[Check]:
    place = lab.airspace.places.where_it_stands(drone)
    top = place.hover
    outside = float(np.maximum(drone.envelope.low - top, top - drone.envelope.high).max())
    if drone.envelope.low[2] > drone.envelope.high[2]:
        yield Check(
            "room", drone.name, False, "the workspace is too low for its box and margin; raise the ceiling"
        )
    elif outside > 0:
        advice = f"its box and margin leave the workspace; move it {outside + 0.02:.2f} m inwards"
        yield Check("room", drone.name, False, advice)
    elif not lab.airspace.room.is_column_free(top, place.ground, drone.envelope.half):
        yield Check(
            "room", drone.name, False, "an obstacle is within its margin on the way up; move it clear"
        )
    elif blocker := lab.airspace.moving_obstacle_in(
        Shape(np.array([place.point, top]), drone.envelope.half), lab.now
    ):
        yield Check(
            "room", drone.name, False, f"{blocker} could reach it as it takes off; move them further apart"
        )
    else:
        yield Check("room", drone.name, True, "free to take off and land")


def estimates(lab: Lab) -> Iterator[Check]:
    for drone in lab.seen if not _frame_mistake(lab) else []:
        if drone.link.telemetry and drone.link.connection:
            apart = math.dist(drone.link.telemetry.estimate, drone.pose.position)
            faults = [
                (  # an estimate begins at the origin, so agreement alone proves nothing
                    drone.link.telemetry.pose_age > WATCH,
                    "it answers, but gets no poses: it discards broadcasts, "
                    "or its address ends in another byte "
                    "than its `uri`; update its radio chip's firmware with cfclient",
                ),
                (
                    apart >= _AGREEMENT
                    or drone.link.sampled_at <= lab.reset_at.get(drone.name, math.inf) + WATCH,
                    "its estimate gets the poses, "
                    f"but is {1000 * apart:.0f} mm from them and has not settled; "
                    "keep it still, and check that no other drone's address ends in the same byte",
                ),
            ]
            yield _first_fault("estimate", drone, faults, f"{1000 * apart:.0f} mm from the tracker's")


def all_of(airborne: bool, own_estimates: bool) -> list[Callable[[Lab], Iterator[Check]]]:
    source = positioning if own_estimates else tracker
    if airborne:
        return [computer, radios, links, source]
    return [computer, radios, links, onboard, source, placement, *([] if own_estimates else [estimates])]
