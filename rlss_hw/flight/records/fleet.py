"""All that packets and frames have told about the lab. It hands each to its record."""

import math
from collections import deque

import numpy as np

from firmware_bridge import messages as link
from rlss_hw.config.model import Config
from rlss_hw.config.model.world import Obstacle
from rlss_hw.config.shapes import shapes_of
from rlss_hw.config.surfaces import is_map_floor
from rlss_hw.flight.messages import RelayLoad, Sightings
from rlss_hw.flight.records.computer import Computer
from rlss_hw.flight.records.drone import Drone, Envelope
from rlss_hw.flight.records.lifecycle import State
from rlss_hw.flight.records.pose import Pose
from rlss_hw.geometry.kernel import Array, kernel
from rlss_hw.guard.ledger import Ledger
from rlss_hw.guard.room import Room, Solid
from rlss_hw.mocap import tracks
from rlss_hw.mocap.frame import TrackerTrouble
from rlss_hw.mocap.tracking import body_names

_RECENT_FRAMES = 400
_SPEED_MEMORY = 0.6  # s in which a drone's filter forgets how fast it flew


class Fleet:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.bodies = body_names(config)
        self.tracks = tracks.new_tracks(len(self.bodies))[:, : tracks.PUBLIC].copy()
        self.poses = [Pose(row) for row in self.tracks]
        self.drones = [
            Drone(
                k,
                d.name,
                d,
                config.vehicle_of(d),
                (Envelope(config, d, False), Envelope(config, d, True)),
                pose,
                not config.has_one_marker(d),
            )
            for k, (d, pose) in enumerate(zip(config.drones, self.poses))
        ]
        self.by_name = {drone.name: drone for drone in self.drones}
        walls = config.workspace
        room = Room(walls.min, walls.max, dict(zip(self.bodies, self.poses)), config.safety.reaction_time)
        room.set_obstacles({o.name or k: solids_of(o, room.floor) for k, o in enumerate(config.obstacles)})
        self.ledger = Ledger(self.drones, room, config.safety.pose_gap)
        self.positions = self.tracks[: len(self.drones), tracks.POSITION : tracks.POSITION + 3]
        self.recent_speeds = np.zeros(len(self.drones))  # the highest, fading with age
        self.in_view: tuple[str, ...] = ()
        self.cloud: Array | None = None  # the unlabelled markers, as in `Sightings`
        self.heading_errors: dict[int, float] = {}
        self.frame_times: deque[float] = deque(maxlen=_RECENT_FRAMES)
        self.latency, self.latency_known = 0.0, False
        self.tracker_trouble, self.computer = "", Computer()
        self.slow_radios: dict[str, link.SlowRadio | None] = {}
        self.radio_load: dict[str, float] = {}  # as measured
        self.radio_booked: dict[str, float] = {}  # as the budget has it
        self.budget_problems: list[str] = []

    def take(self, message: Sightings | RelayLoad | TrackerTrouble | link.Report, now: float) -> None:
        match message:
            case Sightings():
                self._see(message)
                self.computer.handle(message.arrivals, now)
            case RelayLoad():
                self.computer.relay_load = message.share
            case TrackerTrouble():
                self.tracker_trouble = message.reason
            case link.LinkHealth():
                self.radio_load[message.radio] = message.load
                self.slow_radios[message.radio] = message.slow
                for name, quality in message.quality.items():
                    drone = self.by_name[name]
                    drone.legs.take_position(drone.pose.position, drone.pose.seen_at, now)
                    drone.link.take_health(quality, message.heard.get(name, -math.inf))
            case link.RadioBudget():
                self.radio_booked |= message.load
                self.budget_problems += message.problems
            case link.PacketsSent():
                pass
            case _:
                drone = self.by_name[message.drone]
                drone.legs.take(message, now)  # first, since the fallback needs nothing else
                drone.link.take(message)

    def note(self, command: link.Command, now: float) -> None:
        """Take note of a command that is going out, unless the guard has granted it and so done that."""
        if isinstance(command, link.Motion):
            drone = self.by_name[command.drone]
            drone.legs.send(command, drone.legs.path_of(command, drone.pose.position.copy(), now), now)
        elif isinstance(command, link.MotorsOff | link.EmergencyStop):
            for drone in [self.by_name[command.drone]] if command.drone else self.drones:
                drone.legs.stop(now)
        elif isinstance(command, link.Reboot):
            self.by_name[command.drone].link.forget()

    def begin_flight(self) -> None:
        """Commit each drone to the setpoint that it hovers at, or to where it stands."""
        for drone in self.drones:
            sample = drone.link.telemetry
            if sample and sample.flying:
                drone.legs.hover_at(np.array(sample.setpoint))
            else:
                drone.legs.rest_at(drone.pose.position.copy())

    def is_watched(self, drone: Drone) -> bool:
        """By its firmware's watchdog, which cannot be disarmed and so locks it once its flight is over."""
        watchdog, connection = self.config.safety.watchdog, drone.link.connection
        if connection is None or drone.state is State.ABSENT:
            return False
        return not connection.stays_locked if watchdog is None else watchdog

    def follow_hand(self, drone: Drone) -> None:
        drone.legs.rest_at(drone.pose.position.copy())

    def _see(self, sightings: Sightings) -> None:
        _remember_speeds(self.recent_speeds, self.tracks, sightings.tracks)
        self.tracks[:] = sightings.tracks
        self.in_view = self.in_view if sightings.names is None else sightings.names
        self.cloud = self.cloud if sightings.cloud is None else sightings.cloud
        self.heading_errors = sightings.heading_errors
        self.frame_times.extend(sightings.arrivals)
        self.latency, self.latency_known = sightings.latency, sightings.latency_known


def solids_of(obstacle: Obstacle, floor: float) -> list[Solid]:
    """Return a config's obstacle as the guard keeps it."""
    name = obstacle.body or obstacle.name or "an obstacle"
    motion = obstacle.body, obstacle.max_speed, obstacle.max_acceleration
    return [
        Solid(name, shape, obstacle.surface, is_map_floor(obstacle, shape.bounds()[5], floor), *motion)
        for shape in shapes_of(obstacle)
    ]


@kernel
def _remember_speeds(speeds: Array, old: Array, new: Array) -> None:
    for i in range(len(speeds)):
        if new[i, tracks.SEEN_AT] > old[i, tracks.SEEN_AT]:
            fading = math.exp((old[i, tracks.SEEN_AT] - new[i, tracks.SEEN_AT]) / _SPEED_MEMORY)
            speeds[i] = max(
                fading * speeds[i], math.hypot(new[i, tracks.VELOCITY], new[i, tracks.VELOCITY + 1])
            )
