"""One drone's legs, takeoffs and landings, each followed until it can be reported."""

import math
from dataclasses import dataclass, field

from firmware_bridge.link.lanes import FRUITLESS, IDLE, LEISURE, NEVER, REPLY, START, WRITE
from firmware_bridge.link.slots import SLOT_SIZE, SLOTS, Slots
from firmware_bridge.link.timing import Timing
from firmware_bridge.messages import FlyLeg, Land, LegDropped, LegInDoubt, LegStarted, Report, TakeOff
from firmware_bridge.trajectory import TERMINATOR, decode_compressed
from firmware_bridge.wire import packets
from firmware_bridge.wire.packets import WRITE_PREFIX

PACKETS_PER_LEG = 7  # writes, rewrites and the start
CONFIRM_GRACE = 0.010  # s after the handover by which the writes must be confirmed
START_GRACE = 0.025  # s after the handover beyond which a start is never transmitted
START_REPLY_TIMEOUT = 0.06  # s
REWRITE_AFTER = 0.008  # s
VERTICAL_TIMEOUT = 0.5  # s for a takeoff or landing to be confirmed
REPEAT_AFTER = 0.1  # s before an unanswered takeoff or landing is sent again
BURST = 0.002  # s within which tries are taken to be equally likely to have been the one that arrived
PLAYBACK_MARGIN = 1.0  # s that a slot in doubt stays reserved after its leg would have ended


@dataclass(slots=True, eq=False)
class Move:
    """A command that sets the drone moving, with the writes that must be confirmed before it."""

    leg: int
    command: bytes
    send_at: float
    send_by: float
    write_by: float = NEVER
    repeat_for: float = 0.0  # s during which the firmware would refuse a repeat, which makes one safe
    slot: int | None = None
    data: bytes = b""
    unwritten: list[bytes] = field(default_factory=list)
    unconfirmed: dict[bytes, bytes] = field(default_factory=dict)  # writes by their reply's prefix
    spare_writes: int = 0
    written: float = 0.0
    first_try: float | None = None  # of the command's current copy
    last_try: float | None = None
    acknowledged: bool = False
    first_copy_at: float | None = None  # set once the command is repeated

    def arrival(self) -> float:
        assert self.last_try is not None
        first = self.last_try if self.first_try is None else self.first_try
        return (max(first, self.last_try - BURST) + self.last_try) / 2


class Commander:
    def __init__(self, drone: str, protocol: int, memory: int, timing: Timing, reports: list[Report]) -> None:
        self.move: Move | None = None
        self._drone = drone
        self._memory = memory
        self._timing = timing
        self._reports = reports
        self._starts = [packets.start_trajectory(protocol, slot) for slot in range(SLOTS)]
        self._slots = Slots()
        self._doubts: dict[int, Move] = {}  # by command byte, which is all that a reply tells

    def fly(self, leg: FlyLeg, now: float) -> None:
        if self.move is not None:
            reason = "the previous command is still under way"
        elif len(leg.data) > SLOT_SIZE or not leg.data.endswith(TERMINATOR) or not leg.start_at < NEVER:
            reason = f"a leg needs a start time, and at most {SLOT_SIZE} bytes that end in the terminator"
        elif (slot := self._slots.take(now)) is None:
            reason = "every memory slot may be playing"
        else:
            writes = packets.memory_writes(self._memory, slot * SLOT_SIZE, leg.data)
            due = leg.start_at - self._timing.approach
            self.move = Move(
                leg.leg,
                self._starts[slot],
                send_at=due,
                send_by=due + START_GRACE - self._timing.switch,
                write_by=leg.start_at + CONFIRM_GRACE,
                slot=slot,
                data=leg.data,
                unwritten=writes,
                spare_writes=PACKETS_PER_LEG - 1 - len(writes),
            )
            return
        self._reports.append(LegDropped(self._drone, leg.leg, reason))

    def climb_or_land(self, order: TakeOff | Land, now: float) -> None:
        if not (math.isfinite(order.height) and 0 < order.duration < NEVER):
            self._reports.append(LegDropped(self._drone, order.leg, "its height or duration is not valid"))
            return
        self.abandon("a takeoff or landing took its place")
        build = packets.land if isinstance(order, Land) else packets.take_off
        command = build(order.height, order.duration)
        self.move = Move(order.leg, command, now, now + VERTICAL_TIMEOUT, repeat_for=order.duration / 2)

    def abandon(self, reason: str) -> None:
        """Send no more of the current move, and report what is known of it."""
        move, self.move = self.move, None
        if move is None:
            return
        if move.last_try is None:
            self._reports.append(LegDropped(self._drone, move.leg, reason))
            return
        latest = move.last_try + self._timing.handling
        self._doubts[move.command[1]] = move
        if move.slot is not None:
            self._slots.may_play(move.slot, latest + _duration(move.data) + PLAYBACK_MARGIN)
        self._reports.append(LegInDoubt(self._drone, move.leg, latest))

    def need(self, now: float, quiet: int, polled: float) -> tuple[int, float]:
        """The move's lane and when that may change, after `quiet` empty acks, the last at `polled`."""
        move = self.move
        assert move is not None
        if move.unwritten or move.unconfirmed:
            lane, deadline, failure = WRITE, move.write_by, "its upload was not confirmed in time"
            awaiting = not move.unwritten
        elif not move.acknowledged:
            if now < move.send_at:
                return IDLE, move.send_at
            lane, deadline, failure = START, move.send_by, "the radio did not reach the drone in time"
            awaiting = False
        else:
            assert move.last_try is not None
            deadline = move.send_by if move.slot is None else move.last_try + START_REPLY_TIMEOUT
            lane, failure, awaiting = REPLY, "the drone did not reply", True
        if now >= deadline:
            self.abandon(failure)
            return IDLE, NEVER
        if awaiting and quiet >= FRUITLESS:
            if self._try_again(move, now):
                return min(lane, START) if move.slot is None else lane, deadline
            if now < polled + LEISURE:
                return IDLE, min(polled + LEISURE, deadline)
        return lane, deadline

    def next_packet(self, now: float, quiet: int) -> bytes | None:
        move = self.move
        assert move is not None
        if move.unwritten:
            return move.unwritten[0]
        if move.unconfirmed or move.acknowledged or now < move.send_at:
            return None
        if move.command[1] in self._doubts:
            # The two replies would look alike, so the older must have had its chance to come out.
            # A leg's confirmed writes prove that; a takeoff or landing waits for empty acks.
            if move.slot is None and quiet < FRUITLESS:
                return None
            del self._doubts[move.command[1]]
        return move.command

    def transmitted(self, packet: bytes, end: float, acknowledged: bool) -> None:
        move = self.move
        assert move is not None
        if packet is move.command:
            move.last_try = end - self._timing.return_trip
            if move.first_try is None:
                move.first_try = move.last_try
            move.acknowledged = acknowledged
        elif acknowledged:
            del move.unwritten[0]
            move.unconfirmed[packet[:WRITE_PREFIX]] = packet
            move.written = end

    def write_reply(self, reply: bytes) -> None:
        if self.move is None or self.move.unconfirmed.pop(reply[:WRITE_PREFIX], None) is None:
            return
        if reply[WRITE_PREFIX:] != b"\0":
            self.abandon("the drone refused a memory write")

    def command_reply(self, reply: bytes, now: float, drained: float) -> None:
        """The firmware is known to have had nothing to say at `drained`."""
        if len(reply) != 5:
            return
        move = self.move
        if move is not None and move.last_try is not None and move.command[1] == reply[1]:
            self.move = None
        elif (move := self._doubts.pop(reply[1], None)) is None:
            return
        assert move.last_try is not None
        result = reply[4]
        if result == 0:
            held_up_on_board = drained > move.last_try + self._timing.handling
            at = (drained + now) / 2 if held_up_on_board else move.arrival()
        elif result == packets.WRONG_STATE and move.first_copy_at is not None:
            at = move.first_copy_at  # the repeat was refused because the first copy had been obeyed
        else:
            reason = packets.COMMANDER_REFUSALS.get(result, f"the firmware answered with error {result}")
            self._reports.append(LegDropped(self._drone, move.leg, reason))
            return
        if move.slot is not None:
            self._slots.plays(move.slot)
        self._reports.append(LegStarted(self._drone, move.leg, at, now))

    def _try_again(self, move: Move, now: float) -> bool:
        """Queue again what went unanswered, if that is safe. It never is for a start."""
        if move.unconfirmed:
            if now < move.written + REWRITE_AFTER or len(move.unconfirmed) > move.spare_writes:
                return False
            move.spare_writes -= len(move.unconfirmed)
            move.unwritten, move.unconfirmed = list(move.unconfirmed.values()), {}
            return True
        assert move.last_try is not None
        if not move.last_try + REPEAT_AFTER <= now < move.send_at + move.repeat_for:
            return False
        if move.first_copy_at is None:
            move.first_copy_at = move.arrival()
        move.send_by = min(move.send_by, move.send_at + 2 * move.repeat_for)
        move.first_try, move.acknowledged = None, False
        return True


def _duration(data: bytes) -> float:
    try:
        return sum(piece.duration for piece in decode_compressed(data)[1])
    except ValueError:
        return NEVER
