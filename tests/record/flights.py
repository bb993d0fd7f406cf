"""One short flight with faults and awkward names, flown once for all the tests that look at it."""

import functools
from dataclasses import dataclass, field, replace

from click.testing import CliRunner

from firmware_bridge.messages import ConsoleText
from rlss_hw.cli import main
from rlss_hw.config.model import Config
from rlss_hw.flight.messages import Operator, Options, Order
from rlss_hw.flight.station import Station
from rlss_hw.record.writing.recorder import Recorder
from rlss_hw.run.flight import Flight
from rlss_hw.run.simulated.rig import SimulatedRig

SCRIPT = "</script><script>window.hit=1</script><img src=x onerror='hit=1'>"
NAMES = [SCRIPT, "[red]x", "=1+1"]
CONSOLE = "\x1b[2J<b>assert</b> failed"
ROOM = {"min": [-2, -2, 0], "max": [2, 2, 2]}
FAULTS = [
    {"kind": "planner_failure", "drone": NAMES[1], "at": 2.0, "duration": 0.3},
    {"kind": "upload_loss", "share": 0.3, "at": 2.0, "duration": 1.0},
    {"kind": "mocap_dropout", "drone": NAMES[2], "at": 2.5, "duration": 0.2},
    {"kind": "battery_low", "drone": SCRIPT, "at": 2.0},
]
CONFIG = Config.model_validate(
    {
        "version": 1,
        "workspace": ROOM,
        "drones": [
            {"name": name, "start": [-1, k - 1, 0], "goal": [1, k - 1, 1]} for k, name in enumerate(NAMES)
        ],
        "obstacles": [
            {"cylinder": {"base": [0, 0.1, 0], "radius": 0.1, "height": 2}},
            {"box": {"min": [1.7, 1.7, 0], "max": [2, 2, 1]}},
        ],
        "safety": {"hop_check": False},
        "sim": {"faults": FAULTS},
    }
)


@dataclass
class Tape:
    """An observer that can play what it saw to another."""

    calls: list = field(default_factory=list)
    packets: list = field(default_factory=list)

    def observe(self, tick):
        self.calls.append(("observe", tick))

    def sample(self, t, positions):
        self.calls.append(("sample", t, positions.copy()))

    @property
    def ticks(self):
        return [call[1] for call in self.calls if call[0] == "observe"]

    def play(self, observer, part=slice(None)):
        for method, *arguments in self.calls[part]:
            getattr(observer, method)(*arguments)


def fly(config, *messages):
    rig, tape = SimulatedRig(config, record_packets=True), Tape()
    for message in (Operator(Order.GO, "a test"), *messages):
        rig.put(message)
    Flight(Station(config, Options(airborne=config.sim.airborne)), rig, [tape]).run()
    return replace(tape, packets=rig.lab.drain_packets())


@functools.cache
def faulty_flight():
    return fly(CONFIG, ConsoleText(NAMES[1], CONSOLE))


def recorder_in(folder, realtime=False, config=CONFIG):
    return Recorder(folder, config, Options(airborne=config.sim.airborne), "sim", 0, realtime)


@functools.cache
def recorded_in(folder):
    with recorder_in(folder) as recorder:
        faulty_flight().play(recorder)
        recorder.add_packets(faulty_flight().packets)
    return folder


def rlss_hw(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
