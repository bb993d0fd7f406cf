"""Flies a reference scenario live on this computer, the emulator included, and shows what each process costs.

python -m tools.bench_live [udp|dongles] [--scenario shuffle48] [--period S]
"""

import argparse
import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import yaml

from tools import reference
from tools.loopback import free_port, optitrack

WATCH = 5.0  # s of the mission over which the load is measured
COMMAND = [sys.executable, "-m", "rlss_hw"]


@contextlib.contextmanager
def emulating(config: Path, out: Path) -> Iterator[subprocess.Popen]:
    with subprocess.Popen([*COMMAND, "emulate", config, "--out", out], stdout=subprocess.PIPE) as emulator:
        try:
            emulator.stdout.readline()
            yield emulator
        finally:
            emulator.send_signal(signal.SIGINT)
            emulator.stdout.read()


def family(parent: int) -> dict[str, tuple[float, float]]:
    """CPU seconds and resident MB of its descendants, by what they run."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, ValueError):
            fields = (folder / "stat").read_text().rpartition(") ")[2].split()
            if int(fields[1]) == parent:
                words = (folder / "cmdline").read_text().split("\0")
                module, *rest = words[words.index("-m") + 1 :]
                seconds = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
                resident = int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6
                found[rest[0] if module == "rlss_hw" else module.rpartition(".")[2]] = seconds, resident
                found |= family(int(folder.name))
    return found


def fly(command: list) -> None:
    marks = []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as station:
        for line in station.stdout:
            if "mission:" in line and not marks:
                marks.append((time.monotonic(), family(os.getpid())))
                threading.Timer(WATCH, lambda: marks.append((time.monotonic(), family(os.getpid())))).start()
    if len(marks) == 2:
        (began, before), (ended, after) = marks
        shares = {
            name: (after[name][0] - before[name][0]) / (ended - began) for name in before if name in after
        }
        print("Cores during the mission:", ", ".join(f"{name} {share:.2f}" for name, share in shares.items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("links", nargs="?", choices=["udp", "dongles"], default="udp")
    parser.add_argument("--scenario", default="shuffle48")
    parser.add_argument("--period", type=float, help="in place of the scenario's")
    asked = parser.parse_args()
    reference.require()
    written = yaml.safe_load((reference.SHARED / "scenarios" / "lab" / f"{asked.scenario}.yaml").read_text())
    written["mocap"] = optitrack()
    written["planner"] = written.get("planner", {}) | ({"period": asked.period} if asked.period else {})
    for drone in written["drones"] if asked.links == "udp" else ():
        drone["uri"] = f"udp://127.0.0.1:{free_port()}"
    with tempfile.TemporaryDirectory() as scratch:
        config, run, truth = (Path(scratch) / name for name in ("config.yaml", "run", "truth"))
        config.write_text(yaml.safe_dump(written))
        if asked.links == "udp":
            with emulating(config, truth):
                fly([*COMMAND, "fly", config, "--yes", "--out", run])
        else:
            dongles = [sys.executable, "-m", "tools.fake_dongles", config, truth]
            fly([*dongles, "fly", config, "--yes", "--out", run])
        summary = json.loads((run / "summary.json").read_text())
        print(f"{summary['outcome']}: {summary['reason']}")
        print(dict(Counter(event["kind"] for event in summary["events"])))
        print(dict(Counter(e["message"][:80] for e in summary["events"] if e["kind"] == "upload_lost")))
        if planned := summary["plans"] - summary["failed_plans"]:
            lost = sum(drone["fallbacks"] for drone in summary["drones"]) - summary["failed_plans"]
            print(f"{lost} of {planned} legs lost, or {lost / planned:.1%}")
            print(reference.tool("judge").judge(config, truth / "trace.csv"))


if __name__ == "__main__":
    main()
