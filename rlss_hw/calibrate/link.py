"""`calibrate link`: times the tracker and the radios. No command is sent, so no motor can turn."""

import time
from collections.abc import Generator, Iterator
from contextlib import closing

from firmware_bridge.messages import Connected, ConnectFailed, RadioBudget, Report
from firmware_bridge.radio_fleet import open_fleet
from rlss_hw.calibrate.body import drones_in_view
from rlss_hw.calibrate.cameras import Cameras
from rlss_hw.calibrate.dialogue import say
from rlss_hw.calibrate.fit.link import Stream, fit_lead, fit_stream
from rlss_hw.calibrate.fit.track import Track
from rlss_hw.calibrate.job import Job
from rlss_hw.config.links import drone_specs, link_options
from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import Drone
from rlss_hw.config.model.profile import LinkProfile
from rlss_hw.errors import InputError, RefusedError
from rlss_hw.run.live.stop_line import require_no_station

_GRACE = 3.0  # s beyond a link's own deadline, so that it can give its reason
_POLL = 0.02  # s
_NOISE_SPAN = 5  # standard deviations that the poses in one preflight check span


def calibrate(job: Job, duration: float, skip_missing: bool) -> None:
    config = job.config
    real = [drone for drone in config.drones if not drone.virtual]
    if nameless := [drone.name for drone in real if not drone.uri]:
        raise InputError(
            f"{job.path}: no address for {', '.join(nameless)}. Add `uri: radio://0/80/2M/E7E7E7E701` or so."
        )
    require_no_station([drone.uri for drone in real if drone.uri])
    say("Leave the drones standing, switched on. No motor will turn.")
    stream, noise = _time_tracker(job, duration, skip_missing)
    budget, links = _time_radios(config, real, skip_missing)
    lead, residual = fit_lead(links, max(budget.lead.values()))
    say(f"\nHandover lead: {1000 * lead:.0f} ms; the budget's is {1000 * max(budget.lead.values()):.0f} ms.")
    say(f"Residual: {1000 * residual:.1f} ms between the drones' upload times.")
    for warning in [*budget.problems, *_warnings(config, stream, noise, lead)]:
        say(f"Warning: {warning}.")
    profile = LinkProfile(
        version=1,
        residual=round(residual, 5),
        handover_lead=round(lead, 4),
        mocap_rate=round(stream.rate, 1),
        mocap_jitter=round(stream.jitter, 5),
        mocap_noise=round(noise, 5),
        radio_rate=round(min(link.throughput for link in links), 1),
        radio_delay=round(max(link.round_trip for link in links), 5),
    )
    job.finish(profile, ["radio.handover_lead"] if job.written.radio.handover_lead else [])


def _time_tracker(job: Job, duration: float, skip_missing: bool) -> tuple[Stream, float]:
    with closing(Cameras(job.config)) as cameras:
        drones = drones_in_view(job, cameras.look(), skip_missing)  # and the burst on connecting passes
        frames = cameras.look(duration)
    stream = fit_stream([frame.t for frame in frames])
    tracks = [Track.of(drone.body_name, frames).in_room(job.config.mocap.transform) for drone in drones]
    for track in tracks:
        track.require_still()
    noisiest = max(tracks, key=lambda track: track.noise)
    say(
        f"Tracker: {stream.rate:.0f} frames/s, jitter {1000 * stream.jitter:.1f} ms, longest gap "
        f"{1000 * stream.longest_gap:.0f} ms, noise {1000 * noisiest.noise:.2f} mm ({noisiest.body})."
    )
    return stream, noisiest.noise


def _time_radios(
    config: Config, drones: list[Drone], skip_missing: bool
) -> tuple[RadioBudget, list[Connected]]:
    """The budget is the whole fleet's. Drones are timed one by one, so that no other's setup slows them."""
    with closing(_reports(config, drones)) as reports:
        budget = next(report for report in reports if isinstance(report, RadioBudget))
    links = []
    for drone in drones:
        with closing(_reports(config, [drone])) as reports:
            link = next(report for report in reports if isinstance(report, Connected | ConnectFailed))
        if isinstance(link, Connected):
            say(f"{drone.name}: {link.throughput:.0f} packets/s, round trip {1000 * link.round_trip:.1f} ms.")
            links.append(link)
        elif skip_missing:
            say(f"{drone.name} is left out: {link.reason}")
        else:
            raise RefusedError(f"{drone.name}: {link.reason} (--skip-missing measures without it)")
    if not links:
        raise RefusedError("no drone answers. Switch them on, and look for them with `rlss-hw scan`.")
    return budget, links


def _reports(config: Config, drones: list[Drone]) -> Generator[Report, None, None]:
    specs = drone_specs(config.model_copy(update={"drones": drones}))
    deadline = time.monotonic() + config.radio.connect_timeout + _GRACE
    with closing(open_fleet(specs, link_options(config))) as fleet:
        while time.monotonic() < deadline:
            yield from fleet.receive()
            time.sleep(_POLL)
    raise RefusedError("the radio does not respond. Unplug the dongle, plug it in again and start anew.")


def _warnings(config: Config, stream: Stream, noise: float, lead: float) -> Iterator[str]:
    safety = config.safety
    if stream.rate < safety.pose_rate or stream.longest_gap > safety.pose_gap:
        yield "preflight will refuse so slow or uneven a tracker; stream at 100 Hz or more, over a cable"
    if _NOISE_SPAN * noise > safety.pose_noise:
        yield "preflight may refuse so noisy a tracker; recalibrate it"
    if lead > config.planner.period:
        yield "the lead is longer than `planner.period`; move the dongle nearer or lengthen the period"
