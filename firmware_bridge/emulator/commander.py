"""The high-level commander: takeoff, landing, go-to and trajectory playback."""

import math
import struct
from collections.abc import Sequence
from typing import Literal

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.build import Tally
from firmware_bridge.emulator.memory import Memory
from firmware_bridge.emulator.quaternions import yaw_of
from firmware_bridge.emulator.releases import Release
from firmware_bridge.emulator.trajectories import Compressed, Move, Piece, Player, Raw, wrap

State = Literal["idle", "flying", "landing", "disabled"]

OK, WRONG_STATE, REFUSED, BLOCKED = 0, 1, 8, 16
SET_GROUP, TAKEOFF, LAND, STOP, GO_TO, START, DEFINE, TAKEOFF_2, LAND_2 = range(9)
TAKEOFF_AT_SPEED, LAND_AT_SPEED, GO_TO_2, START_2 = 9, 10, 12, 13
FIELDS = {
    command: struct.Struct(layout)
    for command, layout in {
        SET_GROUP: "<B",
        TAKEOFF: "<Bff",
        LAND: "<Bff",
        STOP: "<B",
        GO_TO: "<B?fffff",
        START: "<B??Bf",
        DEFINE: "<BBBIB",
        TAKEOFF_2: "<Bff?f",
        LAND_2: "<Bff?f",
        TAKEOFF_AT_SPEED: "<Bf?f?f",
        LAND_AT_SPEED: "<Bf?f?f",
        GO_TO_2: "<B??fffff",
        START_2: "<B???Bf",
    }.items()
}
SINCE_PROTOCOL = {GO_TO_2: 8, START_2: 10}
DEFAULT_SPEED = 0.5  # m/s, of a takeoff or landing that gives none
GRAVITY = 9.81  # m/s²
STILL = (0.0, 0.0, 0.0, 0.0)
PIECE_COLUMNS = struct.Struct("34d")
FLOAT32 = struct.Struct("f")


class Commander:
    def __init__(self, row: b.Row, memory: Memory, tally: Tally, release: Release) -> None:
        self.state: State = "idle"
        self.blocked = True
        self.group = 0
        self.stopped_by = "stop command"
        self.next_piece_at = math.inf  # on the caller's clock
        self.slots: dict[int, tuple[int, int, int]] = {}  # id: format, offset, pieces
        self._row, self._memory, self._tally, self._release = row, memory, tally, release
        self._player: Player | None = None
        self._piece: Piece | None = None

    def handle(self, now: float, data: bytes) -> bytes:
        return data[:3].ljust(3, b"\0") + bytes((self._obey(now, data),))

    def stop(self, reason: str) -> None:
        self.state, self.stopped_by = "idle", reason
        self._memory.playing = None

    def hover(self, now: float, point: Sequence[float]) -> None:
        rest = ((*point, 0.0), STILL, STILL)
        self._play(Move(self._uptime(now), 0, rest, rest), "flying")

    def finished(self, now: float) -> bool:
        return self._player is None or self._uptime(now) >= self._player.ends_at

    def tick(self, now: float) -> None:
        """Put the piece that holds now on the board."""
        self.next_piece_at = math.inf
        if self._player is None or self.state in ("idle", "disabled"):
            return
        t = self._uptime(now)
        if self.state == "landing" and t >= self._player.ends_at:
            self.stop("landing")
            return
        piece = self._player.piece(t)
        if piece is not self._piece:
            if not math.isfinite(sum(piece.coefficients) + piece.rate):
                self.state = "disabled"
                return
            self._piece = piece
            PIECE_COLUMNS.pack_into(self._row, 8 * b.PIECE_ZERO, piece.zero, piece.rate, *piece.coefficients)
            if piece.end == math.inf:
                self._memory.playing = None
        # A tick early, since the float32 clock may round up.
        self.next_piece_at = self._row[b.BOOTED_AT] + piece.end / self._row[b.CLOCK_RATE] - b.TICK

    def _obey(self, now: float, data: bytes) -> int:
        command = data[0]
        if command not in FIELDS or self._release.protocol < SINCE_PROTOCOL.get(command, 0):
            return REFUSED
        mask, *fields = FIELDS[command].unpack_from(data, 1)
        if command == DEFINE:
            return self._define(mask, *fields)
        if command == SET_GROUP:
            self.group = mask
            return OK
        if self.blocked and command != STOP:
            return BLOCKED
        if mask and not mask & self.group:
            return OK
        if command == STOP:
            self.stop("stop command")
            return OK
        if command in (START, GO_TO):
            fields.insert(1, False)  # the flag that their successors added
        if command in (START, START_2):
            return self._start(self._uptime(now), *fields)
        if command in (GO_TO, GO_TO_2):
            return self._go_to(self._uptime(now), *fields)
        return self._go_vertically(now, command, fields)

    def _define(self, slot: int, location: int, kind: int, offset: int, pieces: int) -> int:
        if slot >= self._release.trajectory_ids:
            return REFUSED
        self.slots.pop(slot, None)
        if location == 1 and kind in (0, 1):
            self.slots[slot] = (kind, offset, pieces)
        return OK

    def _start(self, t: float, relative: bool, turn: bool, reverse: bool, slot: int, timescale: float) -> int:
        if slot not in self.slots:
            return OK
        compressed, offset, pieces = self.slots[slot]
        player: Raw | Compressed
        if compressed:
            if timescale != 1 or reverse:
                return REFUSED
            start = self._here() if relative else None
            player = Compressed(self._memory.bytes, offset, t, self._release.yaw_unit, start)
        else:
            player = Raw(self._memory.bytes, offset, pieces, t, timescale, reverse)
            if relative:
                here, first = self._here(), player.piece(t).at(t)
                player.shift = [here[axis] - first[axis] for axis in range(3)]
                player.turn = wrap(here[3] - first[3]) if turn else 0.0
        self._play(player, "flying")
        self._memory.note_start(player.extent, bool(compressed))
        return OK

    def _go_to(self, t: float, relative: bool, linear: bool, *fields: float) -> int:
        *goal, duration = fields
        if self._player and self.state in ("flying", "landing"):
            here, velocity, acceleration = (self._player.piece(t).at(t, order) for order in range(3))
            acceleration[3] = 0.0
            lift = acceleration[2] + GRAVITY
            velocity[3] *= lift / (math.hypot(*acceleration[:2], lift) or 1)  # the turn about its own axis
        else:
            here, acceleration = self._here(), list(STILL)
            velocity = [*self._row[b.ESTIMATE_VELOCITY : b.ESTIMATE_VELOCITY + 3], 0.0]
        if relative:
            goal = [g + h for g, h in zip(goal, here)]
        here[3] = wrap(here[3])
        goal[3] = here[3] + wrap(goal[3] - here[3])
        final: Sequence[float] = STILL
        if linear:
            final = velocity = [(g - h) / (duration or math.nan) for g, h in zip(goal, here)]
            acceleration = list(STILL)
        self._play(Move(t, duration, (here, velocity, acceleration), (goal, final, STILL)), "flying")
        return OK

    def _go_vertically(self, now: float, command: int, fields: list[float]) -> int:
        landing = command in (LAND, LAND_2, LAND_AT_SPEED)
        if self.state == "landing" or (not landing and self.state != "idle"):
            return WRONG_STATE
        here = self._here()
        if command in (TAKEOFF, LAND):
            (height, duration), yaw, keep_yaw = fields, 0.0, 0.0
        elif command in (TAKEOFF_2, LAND_2):
            height, yaw, keep_yaw, duration = fields
        else:
            height, relative, yaw, keep_yaw, speed = fields
            if relative:
                height = here[2] + (-height if landing else height)
            duration = abs(height - here[2]) / (speed if speed > 0 else DEFAULT_SPEED)
        here[3] = wrap(here[3])
        goal = (here[0], here[1], height, here[3] if keep_yaw else here[3] + wrap(yaw - here[3]))
        move = Move(self._uptime(now), duration, (here, STILL, STILL), (goal, STILL, STILL))
        self._play(move, "landing" if landing else "flying")
        if not landing and self._tally.first_takeoff_at is None:
            self._tally.first_takeoff_at = now
        return OK

    def _play(self, player: Player, state: State) -> None:
        self._player, self.state = player, state
        self._memory.playing = None

    def _here(self) -> list[float]:
        """The last tick's setpoint or, if it made none, the estimate."""
        row = self._row
        if row[b.MODE] == b.PLAYING:
            return [*row[b.SETPOINT : b.SETPOINT + 3], row[b.SETPOINT_YAW]]
        heading = yaw_of(*row[b.ESTIMATE_QUATERNION : b.ESTIMATE_QUATERNION + 4])
        return [*row[b.ESTIMATE : b.ESTIMATE + 3], heading]

    def _uptime(self, now: float) -> float:
        return FLOAT32.unpack(FLOAT32.pack(b.uptime(self._row, now)))[0]
