"""Each tracker's unlabelled markers, from packets laid out as its maker has them."""

import enum
import importlib
import math
import socket
import struct
import sys
import threading
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from rlss_hw.mocap.clients import natnet_packets as packets
from rlss_hw.mocap.clients import qualisys
from rlss_hw.mocap.clients.sighting import TrackerError
from tests.mocap import motive

QUARTER_TURN = [0, 0, math.sqrt(0.5), math.sqrt(0.5)]


@pytest.mark.parametrize("version", [(2, 9), (3, 0), (4, 0), (4, 1), (4, 3), (5, 0)], ids=str)
def test_motive_gives_each_marker_that_cameras_saw_once(version):
    server = packets.decode(motive.server_info(version), None)
    labelled = [(1, 2, 3, 0x12), (4, 5, 6, 0x12), (7, 8, 9, 0x0D)]  # listed twice; new; hidden
    frame = motive.frame(version, {3: (0, 0, 1, 0, 0, 0, 1)}, loose=[(1, 2, 3), (0, 0, 2)], labelled=labelled)
    assert packets.decode(frame, server, with_markers=True).markers == [(1, 2, 3), (0, 0, 2), (4, 5, 6)]


@pytest.mark.shared
def test_a_recorded_bodys_markers_lie_round_it_and_a_hidden_one_is_left_out(shared):
    folder = shared / "recordings/natnet/motive-2.1"
    server = packets.decode((folder / "serverinfo_packet_v3.bin").read_bytes(), None)
    for name, count in ("mocapframe_packet_v3.bin", 5), ("mocapframe_packet_occluded_v3.bin", 3):
        frame = packets.decode((folder / name).read_bytes(), server, with_markers=True)
        assert sum(math.dist(marker, frame.poses[0][1][:3]) < 0.2 for marker in frame.markers) == count


def qtm_packet(kind, payload):
    return struct.pack("<II", 8 + len(payload), kind) + payload


def qtm_frame(*bodies):
    markers = struct.pack("<Ihh3fi", 1, 0, 0, 1000, -2000, 500, 7)
    poses = struct.pack("<Ihh", len(bodies), 0, 0) + b"".join(struct.pack("<12f", *body) for body in bodies)
    return qtm_packet(3, struct.pack("<qII", 2_500_000, 1, 2) + qtm_packet(2, markers) + qtm_packet(5, poses))


def serve_qtm(listener):
    """After one frame the first of two bodies is deleted."""
    hat, hidden = (100, 200, 1800, 0, 1, 0, -1, 0, 0, 0, 0, 1), (math.nan,) * 12  # the matrix goes by columns

    def names(*bodies):
        listed = "".join(f"<Body><Name>{name}</Name></Body>" for name in bodies)
        return qtm_packet(
            2, f"<QTM_Parameters_Ver_1.19><The_6D>{listed}</The_6D></QTM_Parameters_Ver_1.19>\0".encode()
        )

    with listener, listener.accept()[0] as client:
        client.settimeout(5)
        client.sendall(qtm_packet(1, b"QTM RT Interface connected\0"))
        for asked, reply in (
            (b"version", qtm_packet(1, b"Version set to 1.19\0")),
            (b"streamframes allframes 3dnolabels 6d", qtm_frame(hidden, hat)),
            (b"getparameters 6d", names("wand", "hat") + qtm_frame(hat)),
            (b"getparameters 6d", names("hat")),
        ):
            if asked in client.recv(1024):
                client.sendall(reply)


def test_qualisys_gives_markers_and_keeps_names_right_when_a_body_is_deleted():
    listener = socket.create_server(("127.0.0.1", 0))
    listener.settimeout(5)
    frames = qualisys.frames({"hostname": "127.0.0.1", "port": str(listener.getsockname()[1] - 1)})
    server = threading.Thread(target=serve_qtm, args=[listener], daemon=True)
    server.start()
    for frame in next(frames), next(frames):
        assert (frame.names, frame.sent) == (("hat",), 2.5)
        assert np.frombuffer(frame.poses) == pytest.approx([0.1, 0.2, 1.8, *QUARTER_TURN])
        assert np.frombuffer(frame.markers) == pytest.approx([1, -2, 0.5])
    server.join(5)
    with pytest.raises(TrackerError, match="closed the connection"):
        next(frames)


def test_vicon_gives_metres_and_leaves_out_what_is_hidden():
    """Against a stand-in for pyvicon-datastream 0.2.4, which gives millimetres and w x y z."""
    result, client = enum.Enum("Result", "Success NoFrame NotConnected"), mock.Mock()
    client.connect.return_value = result.Success
    client.get_frame.side_effect = [result.NoFrame, result.Success, result.NotConnected]
    client.get_subject_count.return_value = client.get_unlabeled_marker_count.return_value = 2
    client.get_subject_name.side_effect = ["wand", "hat"]
    client.get_segment_global_translation.side_effect = [None, np.array([100.0, 200, 1800])]
    client.get_segment_global_quaternion.side_effect = [None, np.roll(QUARTER_TURN, 1)]
    client.get_unlabeled_marker_global_translation.side_effect = [np.array([1000.0, -2000, 500]), None]
    sdk = SimpleNamespace(PyViconDatastream=lambda: client, Result=result, StreamMode=mock.Mock())
    with mock.patch.dict(sys.modules, pyvicon_datastream=sdk):
        frames = importlib.import_module("rlss_hw.mocap.clients.vicon").frames({"hostname": "127.0.0.1"})
    frame = next(frames)
    assert frame.names == ("hat",) and np.frombuffer(frame.markers) == pytest.approx([1, -2, 0.5])
    assert np.frombuffer(frame.poses) == pytest.approx([0.1, 0.2, 1.8, *QUARTER_TURN])
    with pytest.raises(TrackerError, match="NotConnected"):
        next(frames)
