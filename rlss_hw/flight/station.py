"""The station's tick. It does no I/O and reads no clock, so a lab, the simulator and a log drive it alike."""

import math

from firmware_bridge import messages as link
from rlss_hw.config.model import Config
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.airspace.rounds import Rounds
from rlss_hw.flight.messages import (
    Cut,
    DroneStatus,
    Input,
    Launch,
    Move,
    Operator,
    Options,
    Phase,
    Recall,
    Result,
    SetObstacle,
    Setpoint,
    SetRoute,
    Status,
    TakenOver,
    Tick,
)
from rlss_hw.flight.phases import IN_FLIGHT, Phases
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet, solids_of
from rlss_hw.flight.records.lifecycle import POWERED, State
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.geometry.index import ShapeIndex
from rlss_hw.guard.ledger import ObstacleChange
from rlss_hw.planner.swarm import Outcomes

_STATUS_INTERVAL = 0.095  # s
_WATCHDOG_INTERVAL = 0.195  # s; the firmware allows 1 s


class Station:
    def __init__(self, config: Config, options: Options) -> None:
        self.config, self.options = config, options
        self.fleet = fleet = Fleet(config)
        self.drones, self.airspace = fleet.drones, Airspace(fleet)
        self.rounds = Rounds(fleet, self.airspace)
        self._supervisor = Supervisor(fleet, lands=not options.airborne)
        self._phases = Phases(fleet, options, self.airspace, self.rounds, self._supervisor)
        self.preflight = self._phases.preflight
        self._status_at = self._fed_at = -math.inf

    @property
    def phase(self) -> Phase:
        return self._phases.phase

    @property
    def is_cleared(self) -> bool:
        """Whether the order to go has been given."""
        return self._phases.is_cleared

    @property
    def began(self) -> float | None:
        return self._phases.began

    @property
    def result(self) -> Result | None:
        return self._phases.result

    def step(self, now: float, inputs: list[Input]) -> Tick:
        phases, before = self._phases, self.phase
        for message in inputs:
            self._take(now, message)
        phases.step(now)
        in_flight, changed = self.phase in IN_FLIGHT, self.phase is not before
        snapshot = self.rounds.begin(now, phases) if in_flight else None
        status = self._status(now) if changed or now - self._status_at >= _STATUS_INTERVAL else None
        others, events = self._supervisor.take_output()
        commands: list[link.Command] = [*self.airspace.take_commands(), *others]
        if in_flight and now - self._fed_at >= _WATCHDOG_INTERVAL:
            self._fed_at = now
            commands.append(link.KeepAlive(tuple(d.name for d in self.drones if self.fleet.is_watched(d))))
        checks = self.preflight.checks if changed and before is Phase.PREFLIGHT else []
        changes = self.fleet.ledger.take_changes()
        return Tick(now, inputs, commands, events, snapshot, status, checks, self.result, changes)

    def _take(self, now: float, message: Input) -> None:
        match message:
            case Outcomes():
                self.rounds.finish(now, message, self._phases)
            case Operator():
                self._phases.obey(now, message)
            case TakenOver():
                self._phases.give_up(now, message.reason)
            case SetRoute() | Move() | Setpoint():
                self._phases.mission.assign(self.fleet.by_name[message.drone], message, now)
            case Launch():
                self._phases.launch([self.fleet.by_name[name] for name in message.drones], now)
            case Recall():
                self._phases.recall([self.fleet.by_name[name] for name in message.drones], now)
            case Cut():
                for name in message.drones:
                    self._supervisor.act(now, self.fleet.by_name[name], Finding(Hazard.MOTORS_CUT))
            case link.AskParameter():
                self._supervisor.send(now, message)
            case link.Parameter() if message.problem:
                finding = Finding(Hazard.PARAMETER_FAILED, detail=f"{message.name}: {message.problem}")
                self._supervisor.act(now, self.fleet.by_name[message.drone], finding)
            case SetObstacle():
                self._set_obstacle(message)
            case _:
                self.fleet.take(message, now)
                if isinstance(message, link.RadioBudget):
                    self.rounds.take_budget(message)

    def _set_obstacle(self, message: SetObstacle) -> None:
        solids = solids_of(message.obstacle, self.airspace.room.floor) if message.obstacle else []
        self.fleet.ledger.apply_and_share(ObstacleChange(message.name, solids))
        self.airspace.places.review()

    def _status(self, now: float) -> Status:
        self._status_at = now
        drones = [self._drone_status(drone, now) for drone in self.drones]
        claims = ShapeIndex.of(self.airspace.claims.everything(now)).table[:, :6].copy()
        return Status(
            now, self.phase, self.began, drones, dict(self.fleet.radio_load), claims, self.fleet.cloud
        )

    def _drone_status(self, drone: Drone, now: float) -> DroneStatus:
        pose, mission, seen = drone.pose, self._phases.mission, drone.pose.seen_at > -math.inf
        state = State.TAKING_OFF if drone.state is State.LIFTING else drone.state
        return DroneStatus(
            drone.name,
            "holding" if state is State.FLYING and self._supervisor.is_held(drone) else state.value,
            tuple(pose.position.tolist()) if seen else None,
            tuple(pose.velocity.tolist()),
            mission.goal_of(drone),
            mission.has_arrived(drone),
            drone.link.telemetry.battery if drone.link.telemetry else None,
            drone.link.quality,
            now - pose.seen_at if seen else None,
            drone.health.tracking_error if drone.state in POWERED else 0.0,
            drone.planning.fallbacks + drone.legs.drops,
            tuple(sorted(hazard.kind for hazard in drone.hazards)),
            drone.envelope.robot.margin,
            drone.heading,
            self._phases.is_wanted(drone),
            self._supervisor.wants_down(drone) or drone.state is State.ABSENT,
        )
