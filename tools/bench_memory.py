"""The memory of every process in a long live flight, with the 3D view, against the emulator.

python -m tools.bench_memory [--minutes 30] [--drones 4]

Ideal drones, since no battery lasts that long, cross a circle back and forth.
"""

import argparse
import json
import math
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from tools.bench_live import COMMAND, emulating, family
from tools.loopback import free_port, optitrack

ROWS = 6


def shuttle(count: int, seconds: float) -> dict:
    drones = [
        {
            "name": f"cf{k}",
            "uri": f"udp://127.0.0.1:{free_port()}",
            "start": [p.real, p.imag, 0],
            "waypoints": [[-p.real, -p.imag, 1], [p.real, p.imag, 1]] * math.ceil(seconds / 8),
        }
        for k, p in enumerate((2 * np.exp(2j * np.pi * np.arange(count) / count)).tolist(), 1)
    ]
    return {
        "version": 1,
        "workspace": {"min": [-3, -3, 0], "max": [3, 3, 2.5]},
        "drones": drones,
        "mocap": optitrack(),
        "safety": {"detect_frozen": False},
        "sim": {"model": "ideal"},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--drones", type=int, default=4)
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        config, run, truth = (Path(scratch) / name for name in ("config.yaml", "run", "truth"))
        config.write_text(json.dumps(shuttle(asked.drones, 60 * asked.minutes + 30)))
        command = [*COMMAND, "fly", config, "--yes", "--view", "--out", run]
        with emulating(config, truth), subprocess.Popen(command, stdout=subprocess.DEVNULL) as station:
            try:
                for row in range(1, ROWS + 1):
                    time.sleep(60 * asked.minutes / ROWS)
                    sizes = ", ".join(f"{name} {mb:.1f}" for name, (_, mb) in family(os.getpid()).items())
                    print(f"Minute {row * asked.minutes / ROWS:g}, in MB: {sizes}", flush=True)
            finally:
                station.terminate()
        summary = json.loads((run / "summary.json").read_text())
        print(f"After {summary['duration']:.0f} s: {summary['reason']}")


if __name__ == "__main__":
    main()
