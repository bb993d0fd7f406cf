"""Whether each radio can carry its drones, at what pose rate, and how far ahead a leg must be sent."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from firmware_bridge.link.timing import DIRECT, INLINE, PLAIN, UNLIMITED, Timing
from firmware_bridge.messages import RadioBudget, SlowRadio
from firmware_bridge.spec import DroneSpec, LinkOptions
from firmware_bridge.uri import parse_uri
from firmware_bridge.wire.poses import POSES_PER_PACKET, POSITIONS_PER_PACKET
from firmware_bridge.wire.variables import block_count

MAX_LOAD = 0.88  # the rest is for retries
EASY_LOAD = 0.70  # faster poses and telemetry are bought only below this
POSE_RATES = (100.0, 80.0, 65.0, 55.0)  # Hz; the last still delivers 50 when 5 % are lost
TELEMETRY_RATE, SHED_TELEMETRY_RATE = 10.0, 5.0  # Hz
ESTIMATE_RATES = (50.0, 100 / 3, 25.0, 20.0)  # Hz of telemetry with no tracker; periods come in 10 ms steps
UPLOAD_TRANSFERS = 5  # three writes, and two polls for the last replies
START_TRANSFERS = 3  # the start, and two polls for its reply
POLL_TRANSFERS = 2  # keep-alives take the place of polls, and so cost nothing
LEAST_SPARE, MOST_PARAMETERS = 0.02, 100.0  # share of the time, and requests a second, for parameters
RETRY_ALLOWANCE = 1.15
LEAD_SLACK = 0.004  # s
UNLIMITED_LEAD = 0.01  # s
DIRECT_LEAD, DIRECT_LEG_TIME = 0.03, 0.001  # s; threads and sockets, not air time
DIRECT_QUEUEING = 0.002  # s more for each such link, since they share a thread
EXTRA_AIR_TIME = {"2M": 0.0, "1M": 0.0003, "250K": 0.002}  # s for a full packet and its ack
LONGEST_PERIOD, PERIOD_STEP = 1.0, 0.05  # s, for the advice


@dataclass(frozen=True, slots=True)
class Budget:
    """A radio is named by its dongle as the URI gives it, and a direct link by its URI."""

    drones: dict[str, list[str]] = field(default_factory=dict)  # by radio, like the next five
    load: dict[str, float] = field(default_factory=dict)
    pose_rate: dict[str, float] = field(default_factory=dict)
    telemetry_rate: dict[str, float] = field(default_factory=dict)
    parameter_rate: dict[str, float] = field(default_factory=dict)  # reads and writes a second
    timing: dict[str, Timing] = field(default_factory=dict)
    leg_time: dict[str, float] = field(default_factory=dict)  # by drone, like the next two
    lead: dict[str, float] = field(default_factory=dict)
    radio_of: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    traffic: dict[str, "_Traffic"] = field(default_factory=dict)  # by dongle

    def at_pace(self, radio: str, transfer: float) -> SlowRadio | None:
        """What legs need where a transfer is measured to take this long, if the budget does not cover it."""
        traffic = self.traffic.get(radio)
        if traffic is None or transfer <= RETRY_ALLOWANCE * traffic.timing.transfer:
            return None
        slow, rate = (
            replace(traffic, timing=replace(traffic.timing, transfer=transfer)),
            self.pose_rate[radio],
        )
        load = slow.load(rate, self.telemetry_rate[radio])
        return SlowRadio(transfer, load, slow.leg_time(rate), slow.lead(rate))

    def report(self) -> RadioBudget:
        rates = {radio: rate or self.telemetry_rate[radio] for radio, rate in self.pose_rate.items()}
        return RadioBudget(self.load, rates, self.leg_time, self.lead, self.radio_of, self.problems)


def radio_name(uri: str) -> str:
    radio = parse_uri(uri)
    return uri if radio is None else str(radio.dongle)


def plan_budget(
    drones: list[DroneSpec], options: LinkOptions, inline: bool | Mapping[str, bool], unlimited: bool = False
) -> Budget:
    """`inline` says which dongles have inline mode; one that it leaves out is taken to have it."""
    budget = Budget()
    groups: dict[str, list[DroneSpec]] = {}
    for drone in drones:
        budget.radio_of[drone.name] = radio_name(drone.uri)
        groups.setdefault(budget.radio_of[drone.name], []).append(drone)
    direct_lead = DIRECT_LEAD + DIRECT_QUEUEING * sum(parse_uri(drone.uri) is None for drone in drones)
    for radio, group in groups.items():
        if unlimited or parse_uri(group[0].uri) is None:
            timing = UNLIMITED if unlimited else DIRECT
            lead, leg_time = (UNLIMITED_LEAD, 0.0) if unlimited else (direct_lead, DIRECT_LEG_TIME)
            pose_rate = options.pose_rate or (POSE_RATES[-1] if unlimited else POSE_RATES[0])
            load, telemetry_rate = 0.0, TELEMETRY_RATE
            if options.onboard:
                pose_rate, telemetry_rate = 0.0, _estimate_rates(options)[0]
        else:
            traffic = _Traffic.of(
                group, options, inline if isinstance(inline, bool) else inline.get(radio, True)
            )
            timing, budget.traffic[radio] = traffic.timing, traffic
            pose_rate, telemetry_rate = traffic.rates()
            load = traffic.load(pose_rate, telemetry_rate)
            lead, leg_time = traffic.lead(pose_rate), traffic.leg_time(pose_rate)
            if load > MAX_LOAD:
                budget.problems.append(_advice(radio, load, traffic))
        budget.drones[radio] = [drone.name for drone in group]
        spare = max(MAX_LOAD - load, LEAST_SPARE) / 2
        budget.parameter_rate[radio] = min(
            MOST_PARAMETERS, spare / (3 * timing.transfer + timing.switch + 1e-9)
        )
        budget.load[radio], budget.timing[radio] = load, timing
        budget.pose_rate[radio], budget.telemetry_rate[radio] = pose_rate, telemetry_rate
        for drone in group:
            budget.lead[drone.name], budget.leg_time[drone.name] = lead, leg_time
    return budget


def _estimate_rates(options: LinkOptions) -> tuple[float, ...]:
    return (100 / int(100 / options.pose_rate),) if options.pose_rate else ESTIMATE_RATES


@dataclass(frozen=True, slots=True)
class _Traffic:
    """The time that a group of drones takes on one dongle."""

    drones: Sequence[DroneSpec]
    channels: Sequence[int]  # each drone's
    options: LinkOptions
    timing: Timing

    @staticmethod
    def of(drones: Sequence[DroneSpec], options: LinkOptions, inline: bool) -> "_Traffic":
        uris = [uri for drone in drones if (uri := parse_uri(drone.uri))]
        extra = max(EXTRA_AIR_TIME[uri.rate] for uri in uris)
        timing = INLINE if inline and not extra else replace(PLAIN, transfer=PLAIN.transfer + extra)
        return _Traffic(drones, [uri.channel for uri in uris], options, timing)

    def frame_time(self) -> float:
        """One pose for every drone. The plain protocol sends packets in pairs, but must switch twice."""
        per_transfer = POSES_PER_PACKET if self.options.full_pose else POSITIONS_PER_PACKET
        counts = Counter(self.channels).values()
        if not self.timing.switch:
            return sum(math.ceil(count / per_transfer) for count in counts) * self.timing.transfer
        transfers = sum(
            count // (2 * per_transfer) + math.ceil(count % (2 * per_transfer) / per_transfer)
            for count in counts
        )
        return transfers * self.timing.transfer + (2 + len(counts)) * self.timing.switch

    def visit(self, transfers: int) -> float:
        switches = 1 if len(set(self.channels)) == 1 else 2
        return switches * self.timing.switch + transfers * self.timing.transfer

    def load(self, pose_rate: float, telemetry_rate: float) -> float:
        load = pose_rate * self.frame_time()
        samples = block_count(len(self.options.variables)) * self.options.variable_rate
        for drone in self.drones:
            legs = 1 / drone.period
            polls = max(0.0, max(telemetry_rate, self.options.variable_rate * bool(samples)) - legs)
            load += samples * self.timing.transfer
            load += legs * (self.visit(UPLOAD_TRANSFERS + drone.turns) + self.visit(START_TRANSFERS))
            load += polls * self.visit(POLL_TRANSFERS)
        return load

    def rates(self) -> tuple[float, float]:
        """Of poses and of telemetry. Poses come down to their floor first, then telemetry is shed."""
        if self.options.onboard:
            rates = _estimate_rates(self.options)
            return 0.0, next((rate for rate in rates if self.load(0.0, rate) <= EASY_LOAD), rates[-1])
        pose_rates = (self.options.pose_rate,) if self.options.pose_rate else POSE_RATES
        for rate in pose_rates:
            if self.load(rate, TELEMETRY_RATE) <= EASY_LOAD:
                return rate, TELEMETRY_RATE
        floor = pose_rates[-1]
        is_free = self.load(floor, TELEMETRY_RATE) <= self.load(floor, SHED_TELEMETRY_RATE)
        return floor, TELEMETRY_RATE if is_free else SHED_TELEMETRY_RATE

    def fits(self) -> bool:
        return self.load(*self.rates()) <= MAX_LOAD

    def stretched(self, duration: float, pose_rate: float) -> float:
        return duration * RETRY_ALLOWANCE / max(1 - pose_rate * self.frame_time(), 1 - MAX_LOAD)

    def upload_time(self) -> float:
        return self.visit(UPLOAD_TRANSFERS + any(drone.turns for drone in self.drones))

    def leg_time(self, pose_rate: float) -> float:
        return self.stretched(self.upload_time() + self.visit(START_TRANSFERS), pose_rate)

    def lead(self, pose_rate: float) -> float:
        upload = self.stretched(self.upload_time(), pose_rate)
        return self.frame_time() * bool(pose_rate) + upload + self.timing.approach + LEAD_SLACK


def _advice(radio: str, load: float, traffic: _Traffic) -> str:
    drones, options = traffic.drones, traffic.options
    fixes = []
    for steps in range(1, round(LONGEST_PERIOD / PERIOD_STEP) + 1):
        slower = [replace(drone, period=max(drone.period, steps * PERIOD_STEP)) for drone in drones]
        if replace(traffic, drones=slower).fits():
            fixes.append(f"set planner.period to {steps * PERIOD_STEP:g} s")
            break
    for radios in range(2, len(drones) + 1):
        size = math.ceil(len(drones) / radios)
        shares = [drones[at : at + size] for at in range(0, len(drones), size)]
        if all(replace(traffic, drones=share, channels=[0] * len(share)).fits() for share in shares):
            split = " | ".join(", ".join(drone.name for drone in share) for share in shares)
            fixes.append(f"split them over {len(shares)} radios, each on its own channel ({split})")
            break
    if options.pose_rate and replace(traffic, options=replace(options, pose_rate=None)).fits():
        fixes.append("leave radio.pose_rate out")
    if options.variables:
        fixes.append("log fewer variables, or lower log.rate")
    if rates := {uri.rate for drone in drones if (uri := parse_uri(drone.uri))} - {"2M"}:
        fixes.insert(0, f"change the data rate from {min(rates)} to 2M with cfclient")
    if traffic.timing.switch and replace(traffic, timing=INLINE).fits():
        fixes.append("use a Crazyradio 2.0 with firmware 5.1 or later, at 2M")
    return (
        f"radio {radio} would be busy {load:.0%} of the time with its {len(drones)} drones, and "
        f"{MAX_LOAD:.0%} is the most that works; {', or '.join(fixes) or 'lengthen planner.period'}"
    )
