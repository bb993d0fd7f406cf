"""The simulator flown as the recorded drones were: by a plain script, with no station."""

import struct

import numpy as np

from firmware_bridge.emulator.releases import RELEASES
from rlss_hw.config.model import Config
from rlss_hw.geometry.kernel import Array
from rlss_hw.sim.world import World

# As Crazyswarm2 sets a drone up
CRAZYSWARM = {"stabilizer.estimator": 2, "stabilizer.controller": 2, "locSrv.extPosStdDev": 1e-3}


class Scripted:
    """One drone that gets each frame at once, as positions alone unless `full_pose`."""

    def __init__(self, release: str, seed: int, vehicle: dict, params: dict, full_pose: bool = False) -> None:
        config = {
            "version": 1,
            "workspace": {"min": [-9, -9, 0], "max": [9, 9, 3]},
            "vehicles": {"cf21": vehicle},
            "drones": [{"name": "cf", "start": [0, 0, 0]}],
            "sim": {"firmware": release},
        }
        self.world = World(Config.model_validate(config), {}, seed, 0.0)
        self.drone, self.sees, self._full_pose = self.world.swarm.crazyflies["cf"], True, full_pose
        for name, value in params.items():
            self.drone.firmware.params.set(name, value)
        self.fly(1.0)
        if RELEASES[release].brushless and vehicle.get("airframe") == "cf21bl":
            self.send("<3B", 0xD0, 1, 1)
            self.fly(0.5)

    def send(self, layout: str, *fields: float) -> None:
        self.drone.receive(self.world.swarm.now, struct.pack(layout, *fields))

    def fly(self, duration: float) -> tuple[Array, Array]:
        """True positions and setpoints, every 10 ms."""
        swarm, rows = self.world.swarm, []
        for _ in range(round(100 * duration)):
            swarm.advance(swarm.next_tick)
            frame = self.world.frames.pop()
            if self.sees and self._full_pose:
                self.send("<BB7f", 0x61, 8, *frame.positions[0], *frame.quaternions[0])
            elif self.sees:
                self.send("<B3f", 0x60, *frame.positions[0])
            self.drone.transmit(swarm.now)
            rows.append((*self.world.airframes.poses[0, :3], *self.drone.setpoint))
        return np.array(rows)[:, :3], np.array(rows)[:, 3:]

    def take_off(self, height: float, duration: float, hover: float) -> tuple[Array, Array]:
        self.send("<BBBff?f", 0x80, 7, 0, height, 0.0, False, duration)
        return self.fly(duration + hover)

    def play(self, pieces: Array, time_scale: float) -> tuple[Array, Array]:
        self.start(pieces, time_scale)
        return self.fly(time_scale * pieces[:, 0].sum())

    def start(self, pieces: Array, time_scale: float) -> None:
        """Rows of a Crazyswarm polynomial file, from where it hovers."""
        self.drone.firmware.memory.write(0, np.roll(pieces, -1, axis=1).astype("<f4").tobytes())
        self.send("<BBBBBIB", 0x80, 6, 0, 1, 0, 0, len(pieces))
        self.send("<6Bf", 0x80, 5, 0, 1, 0, 0, time_scale)


def least_error(positions: Array, setpoints: Array, most_lag: int = 20) -> tuple[float, float]:
    """Horizontal RMS and worst-axis error, at the shift in time that makes the first least."""
    inner = slice(most_lag, -most_lag)
    shifts = (
        positions[inner, :2] - np.roll(setpoints, k, 0)[inner, :2] for k in range(-most_lag, most_lag + 1)
    )
    return min((float(np.sqrt((e**2).sum(1).mean())), float(np.abs(e).max())) for e in shifts)
