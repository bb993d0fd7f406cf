"""One dongle or direct link with its drones: the station's commands in, reports out, on any clock."""

import struct

from firmware_bridge.budget import Budget
from firmware_bridge.link.lanes import NEVER
from firmware_bridge.link.parameters import Parameters
from firmware_bridge.link.pose_feed import PoseFeed
from firmware_bridge.link.scheduler import Dongle, Scheduler
from firmware_bridge.link.session import Session
from firmware_bridge.messages import (
    Arm,
    AskParameter,
    Command,
    ConnectFailed,
    EmergencyStop,
    FlyLeg,
    KeepAlive,
    LegDropped,
    LinkHealth,
    Motion,
    MotorsOff,
    PacketsSent,
    Poses,
    Reboot,
    Report,
    ResetEstimator,
    SampleFast,
)
from firmware_bridge.setup.catalogue import Catalogues
from firmware_bridge.setup.connection import connect
from firmware_bridge.setup.script import Dialogue, Runner
from firmware_bridge.spec import DroneSpec, LinkOptions
from firmware_bridge.uri import parse_uri
from firmware_bridge.wire import packets, telemetry
from firmware_bridge.wire.poses import heading

TICK = 0.1  # s between health reports, and between looks at setups and silent logs
POLL_SHARE = 0.9  # of the log period between polls, so that a drone is drained faster than it fills
DIRECT_POLL_PERIOD = 0.01  # s; on a direct link a poll only looks in the driver's queue
LOG_SILENCE = 1.0  # s without telemetry from a drone that answers before its block is set up again


class Radio:
    def __init__(
        self,
        name: str,
        dongle: Dongle,
        drones: list[DroneSpec],
        options: LinkOptions,
        budget: Budget,
        catalogues: Catalogues,
        now: float,
    ) -> None:
        self.name = name
        self.reports: list[Report] = []  # the owner empties it
        self.sessions: dict[str, Session] = {}
        self._drones = {drone.name: drone for drone in drones}
        self._options, self._budget, self._catalogues = options, budget, catalogues
        self._record: list[tuple[float, str | None, bytes]] = []
        self._connections: dict[str, Runner] = {}
        self._last_leg: dict[str, float] = {}
        self._fast_until: dict[str, float] = {}
        self._ticked, self._tick_at = now, now + TICK
        log_period = 1 / budget.telemetry_rate[name]
        variable_period = 1 / options.variable_rate if options.variables else NEVER
        for drone in drones:
            uri = parse_uri(drone.uri)
            self.sessions[drone.name] = Session(
                drone.name,
                None if uri is None else (uri.channel, uri.address),
                budget.timing[name],
                log_period,
                DIRECT_POLL_PERIOD if uri is None else POLL_SHARE * min(log_period, variable_period),
                self.reports,
                self._record,
            )
        self._parameters = Parameters(self.sessions, budget.parameter_rate[name], self.reports)
        sessions = list(self.sessions.values())
        self._poses = PoseFeed(
            sessions, budget.pose_rate[name] or 1.0, options.full_pose, pairs=not dongle.inline
        )
        self.scheduler = Scheduler(dongle, sessions, self._poses, self._record)
        for session in sessions:
            self._connect(session, now, reboot=False)
            self.scheduler.refile(session, now)

    @property
    def next_due(self) -> float:
        return min(self.scheduler.next_due, self._tick_at)

    @property
    def has_unfinished_orders(self) -> bool:
        return any(
            session.stopping or (session.commander and (session.errands or session.commander.move))
            for session in self.sessions.values()
        )

    def step(self, now: float) -> float | None:
        """Make one transfer and return when it ended, or None if nothing is to do before `next_due`."""
        if now >= self._tick_at:
            self._tick(now)
        return self.scheduler.step(now)

    def obey(self, command: Command, now: float) -> None:
        """Take a command for one of this radio's drones, or for the whole fleet."""
        if isinstance(command, Poses):
            self._poses.offer(command, now)
        elif isinstance(command, KeepAlive):
            for name, session in self.sessions.items():
                if command.drones is None or name in command.drones:
                    session.keep_alive(now)
                    self.scheduler.refile(session, now)
        elif command.drone is None:
            self.scheduler.broadcast_stop(now)
            for name in self.sessions:
                self.obey(EmergencyStop(name), now)
        else:
            session = self.sessions[command.drone]
            self._instruct(session, command, now)
            self.scheduler.refile(session, now)

    def close(self, reason: str) -> None:
        """End every setup and report every open leg. Nothing is sent."""
        for session in self.sessions.values():
            self._end_setup(session, reason)
            session.abandon(reason)
        self._flush_record()

    def _instruct(self, session: Session, command: Command, now: float) -> None:
        commander, profile = session.commander, session.profile
        if isinstance(command, Motion):
            if (reason := self._refusal(session, command)) or commander is None:
                self.reports.append(LegDropped(session.name, command.leg, reason or "it is not connected"))
                return
            session.in_flight = True
            if isinstance(command, FlyLeg):
                self._last_leg[session.name] = now
                commander.fly(command, now)
            else:
                commander.order(command, now)
        elif isinstance(command, AskParameter):
            self._parameters.ask(command)
        elif isinstance(command, EmergencyStop):
            self._end_setup(session, "an emergency stop ended its setup")
            if not session.stopped:
                self._poses.queue.clear()
            session.stop(now)
        elif isinstance(command, Reboot):
            self.scheduler.end_broadcast_stop()  # it would lock the drone again
            self._end_setup(session, "it was restarted during its setup")
            self._connect(session, now, reboot=True)
        elif profile is None:
            return
        elif isinstance(command, SampleFast):
            session.order(packets.log_start(telemetry.BLOCK, command.period), now)
            session.hurry_polls(command.period if command.is_urgent else None)
            self._fast_until[session.name] = now + command.duration
        elif isinstance(command, MotorsOff):
            session.abandon("its motors were switched off")
            session.order(packets.MOTORS_OFF, now)
        elif isinstance(command, Arm):
            if not command.armed:
                session.abandon("it was disarmed")
            session.order(packets.arm(profile.protocol, command.armed), now)
        elif isinstance(command, ResetEstimator):
            # The filter takes seconds to unlearn a wrong initial yaw, and is pulled back to it on the floor.
            yaw = (
                heading(session.attitude) if command.heading is None and session.attitude else command.heading
            )
            if yaw is not None:
                session.order(packets.write_param(profile.initial_yaw, struct.pack("<f", yaw)), now)
            session.order(profile.reset_estimator, now)

    def _refusal(self, session: Session, command: Motion) -> str | None:
        if session.stopped:
            return "emergency stop"
        if session.restarted:
            return "it has restarted and lost its settings"
        # Besides saving the radio, this keeps the slots from coming round while old replies are on board.
        if isinstance(command, FlyLeg) and session.heard < self._last_leg.get(session.name, session.heard):
            return "it has not answered since the last leg"
        return None

    def _connect(self, session: Session, now: float, reboot: bool) -> None:
        drone = self._drones[session.name]
        session.decommission("the drone is being restarted")
        talk = Dialogue(session, drone.uri, now)
        script = connect(talk, drone, self._options, self._catalogues, self.reports, reboot)
        self._connections[session.name] = Runner(talk, script, self._options.connect_timeout)

    def _end_setup(self, session: Session, reason: str) -> None:
        connection = self._connections.pop(session.name, None)
        if connection is not None and not connection.done:
            connection.fail(reason)
        if connection is not None and connection.failure:
            self.reports.append(ConnectFailed(session.name, connection.failure))

    def _tick(self, now: float) -> None:
        for name, connection in list(self._connections.items()):
            if not connection.done:
                connection.resume(None, now)
            if connection.done:
                self._end_setup(self.sessions[name], "")
            self.scheduler.refile(self.sessions[name], now)
        for name, until in list(self._fast_until.items()):
            session = self.sessions[name]
            if now >= until and session.heard > now - 2 * session.log_period:
                session.order(packets.log_start(telemetry.BLOCK, session.log_period), now)
                session.hurry_polls(None)
                self.scheduler.refile(session, now)
                del self._fast_until[name]
        for session in self._parameters.send(now, now - self._ticked):
            self.scheduler.refile(session, now)
        heard, quality, poses_sent = {}, {}, {}
        for name, session in self.sessions.items():
            if session.heard > -NEVER:
                heard[name] = session.heard
            quality[name], poses_sent[name] = session.reception.quality, session.poses_sent
            if now > session.sampled + LOG_SILENCE:
                self._revive(session, now)
        load = min(1.0, self.scheduler.busy / (now - self._ticked))
        slow = self._budget.at_pace(self.name, self.scheduler.pace)
        self.reports.append(LinkHealth(self.name, now, load, heard, quality, poses_sent, slow))
        self._flush_record()
        self.scheduler.busy, self._ticked, self._tick_at = 0.0, now, now + TICK

    def _revive(self, session: Session, now: float) -> None:
        """The firmware drops its log blocks after a second of silence, and a restart ends safelink too."""
        if session.profile is None or session.stopped or session.errands:
            return
        if session.on_radio and session.heard < now - 2 * session.log_period:
            return
        session.renew_safelink()
        # A reset would free the block under a sample that is only late. A full block takes no more.
        for packet in session.profile.log_requests:
            if packet != packets.LOG_RESET:
                session.post(packet, now)
        session.sampled = now
        self.scheduler.refile(session, now)

    def _flush_record(self) -> None:
        if self._record:
            self.reports.append(PacketsSent(self._record.copy()))
            self._record.clear()
