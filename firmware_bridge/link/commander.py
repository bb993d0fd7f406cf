"""One drone's legs, takeoffs, moves and landings, each followed until it can be reported."""

import math
from dataclasses import dataclass, field

from firmware_bridge.link.lanes import FRUITLESS, IDLE, LEISURE, NEVER, REPLY, START, WRITE
from firmware_bridge.link.profile import Profile
from firmware_bridge.link.slots import SLOT_SIZE, Slots
from firmware_bridge.link.timing import Timing
from firmware_bridge.messages import FlyLeg, GoTo, Land, LegDropped, LegInDoubt, LegStarted, Report, TakeOff
from firmware_bridge.trajectory import TERMINATOR, decode_compressed
from firmware_bridge.wire import packets
from firmware_bridge.wire.packets import WRITE_PREFIX

PACKETS_PER_LEG = 7  # writes, rewrites and the start
CONFIRM_GRACE = 0.010  # s after the handover by which the writes must be confirmed
START_GRACE = 0.025  # s after the handover beyond which a start is never transmitted
START_REPLY_TIMEOUT = 0.06  # s
REWRITE_AFTER = 0.008  # s
ORDER_TIMEOUT = 0.5  # s for a takeoff, move or landing to be confirmed
REPEAT_AFTER = 0.1  # s before an unanswered takeoff or landing is sent again
_ECHOED = 4  # bytes of a command that its reply repeats
BURST = 0.002  # s within which tries are taken to be equally likely to have been the one that arrived
LATEST_START = 5.0  # s for which a withdrawn start may still be on its way, and its slot stays out of use
NO_COMMAND = b""


@dataclass(slots=True, eq=False)
class Move:
    """A command that sets the drone moving, with the writes that must be confirmed before it.

    One with `NO_COMMAND` only withdraws starts that went unanswered.
    """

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
    withdrawn: bool = False
    first_copy_at: float | None = None  # set once the command is repeated

    def arrival(self) -> float:
        assert self.last_try is not None
        first = self.last_try if self.first_try is None else self.first_try
        return (max(first, self.last_try - BURST) + self.last_try) / 2


class Commander:
    def __init__(self, drone: str, profile: Profile, timing: Timing, reports: list[Report]) -> None:
        self.move: Move | None = None
        self._drone, self._protocol, self._memory = drone, profile.protocol, profile.memory
        self._timing = timing
        self._reports = reports
        self._slots, self._starts = Slots(profile.release.slots), 0
        self._undefined: set[int] = set()  # slots
        self._doubts: dict[bytes, Move] = {}  # by command byte and mask, which is all that a reply tells

    def fly(self, leg: FlyLeg, now: float) -> None:
        if self.move is not None:
            reason = "the previous command is still under way"
        elif len(leg.data) > SLOT_SIZE or not leg.data.endswith(TERMINATOR) or not leg.start_at < NEVER:
            reason = f"a leg needs a start time, and at most {SLOT_SIZE} bytes that end in the terminator"
        elif (slot := self._slots.take(now)) is None:
            reason = "every memory slot may be playing"
        else:
            writes = packets.memory_writes(self._memory, slot * SLOT_SIZE, leg.data)
            if slot in self._undefined:
                writes.insert(0, packets.define_compressed(slot, slot * SLOT_SIZE))
            self._starts += 1
            due = leg.start_at - self._timing.approach
            self.move = Move(
                leg.leg,
                packets.start_trajectory(self._protocol, slot, self._starts),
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

    def order(self, order: TakeOff | Land | GoTo, now: float) -> None:
        """One of the firmware's own moves, which takes the place of anything that has not started."""
        place = order.point if isinstance(order, GoTo) else (order.height,)
        if not (math.isfinite(sum(place)) and 0 < order.duration < NEVER):
            self._reports.append(LegDropped(self._drone, order.leg, "its place or duration is not valid"))
            return
        self.abandon("another move took its place")
        if isinstance(order, GoTo):  # a second copy would start afresh, and overshoot
            command, repeat_for = packets.go_to(self._protocol, order.point, order.duration, order.yaw), 0.0
        else:
            build = packets.land if isinstance(order, Land) else packets.take_off
            command, repeat_for = build(order.height, order.duration), order.duration / 2
        deadline = now + ORDER_TIMEOUT
        self.move = Move(
            order.leg, command, now, deadline, deadline, repeat_for, unwritten=self._withdrawals()
        )

    def abandon(self, reason: str) -> None:
        """Send no more of the current move, and report what is known of it."""
        move, self.move = self.move, None
        if move is not None and move.last_try is not None:
            self._doubts[move.command[1:3]] = move
            latest = move.last_try + self._timing.handling
            if move.slot is not None:  # a late start would replace whatever follows it, a landing too
                latest = NEVER
                self._slots.reserve(move.slot, move.last_try + LATEST_START + _duration(move.data))
            self._reports.append(LegInDoubt(self._drone, move.leg, latest))
        elif move is not None and move.command:
            self._reports.append(LegDropped(self._drone, move.leg, reason))
        if withdrawals := self._withdrawals():
            self.move = Move(0, NO_COMMAND, NEVER, NEVER, unwritten=withdrawals)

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
        if move.command[1:3] in self._doubts:
            # The two replies would look alike, so the older must have had its chance to come out.
            if move.slot is None and quiet < FRUITLESS:
                return None
            del self._doubts[move.command[1:3]]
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
            move.unconfirmed[packet[: WRITE_PREFIX if packet[0] == packets.MEMORY_WRITE else _ECHOED]] = (
                packet
            )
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
        if move is not None and move.unconfirmed.pop(reply[:_ECHOED], b""):
            self._defined(move, reply, now)
            return
        if move is not None and move.last_try is not None and move.command[1:3] == reply[1:3]:
            self.move = None
        elif (move := self._doubts.pop(reply[1:3], None)) is None:
            return
        assert move.last_try is not None
        result = reply[4]
        if move.withdrawn and move.slot is not None:
            self._slots.reserve(move.slot, now)
            self._reports.append(
                LegDropped(self._drone, move.leg, f"its start came {now - move.last_try:.2f} s late")
            )
            return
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

    def _withdrawals(self) -> list[bytes]:
        doubts = self._doubts.values()
        slots = [move.slot for move in doubts if move.slot is not None and not move.withdrawn]
        self._undefined.update(slots)
        return [packets.undefine(slot) for slot in slots]

    def _defined(self, move: Move, reply: bytes, now: float) -> None:
        slot = reply[2]
        if reply[3]:
            self._undefined.discard(slot)
        for doubt in self._doubts.values() if not reply[3] else ():
            if doubt.slot == slot and not doubt.withdrawn:
                doubt.withdrawn = True
                self._reports.append(LegInDoubt(self._drone, doubt.leg, now))
        if not (move.command or move.unwritten or move.unconfirmed):
            self.move = None

    def _try_again(self, move: Move, now: float) -> bool:
        """Queue again what went unanswered, if that is safe. It never is for a start."""
        if move.unconfirmed:
            out_of_writes = move.slot is not None and len(move.unconfirmed) > move.spare_writes
            if now < move.written + REWRITE_AFTER or out_of_writes:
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
