"""What a real-time emulation leaves behind: the true trace, and each drone's story."""

import json
from dataclasses import asdict
from pathlib import Path

from rlss_hw.errors import InputError
from rlss_hw.sim.world import World
from rlss_hw.trace import TraceWriter


class Record:
    def __init__(self, folder: Path, world: World) -> None:
        self._folder, self._world = folder, world
        self._first_tick: float | None = None
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._trace = TraceWriter(folder / "trace.csv", list(world.swarm.crazyflies))
            self._headings = TraceWriter(folder / "headings.csv", list(world.swarm.crazyflies), ["yaw"])
        except OSError as error:
            raise InputError(f"cannot write to {folder} ({error.strerror}). Choose another --out.") from None

    def sample(self, now: float) -> None:
        if self._first_tick is None:
            self._first_tick = now
        self._trace.add(now - self._first_tick, self._world.airframes.poses[:, :3])
        self._headings.add(now - self._first_tick, self._world.headings[:, None])

    def close(self) -> None:
        if self._first_tick is None:  # nothing took off
            self.sample(self._world.swarm.now)
        self._trace.close()
        self._headings.close()
        story = json.dumps({"drones": describe(self._world)}, indent=2)
        (self._folder / "emulator.json").write_text(story + "\n", encoding="utf-8")


def describe(world: World) -> dict[str, dict[str, object]]:
    """By drone. Times are trace times, and heights are above the floor."""
    zero = min(world.trace_start, world.swarm.now)
    drones = {}
    for (name, crazyflie), pose in zip(world.swarm.crazyflies.items(), world.airframes.poses):
        tally = asdict(crazyflie.tally)
        times = {key: round(t - zero, 3) for key, t in tally.items() if key.endswith("_at") and t is not None}
        height = round(float(pose[2]) - world.config.workspace.min[2], 4)
        drones[name] = (
            tally | times | {"locked": crazyflie.locked, "motors_on": crazyflie.motors_on, "height": height}
        )
    return drones
