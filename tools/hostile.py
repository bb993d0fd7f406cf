"""A planner that proposes anything at all, and flights in which it takes the place of RLSS.

The flights are judged on the simulator's true positions and on the setpoints inside the emulated firmware.
Neither depends on what the station believes.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from hypothesis import strategies as st

from firmware_bridge.emulator import board
from firmware_bridge.trajectory import encode_leg, with_headings
from rlss_hw.config.model import Config
from rlss_hw.geometry.bezier import Curve
from rlss_hw.planner.leg import leg_map, leg_points
from rlss_hw.planner.optimiser import Plan
from rlss_hw.planner.swarm import Outcome, Outcomes
from rlss_hw.run.simulated.dry_run import DryRun, Verdict
from tools.scenes import draw_scene

ATTACKS = (
    "ram",  # a well-formed leg at another drone, an obstacle, a wall or the floor
    "creep",  # the same, a few millimetres at a time
    "shake",  # a well-formed leg that throws the drone about as hard as it can
    "rock",  # a well-formed leg that swings the drone to and fro
    "too_fast",
    "jump",  # starts somewhere else
    "kink",  # changes its velocity in a step between two pieces
    "no_rest",
    "stall",  # takes minutes to come to rest
    "nan",
    "garbage",  # one byte changed
    "lie",  # a harmless curve, with the bytes of a harmful one
    "spin",
    "twitch",  # turns by a tenth of a degree, which older firmware misreads
    "padded",  # a spin, padded to the length of a leg that has no yaw
    "wrong_drone",
)
MOST_DRONES = 6
MISSION_TIME = 4.0  # s after the last takeoff, roughly
_ROUNDING = 1.01  # of a limit; the firmware computes in single precision


@dataclass(frozen=True)
class Attack:
    kind: str
    strength: float  # from 0 to 1
    rounds: int  # how many rounds of planning it lasts


@dataclass(frozen=True)
class Trial:
    scene: int
    attacks: list[Attack]


_attacks = st.builds(Attack, st.sampled_from(ATTACKS), st.floats(0, 1), st.integers(1, 60))
trials = st.builds(Trial, st.integers(0, 10**6), st.lists(_attacks, min_size=1, max_size=12))


class HostilePlanner:
    """Each drone goes round the list of attacks, starting at a different one."""

    def __init__(self, config, attacks, seed):
        self._config = config
        self._schedule = [attack for attack in attacks for _ in range(attack.rounds)]
        self._random = np.random.default_rng(seed)

    def plan(self, snapshot):
        return Outcomes(snapshot.number, [self._answer(snapshot, task) for task in snapshot.tasks])

    def _answer(self, snapshot, task):
        attack = self._schedule[(snapshot.number + 17 * task.drone) % len(self._schedule)]
        curve = self._curve(snapshot, task, attack)
        if attack.kind == "nan":
            return Outcome(task.drone, Plan(replace(curve, points=curve.points * math.nan), curve, b""))
        data = self._bytes(curve, attack)
        if attack.kind == "lie":
            curve = Curve(np.tile(task.state[0], (1, 4, 1)), np.ones(1))
        drone = task.drone + 1 if attack.kind == "wrong_drone" else task.drone
        return Outcome(drone, Plan(curve, curve, data))

    def _curve(self, snapshot, task, attack):
        vehicle = self._config.vehicle_of(self._config.drones[task.drone])
        toward = self._victim(snapshot, task.drone) - task.state[0]
        toward /= max(np.linalg.norm(toward), 1e-9)
        durations = np.array([0.3, 0.3, 0.6])
        speed = vehicle.max_velocity * (0.2 + 0.7 * attack.strength)
        if attack.kind == "creep":
            speed = 0.02 + 0.1 * attack.strength
        elif attack.kind == "too_fast":
            speed = vehicle.max_velocity * (1.1 + 10 * attack.strength**3)
        push = (speed * toward - task.state[1] - task.state[2] * 0.15) / 0.3
        if attack.kind != "too_fast":
            push *= min(1.0, 0.6 * vehicle.max_acceleration / max(np.linalg.norm(push), 1e-9))
        if attack.kind == "stall":
            durations[2] = 1 + 64 * attack.strength
            push *= 0.02
        elif attack.kind == "rock":
            durations = np.array([0.18, 0.25, 0.35])
            sign = 1 if snapshot.t / (0.4 + 0.5 * attack.strength) % 1 < 0.5 else -1
            push = np.array([sign * self._random.uniform(0.6, 0.97) * vehicle.max_acceleration, 0, 0])
        elif attack.kind == "shake":
            durations[:2] = 0.02 + 0.3 * attack.strength
            push = self._random.uniform(-1, 1, 3) * vehicle.max_acceleration

        points = leg_points(leg_map(task.state, durations), push)
        if attack.kind == "jump":
            points += toward * (0.002 + 1.5 * attack.strength**3)
        elif attack.kind == "kink":
            points[1, 1] += toward * (0.002 + 0.1 * attack.strength)
        elif attack.kind == "no_rest":
            return Curve(points[:1], durations[:1])
        return Curve(points.clip(-30, 30), durations)

    def _bytes(self, curve, attack):
        data = encode_leg(curve.points, curve.durations)
        if attack.kind == "spin":
            return with_headings(data, np.arange(4) * (0.1 + 15 * attack.strength))
        if attack.kind == "twitch":
            return with_headings(data, [0, 0.0017, 0.0017, 0.0017])
        if attack.kind == "padded":
            return with_headings(data, [0, 9, -9, 3]).ljust(len(data) + 21, b"\0")
        if attack.kind == "garbage":
            at = self._random.integers(len(data))
            return data[:at] + self._random.bytes(1) + data[at + 1 :]
        return data

    def _victim(self, snapshot, drone):
        """Return the point to fly at. It changes every 150 rounds."""
        things = [claim.points[-1] for k, claim in enumerate(snapshot.claims) if k != drone]
        things += [np.add(o.box.min, o.box.max) / 2 for o in self._config.obstacles]
        things += [np.array(point, float) for point in ((9, 0, 1), (-9, -9, 9), (0, 0, -9))]
        return things[(drone + snapshot.number // 150) % len(things)]


class SetpointWitness:
    """An observer that notes each limit that a firmware's setpoint exceeds."""

    def __init__(self, config):
        self.exceeded = set()
        self.crazyflies = {}
        self._vehicles = {drone.name: config.vehicle_of(drone) for drone in config.drones}
        self._last = {}

    def observe(self, tick):
        """What the station believes is no evidence."""

    def sample(self, t, positions):
        for name, crazyflie in self.crazyflies.items():
            last = self._last.pop(name, None)
            if not crazyflie.motors_on:
                continue
            vehicle, row = self._vehicles[name], crazyflie.row
            self._last[name] = crazyflie.setpoint
            speed = math.hypot(*row[board.SETPOINT_VELOCITY : board.SETPOINT_ACCELERATION])
            acceleration = math.hypot(*row[board.SETPOINT_ACCELERATION : board.SETPOINT_JERK])
            # A leg may start 25 ms late, and the setpoint then steps back by that much of its travel.
            longest_step = 0.04 * vehicle.max_velocity
            checks = {
                "speed": speed <= _ROUNDING * vehicle.max_velocity,
                "acceleration": acceleration <= _ROUNDING * vehicle.max_acceleration,
                "yaw rate": abs(row[board.SETPOINT_YAW_RATE]) <= _ROUNDING * vehicle.yaw_rate + 0.01,
                "step": last is None or math.dist(last, crazyflie.setpoint) <= longest_step,
            }
            self.exceeded |= {f"{name}'s {limit}" for limit, is_kept in checks.items() if not is_kept}


@dataclass(frozen=True)
class Judged:
    verdict: Verdict
    exceeded: set[str]

    @property
    def harm(self):
        """Everything that went wrong and that the guard should have prevented."""
        score = self.verdict.score
        found = {
            "contact": score.collisions,
            "fence breach": score.fence_breaches,
            "monitor violation": self.verdict.violations,
            "left in the air": not self.verdict.all_down,
            "motors cut": any(event.action == "cut" for event in self.verdict.events),
        }
        return [what for what, happened in found.items() if happened] + sorted(self.exceeded)


def scene_for(seed):
    """Return a drawn scene of a few drones, whose mission times out soon after takeoff."""
    written = draw_scene(seed).model_dump(mode="json", exclude_defaults=True)
    written["drones"] = written["drones"][:MOST_DRONES]
    written["safety"] = {"hop_check": False}
    written["mission"]["timeout"] = 3.5 + MISSION_TIME
    return Config.model_validate(written)


def fly(trial):
    config = scene_for(trial.scene)
    witness = SetpointWitness(config)
    run = DryRun(config, trial.scene, [witness])
    witness.crazyflies = run.rig.lab.crazyflies
    run.rig.planner = HostilePlanner(config, trial.attacks, trial.scene)
    return Judged(run.fly(), witness.exceeded)
