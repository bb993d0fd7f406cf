import contextlib
import os
import pty
import re
import select
import termios
import time
from dataclasses import replace

import pytest

from rlss_hw.flight.messages import Check, Event, Phase
from rlss_hw.ui.findings import print_checks, print_closing
from rlss_hw.ui.terminal import Terminal
from tests.record.flights import CONFIG, NAMES, SCRIPT

DEADLINE = 10  # s


@pytest.fixture
def tty(monkeypatch):
    """Both ends of an 80 by 24 terminal."""
    monkeypatch.setenv("TERM", "xterm")
    reader, writer = pty.openpty()
    termios.tcsetwinsize(writer, (24, 80))
    with open(reader, "rb", buffering=0) as screen, open(writer, "w", encoding="utf-8") as stream:
        yield screen, stream


def frame_with(screen, words):
    """The lines of the first picture that has these words."""
    data, deadline = b"", time.monotonic() + DEADLINE
    while not (frames := [frame for frame in data.split(b"\x1b[J")[:-1] if words.encode() in frame]):
        assert select.select([screen], [], [], max(0, deadline - time.monotonic()))[0], data
        data += screen.read(65536)
    return re.sub(r"\x1b\[\d*[AKm]|\r", "", frames[0].decode()).splitlines()


def in_phase(tape, phase):
    return next(replace(t, events=[], checks=[]) for t in tape.ticks if t.status and t.status.phase is phase)


def test_48_drones_fit_with_trouble_first(tape, tty):
    screen, stream = tty
    tick = in_phase(tape, Phase.MISSION)
    drones = [replace(tick.status.drones[1], name=f"cf{k}", trouble=()) for k in range(48)]
    drones[30] = replace(drones[30], name="[red]x\x1b[2J", state="holding", trouble=("link_slow",))
    drones[40] = replace(drones[40], state="landing", trouble=("battery_low",))
    drones[47] = replace(drones[47], battery=3.21)
    with contextlib.redirect_stdout(stream), Terminal(CONFIG, keys=True, realtime=True) as terminal:
        terminal.observe(replace(tick, status=replace(tick.status, drones=drones)))
        lines = frame_with(screen, "cf40")
    assert len(lines) < 24
    assert max(map(len, lines)) <= 80
    assert re.match(r"cf40 +landing .* battery low", lines[3])
    assert re.match(r"\[red]x\\x1… +holding .* link slow", lines[4])
    assert re.search(r"\d+ more, worst +3.21", lines[-2])
    assert "EMERGENCY STOP" in lines[-1]


def test_grave_event_stays_in_view_among_notes(tape, tty):
    screen, stream = tty
    tick = in_phase(tape, Phase.MISSION)
    events = [Event(tick.t, "cf2", "tumble", "cut", "it has tumbled")]
    events += [Event(tick.t, "cf1", "upload_lost", "note", f"leg {k}") for k in range(100)]
    with contextlib.redirect_stdout(stream), Terminal(CONFIG, keys=False, realtime=True) as terminal:
        terminal.observe(replace(tick, events=events))
        lines = frame_with(screen, "leg 99")
    assert "cf2 tumble → motors cut: it has tumbled" in lines[-5]


def test_prompt_lasts_until_the_phase_changes(tape, tty):
    screen, stream = tty
    with contextlib.redirect_stdout(stream), Terminal(CONFIG, keys=True, realtime=True) as terminal:
        terminal.observe(tape.ticks[0])
        assert "connecting to" in frame_with(screen, "PREFLIGHT")[0]
        terminal.ask("Take off?")
        assert frame_with(screen, "Take off?")[-1] == "Take off?"
        terminal.observe(in_phase(tape, Phase.TAKEOFF))
        assert "Take off?" not in frame_with(screen, "TAKEOFF")


def test_plain_lines_tell_every_event(tape, capsys):
    with Terminal(CONFIG, keys=False, realtime=False) as terminal:
        tape.play(terminal)
        terminal.warn("the disk \x1b[2J is full")
    text = capsys.readouterr().out
    assert "\x1b" not in text
    assert "checks passed" in text
    assert f"{SCRIPT} battery low → lands" in text
    assert all(event.message in text for tick in tape.ticks for event in tick.events)


@pytest.mark.parametrize("broken", [False, True])
def test_frozen_or_closed_output_does_not_stop_the_flight(tape, tmp_path, monkeypatch, broken):
    monkeypatch.setattr("rlss_hw.ui.screen._CLOSING_TIME", 0.3)
    reader, writer = os.pipe()
    with open(writer, "w") as stream, open(reader, "rb", buffering=0) as pipe:
        if broken:
            pipe.close()
        with contextlib.redirect_stdout(stream):
            with Terminal(CONFIG, keys=False, realtime=True) as terminal:
                terminal.warn("more than a pipe holds " * 10_000)
                tape.play(terminal)
            print_closing({"outcome": "refused", "reason": "a test", "warnings": []}, tmp_path)
        assert broken or pipe.read(8) == b"Warning:"


def test_failed_checks_come_last_and_name_every_drone(capsys):
    checks = [Check("battery", name, False, "3.5 V; change it") for name in NAMES]
    print_checks([*checks, Check("tracker", None, True, "100 Hz")])
    passed, failed, verdict = capsys.readouterr().out.splitlines()
    assert passed.split() == ["ok", "tracker", "100", "Hz"]
    assert failed == f"FAIL battery  {', '.join(NAMES)}: 3.5 V; change it"
    assert "3 of 4 checks failed" in verdict
