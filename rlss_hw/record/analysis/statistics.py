"""What the summary and the report tell of a flight, gathered from its records, in bounded memory."""

import math
from collections import Counter, defaultdict, deque

import msgspec
import numpy as np

from rlss_hw.record.analysis.separation import Separation
from rlss_hw.record.analysis.series import Series, Spread
from rlss_hw.record.log import stored
from rlss_hw.record.wording import state_of

MILD = ("note", "hold")  # the actions after which a drone flies on
_MILD_EVENTS = 5000  # kept, the latest; the log has all
_CONSOLE_TEXTS = 40  # kept of each drone, the latest
_STATE_CHANGES = 200  # likewise
_PATH_POINTS = 3000
_IN_THE_AIR = ("taking off", "flying", "holding", "returning", "landing", "falling")
_STALE = 0.1  # s without a pose, after which a velocity says nothing


class Statistics:
    """Its times are trace times in `paths` and `separation`, and the station's elsewhere: subtract `zero`."""

    def __init__(self, header: stored.Header, log_format: int = stored.FORMAT) -> None:
        self.header, self.format = header, log_format
        self.names = [craft.name for craft in header.scene.drones]
        self.obstacles = header.scene.obstacles
        self.first: float | None = None
        self.last = 0.0
        self.status: stored.Status | None = None
        self.result: stored.Result | None = None
        self.dropped = 0
        self.warnings: list[str] = []
        self.checks: list[stored.Check] = []
        self.phases: dict[str, float] = {}  # when each began
        self.arrivals: dict[str, float] = {}
        self.states: list[deque[tuple[float, str]]] = [deque(maxlen=_STATE_CHANGES) for _ in self.names]
        self.firmware: dict[str, str] = {}
        self.console: dict[str, deque[tuple[float, str]]] = defaultdict(lambda: deque(maxlen=_CONSOLE_TEXTS))
        self.inputs: Counter[str] = Counter()  # by kind
        self.event_count = self.failed_plans = 0
        self.plan_ms = Spread()
        self.radio_loads: dict[str, Spread] = defaultdict(Spread)
        self.separation = Separation(np.array([craft.size for craft in header.scene.drones]).reshape(-1, 3))
        self.paths = Series(lambda first, _: first, _PATH_POINTS)
        self.tracking_error, self.speed, self.plan_time = Series(np.fmax), Series(np.fmax), Series(np.fmax)
        self.battery, self.link, self.pose_age = Series(np.fmin), Series(np.fmin), Series(np.fmax)
        self.radio_load: dict[str, Series] = defaultdict(lambda: Series(np.fmax))
        self.heading = Series(lambda first, _: first)
        self.variables: dict[str, Series] = defaultdict(
            lambda: Series(lambda a, b: np.where(np.isnan(a), b, a))
        )
        self.blind, self.any_blind = np.zeros(len(self.names)), 0.0  # s in the air with no pose
        self._grave: list[tuple[int, stored.Event]] = []
        self._mild: deque[tuple[int, stored.Event]] = deque(maxlen=_MILD_EVENTS)
        self._unseen = np.zeros((len(self.names), 1))  # NaN for a drone that the tracker has never seen

    @property
    def began(self) -> float | None:
        return self.status.began if self.status else None

    @property
    def zero(self) -> float:
        """The station's time at trace time 0."""
        return (self.first or 0.0) if self.began is None else self.began

    @property
    def margins(self) -> list[float]:
        """As flown, which depends on the firmware; a log of format 1 has only the config's."""
        flown = [drone.margin for drone in self.status.drones] if self.status else [0.0] * len(self.names)
        return [margin or craft.margin for margin, craft in zip(flown, self.header.scene.drones)]

    @property
    def events(self) -> list[stored.Event]:
        return [event for _, event in sorted([*self._grave, *self._mild])]

    def take(self, record: stored.Record) -> None:
        match record:
            case stored.Tick():
                self._tick(record)
            case stored.Sample():
                positions = record.positions + self._unseen
                self.separation.add(record.t, positions)
                self.paths.add(record.t, positions)
            case stored.End():
                self.result, self.dropped = record.result, record.dropped
                self._note(record.events)
                self.last = max([self.last, *(event.t for event in record.events)])
                for drone, states in zip(self.status.drones if self.status else [], self.states):
                    if record.states.get(drone.name, drone.state) != drone.state:
                        drone.state = record.states[drone.name]
                        states.append((self.last, drone.state))
                for warning in record.warnings:
                    self.warn(warning)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _tick(self, tick: stored.Tick) -> None:
        self.first, self.last = tick.t if self.first is None else self.first, tick.t
        self.checks, self.result = tick.checks or self.checks, tick.result
        self.obstacles = self.obstacles if tick.obstacles is None else tick.obstacles
        self._note(tick.events)
        for kind, fields in tick.inputs:
            self.inputs[kind] += 1
            if kind == "Outcomes":
                self._outcomes(tick.t, stored.OUTCOMES.decode(fields).outcomes)
            elif kind == "Connected":
                link = msgspec.msgpack.decode(fields, type=stored.Connected)
                self.firmware[link.drone] = f"{link.firmware}, protocol {link.protocol}"
            elif kind == "Variables":
                sample = msgspec.msgpack.decode(fields, type=stored.Variables)
                for name, value in sample.values.items():
                    self.variables[name].add(
                        tick.t, [value if n == sample.drone else np.nan for n in self.names]
                    )
            elif kind == "ConsoleText":
                console = msgspec.msgpack.decode(fields, type=stored.ConsoleText)
                self.console[console.drone].append((tick.t, console.text))
        if tick.status:
            self._status(tick.status)

    def _note(self, events: list[stored.Event]) -> None:
        for event in events:
            self.event_count += 1
            (self._mild if event.action in MILD else self._grave).append((self.event_count, event))
            if event.kind == "arrived":  # the last to arrive may be landing by the next status
                flying = [d.name for d in (self.status.drones if self.status else []) if d.state == "flying"]
                self.arrivals = dict.fromkeys(flying, event.t) | self.arrivals

    def _outcomes(self, t: float, outcomes: list[stored.Outcome]) -> None:
        row = np.full(len(self.names), np.nan)
        for outcome in outcomes:
            row[outcome.drone] = outcome.seconds * 1e3
            self.plan_ms.add(outcome.seconds * 1e3)
            self.failed_plans += outcome.plan is None
        self.plan_time.add(t, row)

    def _status(self, status: stored.Status) -> None:
        elapsed = status.t - self.status.t if self.status else 0.0
        self.status, t, drones = status, status.t, status.drones
        self.phases.setdefault(status.phase, t)
        self._unseen[:, 0] = [0.0 if drone.position else np.nan for drone in drones]
        if status.began is None:
            return
        for drone, states in zip(drones, self.states):
            if not states or states[-1][1] != state_of(drone.state, drone.arrived):
                states.append((t, state_of(drone.state, drone.arrived)))
            if drone.arrived:
                self.arrivals.setdefault(drone.name, t)
            elif drone.state == "flying" and status.phase == "mission":  # it gave way, or has a new goal
                self.arrivals.pop(drone.name, None)
        is_blind = [drone.state in _IN_THE_AIR and (drone.pose_age or 0) > _STALE for drone in drones]
        self.blind += elapsed * np.array(is_blind)
        self.any_blind += elapsed * any(is_blind)
        self.tracking_error.add(t, [drone.tracking_error for drone in drones])
        self.heading.add(t, [math.degrees(drone.heading) for drone in drones])
        self.speed.add(t, [math.hypot(*d.velocity) if (d.pose_age or 0) < _STALE else np.nan for d in drones])
        for measure in "battery", "link", "pose_age":
            getattr(self, measure).add(t, [getattr(drone, measure) for drone in drones])
        for radio, load in status.radio_load.items():
            self.radio_loads[radio].add(load)
            self.radio_load[radio].add(t, [load])
