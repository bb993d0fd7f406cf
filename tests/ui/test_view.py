import contextlib
import os
import signal
import threading
import time
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from rlss_hw.flight.messages import Event
from rlss_hw.geometry.shapes import Shape
from rlss_hw.record.drawing.meshes import mesh_of
from rlss_hw.record.log.reader import FlightLog
from rlss_hw.record.log.scene import scene_of, solid_of
from rlss_hw.ui.view.timeline import Timeline
from tests.record.flights import CONFIG, rlss_hw


def test_missing_extra_is_named(run, monkeypatch):
    monkeypatch.setattr("rlss_hw.ui.view.find_spec", lambda name: None)
    result = rlss_hw("view", run)
    assert result.exit_code == 2
    assert "pip install viser" in result.output


def test_server_is_on_loopback_and_opens_no_tunnel():
    pytest.importorskip("viser")
    from rlss_hw.ui.view.stage import Stage

    with (
        mock.patch("viser._viser.ViserTunnel") as tunnel,
        contextlib.closing(Stage(scene_of(CONFIG), 0)) as stage,
    ):
        assert stage.server.get_host() == "127.0.0.1"
        assert stage.server.request_share_url() is None
    tunnel.assert_not_called()


def test_playing_stops_at_the_end_with_the_verdict(run):
    pytest.importorskip("viser")
    from rlss_hw.ui.view.player import Player

    with contextlib.closing(Player(Timeline.of_log(FlightLog(run)), 0)) as player:
        player._go_to_time(player._last - 0.5)
        player._playing.value = True
        threading.Thread(target=player.run, daemon=True).start()
        deadline = time.monotonic() + 30
        while player._playing.value or "Mission incomplete" not in player._stage._panel.content:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        assert player._slider.value == player._last


def test_frozen_server_does_not_stop_the_flight_and_is_ended(tape, monkeypatch):
    pytest.importorskip("viser")
    from rlss_hw.ui.view import live

    monkeypatch.setattr(live, "_CLOSING_TIME", 0.2)
    monkeypatch.setattr(live, "_BACKLOG", 0)
    with live.LiveView(CONFIG, port=0) as view:
        os.kill(view.pid, signal.SIGSTOP)
        tape.play(view)
        flood = [Event(0, None, "note", "note", "more than a pipe holds " * 100_000)]
        view.observe(replace(tape.ticks[-1], events=flood))
    with pytest.raises(ProcessLookupError):
        os.kill(view.pid, 0)


@pytest.mark.parametrize(
    "shape",
    [
        Shape.box((0, 1, 2), (1, 3, 5)),
        Shape.cylinder((1, 1, 0), 0.3, 2),
        Shape.ellipsoid((0, 0, 1), (0.2, 0.3, 0.4)),
        Shape.hull([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]),
    ],
)
def test_mesh_fills_its_shape_and_faces_out(shape):
    vertices, faces = mesh_of([solid_of(shape)])
    assert [*vertices.min(axis=0), *vertices.max(axis=0)] == pytest.approx(shape.bounds(), abs=1e-5)
    assert np.linalg.det(vertices[faces]).sum() / 6 == pytest.approx(ConvexHull(vertices).volume, rel=1e-3)


@pytest.mark.parametrize(
    "points", [[(0, 0, 1)] * 2, [(0, 0, 0), (1, 0, 0)], [(0, 0, 0), (1, 0, 0), (0, 1, 0)]]
)
def test_flat_hull_has_a_mesh(points):
    vertices, faces = mesh_of([solid_of(Shape.hull(points))])
    assert {tuple(vertex) for vertex in vertices[faces.ravel()]} == set(points)
