"""Simulated drones that share the air with a real lab, on the wall clock."""

import numpy as np

from firmware_bridge.messages import Command, KeepAlive, Poses
from rlss_hw.config.model import Config
from rlss_hw.config.model.simulation import Sim
from rlss_hw.flight.relay.relay import Arrival
from rlss_hw.mocap.frame import Frame, TrackerTrouble
from rlss_hw.sim.lab import SimulatedLab

_FIRST_DONGLE = 100  # numbered apart from the real ones


def addressed_to(names: frozenset[str], commands: list[Command]) -> list[Command]:
    """The part of `commands` that concerns these drones."""
    own: list[Command] = []
    for command in commands:
        if isinstance(command, Poses):
            rows = [k for k, name in enumerate(command.drones) if name in names]
            chosen = tuple(command.drones[k] for k in rows)
            own += [Poses(chosen, command.positions[rows], command.quaternions[rows])] if rows else []
        elif isinstance(command, KeepAlive):
            own.append(
                KeepAlive(
                    tuple(names if command.drones is None else (n for n in command.drones if n in names))
                )
            )
        elif command.drone is None or command.drone in names:
            own.append(command)
    return own


class VirtualDrones:
    def __init__(self, config: Config, now: float) -> None:
        drones = [
            drone.model_copy(
                update={"uri": f"radio://{_FIRST_DONGLE + k}/{k % 100}/2M/E7E7E7E7{k // 100:02X}"}
            )
            for k, drone in enumerate(config.drones)
            if drone.virtual
        ]
        sim = Sim(
            extra_params=[name for drone in drones for name in config.firmware_params | drone.firmware_params]
        )
        self.lab = SimulatedLab(config.model_copy(update={"drones": drones, "sim": sim}), start_time=now)
        self.names = frozenset(drone.name for drone in drones)
        self._frame: Frame | None = None

    def merge(self, now: float, real: list[Arrival]) -> list[Arrival]:
        """Add the virtual drones' reports, and put their bodies into the real tracker's frames."""
        reports: list[Arrival] = []
        for message in self.lab.advance(now):
            if isinstance(message, Frame):
                self._frame = message
            elif not isinstance(message, TrackerTrouble):
                reports.append(message)
        return reports + [self._join(message) if isinstance(message, Frame) else message for message in real]

    def _join(self, real: Frame) -> Frame:
        if (own := self._frame) is None:
            return real
        rows = [row for row, name in enumerate(real.names) if name not in own.names]
        return Frame(
            real.t,
            tuple(real.names[row] for row in rows) + own.names,
            np.concatenate([real.positions[rows], own.positions]),
            np.concatenate([real.quaternions[rows], own.quaternions]),
            real.age,
            real.markers,
        )
