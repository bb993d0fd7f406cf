"""An emulated lab on free loopback ports, and the real commands as processes."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml

from tests.missions import SWAP, written
from tools.loopback import free_port, optitrack

PATIENCE = 120  # s


class Command:
    def __init__(self, folder, arguments, stdin):
        self._log = folder / f"output-{time.monotonic_ns()}"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, *["-m", "rlss_hw"] * (arguments[0] != "-c"), *map(str, arguments)],
                stdin=stdin,
                stdout=log,
                stderr=log,
                cwd=folder,
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text()

    def until(self, text):
        deadline = time.monotonic() + PATIENCE
        while text not in self.output:
            assert self.process.poll() is None or text in self.output, self.output
            assert time.monotonic() < deadline, self.output
            time.sleep(0.02)
        return self

    def signal(self, number):
        """To its whole group, as a terminal does."""
        os.killpg(self.process.pid, number)

    def family(self, parent=None):
        """The ids of all the processes that it has started."""
        children = []
        for path in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                if int(path.read_text().rpartition(") ")[2].split()[1]) == (parent or self.process.pid):
                    children.append(int(path.parent.name))
        return children + [pid for child in children for pid in self.family(child)]

    def kill_all(self):
        for pid in [*self.family(), self.process.pid]:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    def exits_with(self, code):
        assert self.process.wait(PATIENCE) == code, self.output
        assert "Traceback" not in self.output
        return self


class Bench:
    def __init__(self, folder):
        self.folder, self._commands = folder, []

    def mission(self, routes=SWAP[::2], udp=True, **sections):
        config = written(routes, **{"mocap": optitrack()} | sections)
        for drone in config["drones"] if udp else ():
            drone["uri"] = f"udp://127.0.0.1:{free_port()}"
        self.config = self.folder / "mission.yaml"
        self.config.write_text(yaml.safe_dump(json.loads(json.dumps(config))))
        return self.config

    def start(self, *arguments, stdin=subprocess.DEVNULL):
        self._commands.append(Command(self.folder, arguments, stdin))
        return self._commands[-1]

    def emulate(self, config=None):
        self._emulator = self.start("emulate", config or self.config, "--out", "truth").until("ready")

    def flying(self):
        return self.start("fly", self.config, "--yes", "--out", "run").until("mission:")

    def truth(self):
        self._emulator.signal(signal.SIGINT)
        self._emulator.exits_with(0)
        return json.loads((self.folder / "truth" / "emulator.json").read_text())["drones"].values()

    def kinds(self, run="run"):
        return [
            event["kind"] for event in json.loads((self.folder / run / "summary.json").read_text())["events"]
        ]

    def close(self):
        for command in self._commands:
            command.process.kill()
            command.process.wait(PATIENCE)


@pytest.fixture
def bench(tmp_path, own_cache):
    bench = Bench(tmp_path)
    yield bench
    bench.close()
