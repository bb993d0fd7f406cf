"""The real-time lab, under the real cflib and the real motioncapture client."""

import csv
import json
import os
import select
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import cflib.crtp
import numpy as np
import pytest
import yaml
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.log import LogConfig
from cflib.crazyflie.mem import CompressedSegment, CompressedStart, MemoryElement
from cflib.drivers import crazyradio

from rlss_hw.config.model.lab import Mocap
from rlss_hw.errors import InputError
from rlss_hw.mocap.frame import Frame, TrackerTrouble
from rlss_hw.mocap.source import MocapSource
from rlss_hw.sim.live.lab import LiveLab
from tools.loopback import free_port, optitrack

pytestmark = pytest.mark.realtime


def wait_for(condition, timeout=20):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


def next_event(source, kind, wanted=lambda event: True):
    return wait_for(lambda: [e for e in source.receive() if isinstance(e, kind) and wanted(e)])[-1]


@pytest.mark.parametrize("link", ["udp", "radio"])
def test_an_ordinary_cflib_script_flies_a_drone(link, make_config, monkeypatch):
    uri = f"udp://127.0.0.1:{free_port()}" if link == "udp" else "radio://0/80/2M/E7E7E7E701"
    loss = 0.05 * (link == "radio")  # cflib hangs on a lost datagram
    with LiveLab(make_config(drone={"uri": uri}, model="ideal", radio={"loss": loss})) as lab:
        monkeypatch.setattr(crazyradio, "_find_devices", lab.find_devices)
        monkeypatch.setattr(cflib.crtp, "CLASSES", [cflib.crtp.UdpDriver, cflib.crtp.RadioDriver])
        cf, connected, heights, written = Crazyflie(), [], [], []
        cf.fully_connected.add_callback(connected.append)
        cf.open_link(uri)
        try:
            wait_for(lambda: connected)
            log = LogConfig("height", period_in_ms=50)
            log.add_variable("stateEstimate.z")
            cf.log.add_config(log)
            log.data_received_cb.add_callback(lambda _, data, __: heights.append(data["stateEstimate.z"]))
            log.start()
            cf.param.set_value("stabilizer.controller", 2)
            wait_for(lambda: cf.param.get_value("stabilizer.controller") == "2")

            commander = cf.high_level_commander
            commander.takeoff(0.5, 0.3)
            wait_for(lambda: heights and heights[-1] == pytest.approx(0.5))
            (memory,) = cf.mem.get_mems(MemoryElement.TYPE_TRAJ)
            segment = CompressedSegment(0.3, [2, 2.5, 2.5], [], [], [])
            memory.trajectory = [CompressedStart(2, 1, 0.5, 0), segment]
            memory.write_data(lambda *_: written.append(True))
            wait_for(lambda: written)
            commander.define_trajectory(1, 0, 1, commander.TRAJECTORY_TYPE_POLY4D_COMPRESSED)
            commander.start_trajectory(1)
            wait_for(lambda: np.allclose(lab.positions[0], (2.5, 1, 0.5)))
            commander.land(0.0, 0.3)
            wait_for(lambda: lab.describe()["cf1"]["motors_stopped_by"] == "landing")
        finally:
            cf.close_link()
        story = lab.describe()["cf1"]
    counts = [story[key] for key in ("reboots", "duplicate_starts", "torn_trajectories", "malformed_packets")]
    assert counts == [0, 0, 0, 0]


def test_a_udp_drone_answers_the_last_speaker_and_obeys_a_reboot(make_config):
    address = ("127.0.0.1", free_port())
    config = make_config(drone={"uri": f"udp://127.0.0.1:{address[1]}"}, faults=[{"kind": "locked"}])
    with LiveLab(config) as lab:
        for word in b"\xf0first", b"\xf0second":
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as client:
                client.settimeout(5)
                client.sendto(word, address)
                wait_for(lambda: client.recv(64) == word)  # noqa: B023
        assert lab.crazyflies["cf1"].locked
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as client:
            client.sendto(b"\xf3\xfe\xff", address)
            client.sendto(b"\xf3\xfe\xf0\x01", address)
        wait_for(lambda: lab.crazyflies["cf1"].reboots and lab.crazyflies["cf1"].firmware)
        assert not lab.crazyflies["cf1"].locked


def test_the_source_streams_and_outlives_its_server(make_config):
    pytest.importorskip("motioncapture")
    bodies = [{"name": "wand", "path": [[0, 0, 1]]}]
    config = make_config(top={"mocap": optitrack()}, model="ideal", bodies=bodies)
    with LiveLab(config) as lab:
        source = MocapSource(config.mocap)
        descriptor = source.fileno()
        assert select.select([source], [], [], 20)[0]
        frame = next_event(source, Frame)
        assert frame.names == ("cf1", "wand") and frame.t <= time.monotonic()
        assert frame.positions == pytest.approx(np.array([(2, 1, 0), (0, 0, 1)]))
        lab.move_body("wand", (1, 2, 3))
        lab.carry("cf1", (0, 1, 1), yaw=np.pi / 2)
        frame = next_event(source, Frame, lambda frame: frame.positions[0, 2] == 1)
        assert frame.positions[1] == pytest.approx((1, 2, 3))
        assert frame.quaternions[0] == pytest.approx((0, 0, 0.5**0.5, 0.5**0.5))
        lab.release("cf1")
        next_event(source, Frame, lambda frame: frame.positions[0, 2] == 0)
    with closing(source):
        assert "sent no frame for" in next_event(source, TrackerTrouble).reason
        with LiveLab(config):
            assert next_event(source, Frame).names == ("cf1", "wand")
        assert source.fileno() == descriptor


def test_the_source_gives_up_on_a_silent_server():
    pytest.importorskip("motioncapture")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as mute:
        mute.bind(("127.0.0.1", 0))
        with closing(MocapSource(Mocap(**optitrack(mute.getsockname()[1]), connect_timeout=0.2))) as source:
            assert "mocap.hostname" in next_event(source, TrackerTrouble).reason


def test_a_missing_motioncapture_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "motioncapture", None)
    with pytest.raises(InputError, match="pip install motioncapture"):
        MocapSource(Mocap(type="mock"))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_reader_ignores_the_terminal_and_dies_with_its_parent():
    pytest.importorskip("motioncapture")
    script = """if True:
        import select, time
        from rlss_hw.config.model.lab import Mocap
        from rlss_hw.mocap.source import MocapSource
        source = MocapSource(Mocap(type="mock", options={"rigid_bodies": "a(0,0,0,1,0,0,0)"}))
        select.select([source], [], [], 20)
        print(source._child.pid, flush=True)
        time.sleep(30)"""

    def alive(pid):
        try:
            return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
        except OSError:
            return False

    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        try:
            child = int(parent.stdout.readline())
            for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
                os.kill(child, number)
            time.sleep(0.1)
            assert alive(child)
        finally:
            parent.kill()
    wait_for(lambda: not alive(child))


@pytest.mark.parametrize(
    ("uri", "message"),
    [("udp://not-this-machine.invalid:19850", "only this machine"), ("udp://127.0.0.1", "host and a port")],
)
def test_it_refuses_what_it_cannot_serve(make_config, uri, message):
    with pytest.raises(InputError, match=message), LiveLab(make_config(drone={"uri": uri})):
        pass


def test_a_busy_port_is_named(make_config):
    config = make_config(drone={"uri": f"udp://127.0.0.1:{free_port()}"})
    with LiveLab(config), pytest.raises(InputError, match=r"drone cf1.*in use"), LiveLab(config):
        pass


def test_the_command_writes_the_truth_when_interrupted(tmp_path):
    address = ("127.0.0.1", free_port())
    config = {
        "version": 1,
        "workspace": {"min": [-3, -3, 0], "max": [3, 3, 3]},
        "drones": [{"name": "cf1", "uri": f"udp://127.0.0.1:{address[1]}", "start": [0, 0, 0]}],
        "mocap": optitrack(),
    }
    (tmp_path / "lab.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "rlss_hw", "emulate", tmp_path / "lab.yaml", "--out", tmp_path / "out"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            assert "ready" in emulator.stdout.readline()
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as client:
                client.sendto(
                    b"\x80\x07\x00" + np.float32([1, 0]).tobytes() + b"\0" + np.float32(1).tobytes(), address
                )
            wait_for(lambda: (tmp_path / "out" / "trace.csv").read_text().count("\n") > 50)
            emulator.send_signal(signal.SIGINT)
            assert emulator.wait(20) == 0
        finally:
            emulator.kill()
    with open(tmp_path / "out" / "trace.csv") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["t"]) for row in rows] == pytest.approx(np.arange(len(rows)) / 100)
    assert float(rows[0]["z"]) == 0 < float(rows[-1]["z"])
    story = json.loads((tmp_path / "out" / "emulator.json").read_text())["drones"]["cf1"]
    assert story["motors_on"] and story["reboots"] == 0


def test_an_optitrack_server_may_go_by_name(make_config):
    pytest.importorskip("motioncapture")
    settings = optitrack()
    config = make_config(top={"mocap": settings})
    with LiveLab(config), closing(MocapSource(Mocap(**settings, hostname="localhost"))) as source:
        assert select.select([source], [], [], 20)[0]
        assert isinstance(source.receive()[0], Frame)


def test_a_mistyped_serial_number_does_not_plug_in_that_many_dongles(make_config):
    lab = LiveLab(make_config(drone={"uri": "radio://12345/80/2M/E7E7E7E701"}))
    assert len(lab.find_devices()) <= 127
