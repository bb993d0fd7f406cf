"""A lab whose truth the config does not know, and an operator who runs the real command in it."""

import select
import subprocess
import sys
import time
from contextlib import ExitStack
from itertools import pairwise

import numpy as np
import pytest
import yaml

from rlss_hw.config.model import Config
from rlss_hw.sim.live.lab import LiveLab
from tools.loopback import free_port, optitrack

PATIENCE = 60  # s


class Operator:
    """Reads the prompts of `rlss-hw calibrate` and answers them."""

    def __init__(self, *arguments):
        command = [sys.executable, "-m", "rlss_hw", "calibrate", *map(str, arguments)]
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, bufsize=0
        )
        self.heard, self._read_to = "", 0

    def expect(self, text):
        deadline = time.monotonic() + PATIENCE
        while (at := self.heard.find(text, self._read_to)) < 0:
            assert select.select([self.process.stdout], [], [], deadline - time.monotonic())[0], self.heard
            more = self.process.stdout.read(4096)
            assert more, self.heard
            self.heard += more.decode(errors="replace")
        self._read_to = at + len(text)

    def type(self, text=""):
        self.process.stdin.write(f"{text}\n".encode())

    def answer(self, prompt, text=""):
        self.expect(prompt)
        self.type(text)

    def finish(self):
        self.heard += self.process.communicate(timeout=PATIENCE)[0].decode(errors="replace")
        assert "Traceback" not in self.heard
        return self.process.returncode


class Bench:
    def __init__(self, folder, stack):
        self.path, self._stack = folder / "lab.yaml", stack
        self.data = {
            "version": 1,
            "drones": [
                {"name": "cf1", "uri": f"udp://127.0.0.1:{free_port()}", "start": [-1, 0, 0]},
                {"name": "cf2", "uri": f"udp://127.0.0.1:{free_port()}", "start": [0.2, -0.8, 0]},
            ],
            "mocap": optitrack(),
        }

    def write(self, **keys):
        self.data |= keys
        self.path.write_text(yaml.safe_dump(self.data))
        return self.path

    def open_lab(self, *faults, drone=None):
        """`drone` holds keys that are true of every drone, and that the config lacks."""
        self.write()
        truth = self.data | {
            "workspace": {"min": [-5, -5, 0], "max": [5, 5, 4]},
            "drones": [entry | (drone or {}) for entry in self.data["drones"]],
            "sim": {"faults": faults, "bodies": [{"name": "wand", "path": [[0, 0, 0]]}]},
        }
        self.lab = self._stack.enter_context(LiveLab(Config.model_validate(truth)))
        return self.lab

    def start(self, kind, *options):
        operator = Operator(kind, self.path, *options)
        self._stack.enter_context(operator.process)
        self._stack.callback(operator.process.kill)
        return operator

    def settle(self, ticks=3):
        """Let the tracker see where things are now, however busy the machine is."""
        deadline, until = time.monotonic() + PATIENCE, self.lab.world.swarm.now + 0.01 * ticks
        while self.lab.world.swarm.now < until:
            assert time.monotonic() < deadline
            time.sleep(0.002)

    def walk(self, corners, step):
        for start, end in pairwise(corners):
            for point in np.linspace(start, end, 2 + int(np.linalg.norm(np.subtract(end, start)) / step)):
                self.lab.move_body("wand", point)
                self.settle(1)
        self.settle(10)


@pytest.fixture
def bench(tmp_path, monkeypatch, own_cache):
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        yield Bench(tmp_path, stack)
