"""Our NatNet client, against each version's layout, damaged packets and recordings of Motive."""

import itertools
import random
import socket
import struct
from contextlib import closing

import numpy as np
import pytest
from click.testing import CliRunner

from rlss_hw.cli import main
from rlss_hw.config.model.lab import Mocap
from rlss_hw.errors import RefusedError
from rlss_hw.mocap.clients import natnet_packets as packets
from rlss_hw.mocap.source import MocapSource
from rlss_hw.mocap.watch import watch
from tests.mocap import motive
from tools.loopback import free_port

VERSIONS = [(2, 9), (2, 10), (3, 0), (3, 1), (4, 0), (4, 1), (4, 2), (4, 3), (4, 9), (5, 0)]
NAMES = {3: b"cf1", 7: b"cf2", 8: b"hat"}
POSES = {3: (1, 2, 0.5, 0, 0, 0, 1), 7: (-1, 0.25, 0, 0, 0, 1, 0), 8: (0, 0, 0, 0, 0, 0, 1)}


def watched(server, duration=0.3, timeout=2.0, **options):
    mocap = Mocap(type="optitrack", options={"port_command": server.port} | options, connect_timeout=timeout)
    with closing(MocapSource(mocap)) as source:
        return watch(source, duration, timeout)


def streaming(version, multicast=False, described=NAMES):
    port = free_port()
    info, models = motive.server_info(version, port, multicast), motive.models(version, described)
    return motive.Motive(
        info, models, lambda t: motive.frame(version, POSES, t, hidden=[8]), port * multicast
    )


@pytest.mark.parametrize("version", VERSIONS, ids=str)
def test_every_version_is_read(version):
    server = packets.decode(motive.server_info(version), None)
    assert (server.version, server.data_port, server.group) == (version, 1511, motive.GROUP)
    names = packets.decode(motive.models(version, NAMES | {9: "grün".encode("cp1252")}), server)
    assert names == {3: "cf1", 7: "cf2", 8: "hat", 9: "gr\ufffdn"}
    bodies = packets.decode(motive.frame(version, POSES, 12.5, 0.004, hidden=[8]), server)
    assert bodies.poses == [(3, POSES[3]), (7, POSES[7])]
    assert (bodies.sent, bodies.latency) == pytest.approx((12.504, 0.004) if version >= (3, 0) else (12.5, 0))


@pytest.mark.parametrize("version", VERSIONS, ids=str)
def test_a_damaged_packet_is_refused_or_read_but_never_raises_anything_else(version):
    draw, server = random.Random(str(version)), packets.decode(motive.server_info(version), None)
    refused = 0
    frame = motive.frame(version, POSES, loose=[(1, 2, 3)], labelled=[(1, 2, 4, 0)])
    for whole in motive.server_info(version), motive.models(version, NAMES), frame:
        cuts = [motive.message(whole[0], whole[4:end]) for end in range(4, len(whole))]
        for packet in [
            *cuts,
            *(whole[:end] for end in range(8)),
            *(mangled(whole, draw) for _ in range(600)),
        ]:
            try:
                packets.decode(packet, server, with_markers=True)
            except packets.MalformedPacket:
                refused += 1
    assert refused > 500


def mangled(packet, draw):
    data = bytearray(packet)
    for _ in range(draw.randint(1, 4)):
        at = draw.randrange(4, len(data) - 4)
        data[at : at + 4] = struct.pack("<I", draw.choice([0, 1, 2**31, 2**32 - 1, draw.getrandbits(32)]))
    return bytes(data)


@pytest.mark.realtime
@pytest.mark.parametrize("multicast", [False, True])
def test_frames_keep_coming_with_no_options_and_carry_the_trackers_latency(multicast):
    with streaming((4, 2), multicast) as server:
        frames = watched(server, 1.2)  # twice as long as it streams without a keep-alive
    assert frames[-1].t - frames[0].t > 1 and {frame.names for frame in frames} == {("cf1", "cf2")}
    assert frames[0].positions.tolist() == [[1, 2, 0.5], [-1, 0.25, 0]]
    assert min(frame.age for frame in frames) == pytest.approx(0.004, abs=1e-4)


@pytest.mark.realtime
def test_a_body_that_is_defined_later_gets_its_name():
    with streaming((4, 1), described={3: b"cf1"}) as server:
        assert watched(server)[-1].names == ("cf1", "7")
        frames = server.frames
        count = itertools.count()

        def define_it(t):
            if next(count) == 40:
                server.described = motive.models((4, 1), NAMES)
            return frames(t)

        server.frames = define_it
        assert watched(server, 1.2)[-1].names == ("cf1", "cf2")


@pytest.mark.realtime
@pytest.mark.parametrize(
    ("broken", "words"),
    [
        ({"info": None}, "does not answer on port"),
        ({"frames": lambda t: None}, "answers, but no frame reaches 127.0.0.1 by unicast"),
        ({"frames": lambda t: motive.message(7, bytes(9))}, "cannot be read"),
        ({"info": motive.server_info((2, 5))}, "NatNet 2.5"),
    ],
)
def test_silence_is_given_its_cause(broken, words):
    server = streaming((4, 1))
    vars(server).update(broken)
    with server, pytest.raises(RefusedError, match=words):
        watched(server, timeout=0.4)


@pytest.mark.shared
@pytest.mark.realtime
@pytest.mark.parametrize(
    ("files", "row"),
    [
        (["motive-1.9/frame-motive-1.9.0-00" + k + ".bin" for k in "001"], "2  at (0.245, 0.017, 0.220)"),
        (
            [f"motive-2.1/{kind}_packet_v3.bin" for kind in ("serverinfo", "modeldef", "mocapframe")],
            "RaceQuad  at (0.174, 1.447, -0.734)",
        ),
        (
            [f"synthetic-natnet-4.2/{kind}.bin" for kind in ("serverinfo", "modeldef", "frame")],
            "cf3  at (1.000, 0.500",
        ),
    ],
)
def test_scan_reads_the_recordings(shared, tmp_path, files, row):
    info, described, frame = ((shared / "recordings/natnet" / name).read_bytes() for name in files)
    with motive.Motive(info, described, lambda t: frame, data_port=1511) as server:
        (tmp_path / "c.yaml").write_text(
            "version: 1\nworkspace: {min: [-2, -2, 0], max: [2, 2, 2]}\ndrones: [{name: cf1}]\n"
            f"mocap: {{type: OptiTrack, options: {{port_command: {server.port}}}}}"
        )
        assert row in CliRunner().invoke(main, ["scan", str(tmp_path / "c.yaml")]).output


@pytest.mark.shared
def test_the_recorded_stamps_are_those_of_120_frames_a_second(shared):
    folder = shared / "recordings/natnet/motive-2.1"
    server, data = (
        packets.decode((folder / "serverinfo_packet_v3.bin").read_bytes(), None),
        (folder / "frames_30.bin").read_bytes(),
    )
    frames = [packets.decode(data[at : at + 336], server) for at in range(0, len(data), 336)]
    assert np.diff([frame.sent - frame.latency for frame in frames]) == pytest.approx(1 / 120, abs=2e-4)
    assert all(0.002 < frame.latency < 0.01 for frame in frames)


@pytest.mark.realtime
def test_a_silent_vrpn_server_is_an_empty_view_and_no_dead_tracker():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        mocap = Mocap(type="vrpn", hostname=f"127.0.0.1:{server.getsockname()[1]}")
        with closing(MocapSource(mocap)) as source:
            frames = watch(source, 1.3, 5.0)
    assert frames[-1].t - frames[0].t > 1 and not any(frame.names for frame in frames)
    assert "not running" in mocap.empty_view
