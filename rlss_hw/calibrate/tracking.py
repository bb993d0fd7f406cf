"""`calibrate tracking`: one drone flies the test pattern under the ordinary supervisor."""

from contextlib import closing

import numpy as np

from rlss_hw.calibrate.cameras import Cameras
from rlss_hw.calibrate.dialogue import say
from rlss_hw.calibrate.fit.margin import ALLOWANCE, SAFETY_FACTOR, MarginFit, Sample, fit_margin
from rlss_hw.calibrate.fit.pattern import Move, plan_pattern
from rlss_hw.calibrate.fit.track import FEWEST_POSES, Track, poses_of
from rlss_hw.calibrate.job import Job
from rlss_hw.calibrate.pilot import PatternPilot
from rlss_hw.calibrate.solo import solo_config
from rlss_hw.config.checks.consistency import consistency_problems
from rlss_hw.config.model.fleet import Drone
from rlss_hw.config.model.profile import TrackingProfile
from rlss_hw.config.problems import quote, suggest
from rlss_hw.errors import FlightError, InputError
from rlss_hw.flight.messages import Options
from rlss_hw.flight.vehicles import robot_of
from rlss_hw.geometry.kernel import Array
from rlss_hw.run.operator.flight import fly_operated
from rlss_hw.run.session import Setup

_GENEROUS = 2.0  # times the nominal margin, while measuring


def calibrate(job: Job, name: str | None, margin: float | None, sim: bool, seed: int, yes: bool) -> None:
    drone = _choose(job, name, sim)
    vehicle = job.config.vehicle_of(drone)
    nominal = vehicle.nominal_margin(drag_terms=False)
    margin = margin or max(_GENEROUS * nominal, vehicle.margin or 0.0)
    if needs := list(consistency_problems(solo_config(job.config, drone, margin, {}), sim)):
        raise InputError("\n".join(f"{job.path}: {message}" for _, message in needs))
    standing = _starts(job) if sim else _locate(job, drone)
    config = solo_config(job.config, drone, margin, standing)
    moves = plan_pattern(config, robot_of(config, config.drones[0]), standing[drone.name])
    goals = np.array([move.goal for move in moves])
    spans = ", ".join(f"{axis} {v.min():.1f} to {v.max():.1f}" for axis, v in zip("xyz", goals.T))
    say(f"{drone.name} will fly dashes, reversals and hard stops within {spans} m,")
    say(
        f"at {vehicle.max_velocity:g} m/s and {vehicle.max_acceleration:g} m/s², "
        f"with a margin of {margin:.2f} m."
    )
    setup = Setup.of(config, "sim" if sim else "lab", seed, Options(scripted=True))
    fit = fit_margin(_fly(setup, moves, ask=not (yes or sim)), vehicle.max_velocity)
    _report(fit, nominal, sim)
    profile = TrackingProfile(
        version=1,
        nominal=sim,
        residual=round(fit.residual, 4),
        vehicle=drone.vehicle,
        margin=fit.margin,
        max_velocity=vehicle.max_velocity,
        max_acceleration=vehicle.max_acceleration,
    )
    job.finish(profile, [] if vehicle.margin is None else [f"the margin of the vehicle {drone.vehicle}"])


def _choose(job: Job, name: str | None, sim: bool) -> Drone:
    if not job.has_workspace:
        raise InputError(f"{job.path}: a flight needs a workspace. Run `rlss-hw calibrate room` first.")
    if sim and job.config.sim.model == "ideal":
        raise InputError(f"{job.path}: an ideal drone has no tracking error. Set `sim.model: quadrotor`.")
    drones = {drone.name: drone for drone in job.config.drones if sim or not drone.virtual}
    if not drones:
        raise InputError(f"{job.path}: every drone is virtual. Add --sim.")
    if name is not None and name not in drones:
        raise InputError(f"--drone: there is no drone {quote(name)} to fly. {suggest(name, drones)}")
    return drones[name or next(iter(drones))]


def _starts(job: Job) -> dict[str, Array]:
    return {d.name: np.array([*d.start[:2], job.floor]) for d in job.config.drones if d.start}


def _locate(job: Job, flier: Drone) -> dict[str, Array]:
    with closing(Cameras(job.config)) as cameras:
        frames = cameras.look()
    standing = {}
    for drone in job.config.drones:
        if drone is flier or len(poses_of(drone.body_name, frames)) >= FEWEST_POSES:
            standing[drone.name] = (
                Track.of(drone.body_name, frames).in_room(job.config.mocap.transform).centre
            )
        elif not drone.virtual:
            say(f"Warning: the tracker does not see {drone.name}. Make sure that it is out of the way.")
    if len(standing) > 1:
        say("The other drones are avoided where they stand now. Do not move them.")
    return standing


def _fly(setup: Setup, moves: list[Move], ask: bool) -> list[Sample]:
    with setup.open(say, None) as (station, rig, recorder):
        pilot = PatternPilot(station, rig.put, moves)
        result = fly_operated(station, rig, recorder, [pilot], realtime=setup.realtime, ask=ask)
    say(f"The flight's record is in {recorder.folder}.")
    if result.exit_code or not pilot.is_done:
        stage = "did not take off" if result.outcome == "refused" else "ended early"
        error = FlightError(f"no margin was written, since the flight {stage}: {result.reason}")
        error.exit_code = result.exit_code or error.exit_code
        raise error
    return list(pilot.samples)


def _report(fit: MarginFit, nominal: float, sim: bool) -> None:
    say("\nrun       worst error  top speed  top acceleration")
    for run, peaks in fit.runs.items():
        say(
            f"{run:<8}  {1000 * peaks.error:8.0f} mm  {peaks.speed:5.2f} m/s  {peaks.acceleration:11.2f} m/s²"
        )
    say("Vertical speeds and accelerations are divided by the vehicle's vertical_share.")
    say(f"Residual: {1000 * fit.residual:.0f} mm, the RMS error.")
    say(
        f"Margin: {fit.margin:.3f} m, the worst error times {SAFETY_FACTOR:g}, and {ALLOWANCE:g} m more. "
        f"The nominal one is at most {nominal:.3f} m."
    )
    if fit.worst > nominal:
        say("Warning: it follows poorly. Weigh it and set `mass`, check its propellers, or lower its limits.")
    if sim:
        say("This drone was simulated, so the profile is marked nominal. Measure a real one before you fly.")
