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
from rlss_hw.flight.drone import Drone
from rlss_hw.flight.messages import Check
from rlss_hw.flight.picture import Picture
from rlss_hw.geometry.index import ShapeIndex
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.rotation import heading, tilt
from rlss_hw.geometry.shapes import Shape
from rlss_hw.mocap.tracking import Verdict

WATCH = 0.6  # s of poses that the checks look at
LEVEL = 0.26  # rad that a standing drone may lean
_STEADY_ATTITUDE = 0.2  # rad
_FACING_X = 0.26  # rad
_AGREEMENT = 0.05  # m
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
    picture: Picture
    drones: list[Drone]  # those that are to fly
    poses: Array  # (frames, bodies, 7) over the last WATCH seconds
    reset_at: dict[str, float]  # when each estimator was reset

    @property
    def seen(self) -> list[Drone]:
        return [drone for drone in self.drones if self.now - drone.seen_at < WATCH]


def radios(lab: Lab) -> Iterator[Check]:
    uris = {
        drone.name: drone.config.uri for drone in lab.drones if drone.config.uri and not drone.config.virtual
    }
    yield from (Check("addresses", None, False, clash) for clash in address_clashes(uris))
    yield from (Check("radio budget", None, False, problem) for problem in lab.picture.budget_problems)
    if lab.picture.radio_booked and not lab.picture.budget_problems:
        yield Check(
            "radio budget",
            None,
            True,
            f"the busiest radio is {max(lab.picture.radio_booked.values()):.0%} booked",
        )


def links(lab: Lab) -> Iterator[Check]:
    for drone in lab.drones:
        link = drone.connection
        if link is None:
            reason = drone.connect_failure or "it is still connecting"
            yield Check("link", drone.name, False, f"{reason} (--skip-missing flies without it)")
            continue
        yield _firmware(lab, drone, link)
        quality, needed = drone.link_quality or 0.0, PACKETS_PER_LEG / drone.robot.settings.period
        facts = f"{quality:.0%} acknowledged, {min(link.throughput, 9999):.0f} packets/s"
        good = quality >= lab.picture.config.safety.link_quality and link.throughput >= needed / 2
        good &= lab.now - drone.heard_at < lab.picture.config.safety.link_lost
        advice = "" if good else "; move the dongle nearer, change the channel or lengthen the period"
        yield Check("link", drone.name, good, facts + advice)


def _firmware(lab: Lab, drone: Drone, link: Connected) -> Check:
    config = lab.picture.config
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
    for drone in (drone for drone in lab.drones if drone.connection):
        sample = drone.telemetry
        if sample is None or lab.now - sample.t > WATCH:
            yield Check("supervisor", drone.name, False, "it sends no telemetry; power it off and on")
            continue
        faults = [
            (
                sample.restarted,
                "it keeps restarting; check its battery and connector, and its console in the log",
            ),
            (
                sample.locked and bool(drone.connection and drone.connection.stays_locked),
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
    for drone in lab.drones:
        if drone.telemetry and drone.connection:
            good = lab.now - drone.seen_at < lab.picture.config.safety.pose_gap
            facts = f"its own, sure to {1000 * drone.telemetry.uncertainty:.0f} mm"
            advice = "it does not know where it is; check its deck, and the stations or anchors"
            yield Check("positioning", drone.name, good, facts if good else advice)


def tracker(lab: Lab) -> Iterator[Check]:
    safety, times = (
        lab.picture.config.safety,
        [t for t in lab.picture.tracking.frame_times if lab.now - t < 2 * WATCH],
    )
    if len(times) < 2:
        advice = lab.picture.tracker_trouble or "check `mocap.hostname`, and that the tracker is streaming"
        yield Check("tracker", None, False, f"no frames arrive: {advice}")
        return
    rate, gap = (len(times) - 1) / max(times[-1] - times[0], 1e-3), float(np.diff([*times, lab.now]).max())
    good = rate >= safety.pose_rate and gap <= safety.pose_gap
    advice = "" if good else "; stream evenly at 100 Hz or more, over a cable"
    yield Check("tracker", None, good, f"{rate:.0f} frames/s, longest gap {1000 * gap:.0f} ms{advice}")
    wanted = [(d.name, d.index) for d in lab.drones] + [
        (None, body) for body, _, _ in lab.picture.world.moving
    ]
    for name, body in dict.fromkeys(wanted):
        if lab.now - lab.picture.tracking.seen_at[body] > 2 * safety.pose_gap:
            in_view = ", ".join(lab.picture.tracking.names) or lab.picture.config.mocap.empty_view
            wanted_name = lab.picture.tracking.bodies[body]
            missing = f"no body named {wanted_name}; the bodies in view are {in_view}. Set `body`"
            fault = _POSE_FAULTS.get(Verdict(lab.picture.tracking.verdicts[body]))
            yield Check("pose", name, False, fault.format(body=wanted_name) if fault else missing)


def _frame_mistake(lab: Lab) -> str | None:
    """The likeliest wrong setting of the tracker, if the poses point to one."""
    if not lab.seen or lab.picture.config.mocap.is_onboard:
        return None
    positions, limit = (
        np.array([drone.position for drone in lab.seen]),
        lab.picture.config.safety.floor_tolerance,
    )
    room = float(np.abs([lab.picture.world.low, lab.picture.world.high]).max())
    if 10 * room < np.abs(positions).max() < 1500 * room:
        return "positions look like millimetres; set `mocap.transform.scale: 0.001`"
    level = (np.abs(positions - lab.picture.world.floor) < limit).all(axis=0)
    if not level[2] and (level[0] or level[1]):
        up = "y" if level[1] else "x"
        return f"the tracker seems to stream {up.upper()} up; stream Z up, or set `mocap.transform.up: {up}`"
    listed = [(drone.config.start, drone.position) for drone in lab.seen if drone.config.start]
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
    safety = lab.picture.config.safety
    for drone in lab.seen:
        poses, facing = lab.poses[:, drone.index], heading(drone.attitude)
        height = drone.position[2] - lab.picture.world.floor - drone.config.rest_height
        wander = float(np.ptp(poses[:, :3], axis=0).max()) if len(poses) else 0.0
        swing = 2 * math.acos(min(1.0, np.abs(poses[:, 3:] @ drone.attitude).min(initial=1.0)))
        unoriented = lab.picture.tracking.verdicts[drone.index] == Verdict.UNORIENTED
        faults = [
            (
                unoriented and lab.picture.config.mocap.send == "pose",
                "the tracker gives it no orientation; stand it facing +x and set `mocap.send: position`",
            ),
            (
                abs(height) > safety.floor_tolerance,
                f"it is {height:.2f} m off the floor; run `rlss-hw calibrate frame`",
            ),
            (
                tilt(drone.attitude) > LEVEL,
                f"it leans {math.degrees(tilt(drone.attitude)):.0f}°; define its body level",
            ),
            (
                wander > safety.pose_noise,
                f"its position wanders {1000 * wander:.0f} mm; recalibrate the tracker",
            ),
            (
                swing > _STEADY_ATTITUDE,
                f"its attitude swings {math.degrees(swing):.0f}°; use less symmetric markers",
            ),
            (
                lab.picture.config.mocap.send == "position" and abs(facing) > _FACING_X,
                f"it faces {math.degrees(facing):.0f}°; with `mocap.send: position` it must face +x",
            ),
        ]
        x, y, z = drone.position
        facts = f"at ({x:.2f}, {y:.2f}, {z:.2f}), facing {round(math.degrees(facing))}°"
        yield _first_fault("pose", drone, faults, facts + " by your word" * bool(unoriented))
        yield from _room(lab, drone)
    for a, b in itertools.combinations(lab.seen, 2):
        short = min(a.half[k] + b.half[k] - abs(a.position[k] - b.position[k]) for k in (0, 1))
        if short >= 0:
            yield Check(
                "spacing", a.name, False, f"it is too near {b.name}; move them {short + 0.05:.2f} m apart"
            )


def _room(lab: Lab, drone: Drone) -> Iterator[Check]:
    top = np.append(drone.position[:2], drone.hover_z)
    outside = float(np.maximum(drone.low - top, top - drone.high).max())
    if drone.low[2] > drone.high[2]:
        yield Check(
            "room", drone.name, False, "the workspace is too low for its box and margin; raise the ceiling"
        )
    elif outside > 0:
        advice = f"its box and margin leave the workspace; move it {outside + 0.02:.2f} m inwards"
        yield Check("room", drone.name, False, advice)
    elif not lab.picture.world.is_free(lab.picture.claims.column(drone, top)):
        yield Check(
            "room", drone.name, False, "an obstacle is within its margin on the way up; move it clear"
        )
    elif near := _moving_obstacle_near(lab, lab.picture.claims.column(drone, top)):
        yield Check(
            "room", drone.name, False, f"{near} could reach it as it takes off; move them further apart"
        )
    else:
        yield Check("room", drone.name, True, "free to take off and land")


def _moving_obstacle_near(lab: Lab, column: Shape) -> str | None:
    world, tracking = lab.picture.world, lab.picture.tracking
    for (body, _, _), claim in zip(world.moving, world.moving_claims(lab.now)):
        if lab.now - tracking.seen_at[body] < WATCH and ShapeIndex.of([claim]).distance(column, 1.0) <= 0:
            return tracking.bodies[body]
    return None


def estimates(lab: Lab) -> Iterator[Check]:
    for drone in lab.seen if not _frame_mistake(lab) else []:
        if drone.telemetry and drone.connection:
            apart = math.dist(drone.telemetry.estimate, drone.position)
            faults = [
                (  # an estimate begins at the origin, so agreement alone proves nothing
                    drone.telemetry.pose_age > WATCH,
                    "it answers, but gets no poses: it discards broadcasts, "
                    "or its address ends in another byte "
                    "than its `uri`; update its radio chip's firmware with cfclient",
                ),
                (
                    apart >= _AGREEMENT or drone.sampled_at <= lab.reset_at.get(drone.name, math.inf) + WATCH,
                    "its estimate gets the poses, "
                    f"but is {1000 * apart:.0f} mm from them and has not settled; "
                    "keep it still, and check that no other drone's address ends in the same byte",
                ),
            ]
            yield _first_fault("estimate", drone, faults, f"{1000 * apart:.0f} mm from the tracker's")


def all_of(airborne: bool, own_estimates: bool) -> list[Callable[[Lab], Iterator[Check]]]:
    source = positioning if own_estimates else tracker
    if airborne:
        return [radios, links, source]
    return [radios, links, onboard, source, placement, *([] if own_estimates else [estimates])]
