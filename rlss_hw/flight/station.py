"""The station's tick. It does no I/O and reads no clock, so a lab, the simulator and a log drive it alike."""

import math

from firmware_bridge.messages import RadioBudget
from rlss_hw.config.model import Config
from rlss_hw.flight.drone import POWERED, Drone, State
from rlss_hw.flight.lifelines import Lifelines
from rlss_hw.flight.messages import (
    DroneStatus,
    Input,
    Operator,
    Options,
    Phase,
    Result,
    SetObstacle,
    SetRoute,
    Status,
    Tick,
)
from rlss_hw.flight.picture import Picture
from rlss_hw.flight.rounds import Rounds
from rlss_hw.flight.sequence import IN_FLIGHT, Sequence
from rlss_hw.flight.supervisor import Supervisor
from rlss_hw.geometry.index import ShapeIndex
from rlss_hw.mocap.frame import Frame, TrackerTrouble
from rlss_hw.planner.swarm import Outcomes

_STATUS_INTERVAL = 0.095  # s


class Station:
    def __init__(self, config: Config, options: Options) -> None:
        self.config, self.options = config, options
        self.picture = picture = Picture(config)
        self.drones, self.tracking = picture.drones, picture.tracking
        for name in options.carried:
            picture.by_name[name].enter(State.CARRIED, 0.0)
        self._supervisor = Supervisor(picture.drones, lands=not options.airborne)
        self._rounds = Rounds(picture)
        self._sequence = Sequence(picture, options, self._supervisor, self._rounds)
        self._lifelines = Lifelines(config, picture.drones, picture.tracking)
        self.preflight = self._sequence.preflight
        self._status_at = -math.inf

    @property
    def phase(self) -> Phase:
        return self._sequence.phase

    @property
    def began(self) -> float | None:
        return self._sequence.began

    @property
    def result(self) -> Result | None:
        return self._sequence.result

    def step(self, now: float, inputs: list[Input]) -> Tick:
        supervisor, sequence = self._supervisor, self._sequence
        before = sequence.phase
        for message in inputs:
            self._take(now, message)
        sequence.step(now)
        snapshot = self._rounds.begin(now) if sequence.is_planning else None

        commands = [*supervisor.commands, *self._lifelines.commands(now, sequence.phase in IN_FLIGHT)]
        events, supervisor.events, supervisor.commands = supervisor.events, [], []
        changed = sequence.phase is not before
        status = self._status(now) if changed or now - self._status_at >= _STATUS_INTERVAL else None
        checks = self.preflight.checks if changed and before is Phase.PREFLIGHT else []
        return Tick(now, inputs, commands, events, snapshot, status, checks, sequence.result)

    def _take(self, now: float, message: Input) -> None:
        picture = self.picture
        match message:
            case Frame():
                picture.tracking.update(message)
            case TrackerTrouble():
                picture.tracker_trouble = message.reason
            case Outcomes():
                self._supervisor.commands += self._rounds.finish(now, message)
            case Operator():
                self._sequence.obey(now, message)
            case SetRoute():
                drone = picture.by_name[message.drone]
                self._sequence.mission.set_route(drone, message.waypoints, message.bezier, now)
            case SetObstacle():
                picture.world.set_obstacle(message.name, message.obstacle)
                self._rounds.void()
            case _:
                picture.take_report(message, now)
                if isinstance(message, RadioBudget):
                    self._rounds.take_budget(message)

    def _status(self, now: float) -> Status:
        self._status_at, picture = now, self.picture
        drones = [self._drone_status(drone, now) for drone in picture.drones]
        claims = ShapeIndex.of(picture.claims.everything(now)).table[:, :6].copy()
        return Status(now, self.phase, self.began, drones, dict(picture.radio_load), claims)

    def _drone_status(self, drone: Drone, now: float) -> DroneStatus:
        seen = drone.seen_at > -math.inf
        trouble = drone.hazards | {drone.ended_by} if drone.ended_by else drone.hazards
        return DroneStatus(
            drone.name,
            "holding"
            if drone.state is State.FLYING and self._supervisor.is_held(drone)
            else drone.state.value,
            tuple(drone.position.tolist()) if seen else None,
            tuple(drone.velocity.tolist()),
            tuple(drone.progress.goal.tolist()) if drone.progress else None,
            self._sequence.mission.has_arrived(drone),
            drone.telemetry.battery if drone.telemetry else None,
            drone.link_quality,
            now - drone.seen_at if seen else None,
            drone.tracking_error if drone.state in POWERED else 0.0,
            drone.fallbacks,
            tuple(sorted(hazard.kind for hazard in trouble)),
        )
