"""Frames in, believed poses out to the drones. It does no I/O and reads no clock.

It sits between the station and the links, and keeps its own records from what passes through. The station's
keep-alives are its heartbeat: through a short stall the relay repeats them; after a long one it takes over.
"""

import math
from collections.abc import Iterable

import numpy as np

from firmware_bridge import messages as link
from rlss_hw.config.model import Config
from rlss_hw.flight.messages import Options, Sightings
from rlss_hw.flight.records.drift import drift_of
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.relay.heading_finder import SAMPLE_PERIOD, HeadingFinder
from rlss_hw.flight.relay.stopwatch import Stopwatch
from rlss_hw.flight.relay.takeover import Takeover
from rlss_hw.geometry.kernel import Array, Indices, kernel
from rlss_hw.guard.ledger import Change
from rlss_hw.mocap import tracks
from rlss_hw.mocap.frame import Frame, TrackerTrouble
from rlss_hw.mocap.identity import Whereabouts
from rlss_hw.mocap.tracking import MOST_LATENCY, Tracking
from rlss_hw.mocap.tracks import Verdict

# Drag makes a drone trail its setpoint. A pose that is this much too old makes it lead by as much.
_DRAG_ALLOWANCE = {True: 0.012, False: 0.02}  # s, by whether its filter has drag terms
_FEED_AFTER, _GIVE_UP_AFTER = 0.3, 2.0  # s without a keep-alive from the station
_FALL_SCATTER = 0.5  # m
_CLOUD_INTERVAL = 0.095  # s between the clouds that the station is shown
Arrival = Frame | TrackerTrouble | link.Report


class Relay:
    def __init__(self, config: Config, options: Options) -> None:
        self.fleet = Fleet(config)
        self._config, self._carried = config, options.carried
        self._tracking = Tracking(config, self._whereabouts)
        self._stopwatch = Stopwatch(is_needed=not (config.mocap.is_onboard))
        self.takeover = Takeover(self.fleet, options)
        self._heartbeat: link.KeepAlive | None = None  # while the drones depend on it
        self._heard_at = self._fed_at = -math.inf
        self._arrivals: list[float] = []
        self._latency, self._in_flight = 0.0, False
        self._allowances = np.full(len(config.drones), math.nan)  # until a drone is connected
        self._finders: dict[int, HeadingFinder] = {}  # by drone, until it is found right or is down
        self._cloud_shown_at = -math.inf

    def take(self, messages: Iterable[Arrival], now: float) -> list[link.Command]:
        """Gives what must go to the links at once."""
        tracking, has_frames = self._tracking, False
        for message in messages:
            if isinstance(message, Frame):
                tracking.update(message)
                self._stopwatch.see(tracking.tracks)
                self._find_headings()
                self._arrivals.append(message.t)
                self._latency, has_frames = message.age + tracking.hidden_latency, True
                continue
            try:
                self._take_report(message, now)
            except Exception as error:  # the station keeps the same records, so it has met this bug too
                if self._heartbeat is None:
                    raise
                self.lose_station(f"raised {type(error).__name__}: {error}", can_supervise=False)
        if (measured := self._stopwatch.read(now)) is not None:
            self._latency += measured - tracking.hidden_latency
            tracking.hidden_latency = measured
        return (self._poses(now) if has_frames else []) + self._stand_in(now)

    def _take_report(self, report: TrackerTrouble | link.Report, now: float) -> None:
        self.fleet.take(report, now)
        if isinstance(report, link.Telemetry):
            self._take_sample(report)
        elif isinstance(report, link.Connected):
            drone = self.fleet.by_name[report.drone]
            self._allowances[drone.index] = _DRAG_ALLOWANCE[drone.envelope.drag_terms]

    def lose_station(self, why: str, can_supervise: bool = True) -> None:
        if self._heartbeat and not self.takeover.has_begun:
            self.takeover.begin(why, can_supervise)

    def note_stop(self, now: float) -> None:
        """All motors have been stopped, ahead of the station's own command."""
        self.fleet.note(link.EmergencyStop(None), now)
        if not self.takeover.has_begun:
            self.end_flight()

    def end_flight(self) -> None:
        self._heartbeat = None

    def _stand_in(self, now: float) -> list[link.Command]:
        if self._heartbeat is None or self.takeover.reason:
            return []
        if now - self._heard_at > _GIVE_UP_AFTER:
            self.lose_station(f"was silent for {_GIVE_UP_AFTER:g} s")
        commands = self.takeover.step(now) if self.takeover.has_begun else []
        if now - self._fed_at > _FEED_AFTER:
            self._fed_at = now
            commands.append(self._heartbeat)
        return commands

    def sightings(self) -> list[Sightings]:
        """What is new for the station."""
        if not self._arrivals:
            return []
        tracking, arrivals, self._arrivals = self._tracking, self._arrivals, []
        names = None if tracking.names == self.fleet.in_view else tracking.names
        table = tracking.tracks[:, : tracks.PUBLIC].copy()
        cloud = None
        if tracking.markers and arrivals[-1] - self._cloud_shown_at >= _CLOUD_INTERVAL:
            cloud, self._cloud_shown_at = tracking.markers.labelled(), arrivals[-1]
        errors = {index: f.error for index, f in self._finders.items() if f.error is not None}
        seen = Sightings(arrivals, table, names, self._latency, self._stopwatch.is_done, cloud, errors)
        self.fleet.take(seen, arrivals[-1])
        return [seen]

    def pass_on(self, commands: Iterable[link.Command | Change], now: float) -> list[link.Command]:
        """Keep the ledger's copy up to date. Return the station's commands, with any of the relay's own."""
        passed: list[link.Command] = []
        for command in commands if not self.takeover.has_begun else ():
            if isinstance(command, Change):
                self.fleet.ledger.apply(command)
                continue
            if isinstance(command, link.KeepAlive | link.Motion) and not self._in_flight:
                self._begin_flight()
            self.fleet.note(command, now)
            if isinstance(command, link.KeepAlive):
                self._heartbeat, self._heard_at, self._fed_at = command, now, now
            elif isinstance(command, link.EmergencyStop) and command.drone is None:
                self.end_flight()
            elif isinstance(command, link.TakeOff):
                passed += self._watch_takeoff(command, now)
            elif isinstance(command, link.MotorsOff):
                self._finders.pop(self.fleet.by_name[command.drone].index, None)
            passed.append(command)
        return passed

    def _watch_takeoff(self, takeoff: link.TakeOff, now: float) -> list[link.SampleFast]:
        drone = self.fleet.by_name[takeoff.drone]
        timing = self._stopwatch.start(drone, now)
        if not self._config.has_one_marker(drone.config):
            return timing
        self._finders[drone.index] = HeadingFinder(self._config.safety.heading_error)
        period = min([SAMPLE_PERIOD, *(request.period for request in timing)])
        return [link.SampleFast(drone.name, takeoff.duration, period, is_urgent=True)]

    def _find_headings(self) -> None:
        for index, finder in list(self._finders.items()):
            track = self._tracking.tracks[index]
            finder.see(track[tracks.TAKEN_AT] - self._tracking.hidden_latency, track[tracks.MEASURED :])
            if finder.is_right:
                del self._finders[index]

    def _begin_flight(self) -> None:
        self._in_flight = True
        self.fleet.begin_flight()
        for drone in self.fleet.drones:
            seen = drone.pose.seen_at > -math.inf
            self._tracking.guarded[drone.index] = seen and drone.name not in self._carried

    def _take_sample(self, sample: link.Telemetry) -> None:
        index = self.fleet.by_name[sample.drone].index
        self._stopwatch.feel(index, sample)
        self._tracking.take_attitude(index, sample)
        if index in self._finders:
            self._finders[index].feel(sample)
        if self._config.mocap.is_onboard:
            self._tracking.take_estimate(index, sample)
            self._arrivals.append(sample.t)

    def _poses(self, now: float) -> list[link.Command]:
        if self._latency - self._tracking.hidden_latency > MOST_LATENCY:
            return []
        rows, poses = _to_forward(self._tracking.tracks, self._allowances, self._config.mocap.send == "pose")
        for index, finder in self._finders.items():
            if finder.error is not None and index in rows:
                pose = poses[np.searchsorted(rows, index)]
                pose[:2] = finder.as_it_believes(pose, self.fleet.drones[index].legs.state(now)[0])
        names = tuple([self.fleet.drones[row].name for row in rows.tolist()])
        return [link.Poses(names, poses[:, :3], poses[:, 3:])] if names else []

    def _whereabouts(self, index: int, t: float) -> list[Whereabouts]:
        """By its legs with the error that it last had, and by its own estimate, which feels a push."""
        drone = self.fleet.drones[index]
        legs, pose, sample = drone.legs, drone.pose, drone.link.telemetry
        if pose.seen_at == -math.inf:  # the flight began without it
            return []
        if legs.confirmed.at == -math.inf and not legs.unconfirmed and not (sample and sample.flying):
            return [Whereabouts(pose.position, 0.0)]  # it stands where it stood
        drift = drift_of(drone, self.fleet, max(0.0, min(t, legs.stopped_at) - pose.seen_at))
        radius = max(drift.aside, drift.upward) + math.hypot(*drift.onward) / 2
        if t > legs.stopped_at and not legs.confirmed.lands:  # it fell
            ground = (*(pose.position + drift.onward)[:2], self._config.workspace.min[2])
            fallen = Whereabouts(np.array(ground), radius + _FALL_SCATTER * (1 + math.hypot(*pose.velocity)))
            return [fallen, Whereabouts(pose.position, 0.0)]
        offsets = [pose.position - legs.state(pose.seen_at)[0], np.zeros(3)]
        if sample and any(sample.setpoint):
            offsets.append(np.subtract(sample.estimate, sample.setpoint))
        return [
            Whereabouts(setpoint + offset + drift.onward, radius)
            for setpoint in legs.setpoints(t)
            for offset in offsets
        ]


@kernel
def _to_forward(table: Array, allowances: Array, with_attitude: bool) -> tuple[Indices, Array]:
    """The connected drones whose poses were believed in this frame, and those poses."""
    rows, poses, count = np.empty(len(allowances), np.int64), np.empty((len(allowances), 7)), 0
    for i in range(len(allowances)):
        if table[i, tracks.VERDICT] > Verdict.SWAPPED.value or math.isnan(allowances[i]):
            continue
        for axis in range(3):
            lag = allowances[i] * table[i, tracks.QUICK + 3 + axis] if axis < 2 else 0.0
            poses[count, axis] = table[i, tracks.POSITION + axis] - lag
        for part in range(4):
            is_good = with_attitude and table[i, tracks.VERDICT] == Verdict.GOOD.value
            poses[count, 3 + part] = table[i, tracks.ATTITUDE + part] if is_good else math.nan
        rows[count], count = i, count + 1
    return rows[:count], poses[:count]
