"""Everything that passes between the station and one drone, one transfer at a time."""

import struct
from collections import deque
from collections.abc import Callable, Sequence

from firmware_bridge.link import lanes
from firmware_bridge.link.commander import Commander
from firmware_bridge.link.lanes import FRUITLESS, IDLE, LEISURE, NEVER
from firmware_bridge.link.profile import Profile
from firmware_bridge.link.reception import Reception
from firmware_bridge.link.safelink import Safelink
from firmware_bridge.link.stop import Stop
from firmware_bridge.link.thrust import BatteryFollower
from firmware_bridge.link.timing import Timing
from firmware_bridge.messages import ConsoleText, Report, Telemetry, Variables
from firmware_bridge.wire import packets
from firmware_bridge.wire.console import Console
from firmware_bridge.wire.packets import POLL, SAFELINK_ON
from firmware_bridge.wire.telemetry import TelemetryReader

KEEP_ALIVE_GRACE = 0.02  # s after the poll whose place it would take, when it outranks all but a stop
POLL_GRACE = 0.04  # s for which a poll that is due gives way to writes
ERRAND_LIFE = 1.0  # s; a disarm or an estimator reset must not arrive long after its time
MAX_ERRANDS = 64
COPIES = 3  # of an order that is safe to repeat, on a link that can lose it unnoticed
OUTAGE = 0.25  # s without an ack, which may have been a restart
BOOT_QUIET = 2.0  # s; before release 2026.04, packets that come while a drone boots can trip an assert
VISIT = 2  # polls: the firmware releases a packet on one transfer, and it rides home on the next

_POLL, _STOP, _KEEP_ALIVE, _ERRAND = "poll", "stop", "keep-alive", "errand"


class Session:
    """The scheduler asks for its `need`, then for its `next_frame`, and tells it how that `ended`."""

    def __init__(
        self,
        name: str,
        radio: tuple[int, bytes] | None,
        timing: Timing,
        log_period: float,
        poll_period: float,
        reports: list[Report],
        record: list[tuple[float, str | None, bytes]],
    ) -> None:
        self.name = name
        self.channel, self.address = radio or (0, b"")
        self.on_radio = radio is not None
        self.log_period = log_period
        self.safelink = Safelink()
        self.profile: Profile | None = None
        self.commander: Commander | None = None
        self.listener: Callable[[bytes, float], None] | None = None  # the setup script, while one runs
        self.errands: deque[tuple[bytes, float]] = deque(maxlen=MAX_ERRANDS)  # with their expiry
        self.parameter_replies: dict[int, bytes] = {}  # the latest value of each, by id
        self.wants_poses = False
        self.in_flight = False  # from the first keep-alive or move on
        self.attitude: Sequence[float] | None = (
            None  # the last that it was sent or, if it gets none, reported
        )
        self.heard = -NEVER
        self.sampled = -NEVER  # when telemetry last came
        self.reception = Reception(timing)
        self.poses_sent = 0
        self.lane, self.wake = IDLE, NEVER  # where the scheduler has filed it
        self._timing = timing
        self._poll_period = self._usual_poll_period = poll_period
        self._reports = reports
        self._record = record
        self._reader: TelemetryReader | None = None
        self._follower: BatteryFollower | None = None
        self._console = Console()
        self._held: bytes | None = None  # sent but not acknowledged
        self._held_for: object = _POLL
        self._quiet = 0  # empty acks since the last packet either way
        self._polled = -NEVER
        self._drained = -NEVER  # when the firmware last had nothing to release
        self._samples_in_a_row = 0
        self._polls_owed = 0
        self._poll_at = NEVER
        self._keep_alive_by = NEVER
        self._stop: Stop | None = None
        self.resync()

    def resync(self) -> None:
        """Begin afresh with a radio chip that may have restarted."""
        self.safelink.synced = not self.on_radio
        self._held = None
        self.errands.clear()

    def let_boot(self, now: float) -> None:
        """Send nothing for a while, and then begin afresh."""
        self.resync()
        self.reception.begin_again(now + BOOT_QUIET)

    def renew_safelink(self) -> None:
        """Only between packets: one that awaits its ack would be taken for a new one."""
        if self._held is None and self.on_radio:
            self.safelink.synced = False

    def commission(self, profile: Profile, reader: TelemetryReader, now: float) -> None:
        self.profile = profile
        self.commander = Commander(self.name, profile, self._timing, self._reports)
        self._reader = reader
        self._follower = None if profile.thrust_scale is None else BatteryFollower(profile.mass)
        self.wants_poses, self.sampled, self._poll_at = True, now, now

    def decommission(self, reason: str) -> None:
        """Fall silent, and forget all that a restart would undo."""
        self.abandon(reason)
        self.profile = self.commander = self._reader = self._stop = None
        self.wants_poses = self.in_flight = False
        self._keep_alive_by = self._poll_at = NEVER
        self._polls_owed = 0
        self.resync()

    def abandon(self, reason: str) -> None:
        if self.commander is not None:
            self.commander.abandon(reason)

    def post(self, packet: bytes, now: float) -> None:
        if not self.stopped:
            self.errands.append((packet, NEVER if self.listener else now + ERRAND_LIFE))

    def order(self, packet: bytes, now: float) -> None:
        """Post a packet that nothing would send again. On a radio, safelink sees it through."""
        for _ in range(1 if self.on_radio else COPIES):
            self.post(packet, now)

    def hurry_polls(self, period: float | None) -> None:
        """Poll at least this often or, with None, as usual."""
        self._poll_period = min(period or NEVER, self._usual_poll_period)

    def keep_alive(self, now: float) -> None:
        if self.profile is not None and not self.stopped:
            self.in_flight = True
            self._keep_alive_by = min(self._keep_alive_by, now + self._poll_period + KEEP_ALIVE_GRACE)

    def stop(self, now: float) -> None:
        if self.stopping:  # one that is confirmed is sent again, if it is asked for again
            return
        self.abandon("emergency stop")
        self.errands.clear()
        self._stop, self.wants_poses = Stop(now), False
        self._keep_alive_by, self.reception.retry_at = NEVER, -NEVER
        # The stop takes an unacknowledged packet's place. It may be thrown away, but another follows.
        self._held = None

    @property
    def stopped(self) -> bool:
        return self._stop is not None

    @property
    def stopping(self) -> bool:
        return self._stop is not None and not self._stop.confirmed

    @property
    def restarted(self) -> bool:
        """Its clock has gone back, so its slots and parameters are lost."""
        return self._reader is not None and self._reader.restarted

    def need(self, now: float) -> tuple[int, float]:
        """The lane that the drone belongs in, and when to ask again if no transfer comes first."""
        commander = self.commander
        if commander is not None and commander.move is not None and self._stop is None:
            lane, wake = commander.need(now, self._quiet, self._polled)
        else:
            lane, wake = IDLE, NEVER
        if now < self.reception.retry_at:
            return IDLE, min(wake, self.reception.retry_at)
        if self._stop is not None:
            if now >= self._stop.due:
                return lanes.STOP, NEVER
            wake = self._stop.due
        elif now >= self._keep_alive_by:
            return lanes.WATCHDOG, wake
        elif self.listener is not None:
            return self._need_in_setup(now)
        elif self.errands:
            return lanes.START, wake
        elif self._keep_alive_by < wake:
            wake = self._keep_alive_by
        if lane != IDLE:
            return lane, wake
        if now < self._poll_at:
            return lanes.POLL if self._polls_owed else IDLE, wake if wake < self._poll_at else self._poll_at
        # An overdue poll outranks writes: packets pile up on board, and the drone would seem silent.
        overdue = self._poll_at + min(self._poll_period, POLL_GRACE)
        return (lanes.POLL, min(wake, overdue)) if now < overdue else (lanes.REPLY, wake)

    def next_frame(self, now: float) -> bytes:
        if not self.safelink.synced:
            return SAFELINK_ON
        packet = self._held
        if packet is None:
            packet = self._held = self._choose(now)
            if packet is not POLL:
                self._record.append((now, self.name, packet))
        elif not self._still_wanted(now):
            # Whether or not the packet arrived, a poll under the same bit puts both ends in step.
            packet = self._held = POLL
            self._held_for = _POLL
        return self.safelink.frame(packet) if self.on_radio else packet

    def ended(self, now: float, acknowledged: bool, ack: bytes) -> None:
        packet, purpose = self._held, self._held_for
        if acknowledged and self.reception.outage(now) > OUTAGE and not (self.in_flight or self.stopped):
            self.heard = now
            self.let_boot(now)
            return
        if packet is None:
            if acknowledged:
                self.heard = now
                self.safelink.sync(ack)
            self.reception.count(now, self.safelink.synced)
            return
        commander = self.commander
        if commander is not None and purpose is commander.move:
            commander.transmitted(packet, now, acknowledged)
        self.reception.count(now, acknowledged)
        if not acknowledged:
            return
        self._held = None
        if purpose is _POLL:
            self._quiet += 1
        else:
            self._quiet = 0
            self._delivered(purpose, now)
        if self._polls_owed:
            self._polls_owed -= 1
        elif now >= self._poll_at or purpose is _STOP:
            self._polls_owed = VISIT - 1
        if self._reader is not None:
            self._poll_at = now + self._poll_period
        previous, self._polled = self._polled, now
        reply = self.safelink.acknowledged(ack)
        if ack:
            self.heard = now
        if reply is None:
            self._drained, self._samples_in_a_row = previous, 0
        else:
            self._quiet = 0
            self._receive(reply, now)

    def _need_in_setup(self, now: float) -> tuple[int, float]:
        """Polls thin out while a reply keeps it waiting."""
        wake = self._polled + min(LEISURE * (self._quiet - FRUITLESS + 1) ** 2, self._poll_period)
        if self.errands or self._quiet < FRUITLESS or now >= wake:
            return lanes.POLL, NEVER
        return IDLE, wake

    def _choose(self, now: float) -> bytes:
        profile, commander = self.profile, self.commander
        if self._stop is not None:
            if now < self._stop.due:
                self._held_for = _POLL
                return POLL
            self._held_for = _STOP
            return self._stop.packet(profile)
        if now < self._keep_alive_by:
            while self.errands:
                if now < self.errands[0][1]:
                    self._held_for = _ERRAND
                    return self.errands[0][0]
                self.errands.popleft()
            if commander is not None and commander.move is not None:
                packet = commander.next_packet(now, self._quiet)
                if packet is not None:
                    self._held_for = commander.move
                    return packet
        if profile is not None and self._keep_alive_by < NEVER:
            self._held_for = _KEEP_ALIVE
            return packets.keep_alive(profile.protocol)
        self._held_for = _POLL
        return POLL

    def _still_wanted(self, now: float) -> bool:
        purpose = self._held_for
        if purpose is _ERRAND:
            return now < self.errands[0][1] and self.errands[0][0] is self._held
        return isinstance(purpose, str) or (self.commander is not None and purpose is self.commander.move)

    def _delivered(self, purpose: object, now: float) -> None:
        if purpose is _KEEP_ALIVE:
            self._keep_alive_by = NEVER
        elif purpose is _ERRAND:
            self.errands.popleft()
        elif purpose is _STOP and self._stop is not None:
            self._stop.delivered(now)

    def _receive(self, packet: bytes, now: float) -> None:
        kind = packet[0]
        if kind == packets.CONSOLE:
            self._reports.extend(ConsoleText(self.name, line) for line in self._console.read(packet))
            self._polls_owed = VISIT
        elif self.listener is not None:
            self.listener(packet, now)
        elif self.commander is None or self._reader is None:
            return
        elif kind == packets.MEMORY_WRITE:
            self.commander.write_reply(packet)
        elif kind == packets.COMMANDER:
            self.commander.command_reply(packet, now, self._drained)
        elif kind == packets.LOG_DATA and (sample := self._reader.read(packet, now)) is not None:
            self._take_sample(sample, now)
        else:
            self._polls_owed = VISIT
            if kind in (packets.PARAM_READ, packets.PARAM_WRITE):  # a read's value follows a status byte
                self.parameter_replies[int.from_bytes(packet[1:3], "little")] = packet[
                    3 + (kind == packets.PARAM_READ) :
                ]
            elif (
                kind == packets.LOG_DATA and self.profile and (values := self.profile.variables.read(packet))
            ):
                self._reports.append(Variables(self.name, values))

    def _take_sample(self, sample: Telemetry, now: float) -> None:
        self._reports.append(sample)
        self.sampled = now
        if not self.poses_sent:
            self.attitude = sample.attitude
        if sample.locked and self._stop is not None:
            self._stop.confirm()
        self._samples_in_a_row += 1
        if sample.age > self.log_period or self._samples_in_a_row > 1:  # more are waiting
            self._polls_owed = max(self._polls_owed, 1)
        ident = self.profile.thrust_scale if self.profile else None
        if ident is not None and self._follower and (scale := self._follower.new_scale(sample)):
            self.order(packets.write_param(ident, struct.pack("<f", scale)), now)
