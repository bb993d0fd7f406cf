"""Frames from a real tracker, through a child process that is restarted whenever it fails."""

import contextlib
import importlib.util
import json
import marshal
import signal
import socket
import subprocess
import sys
import threading

import numpy as np

from firmware_bridge.clock import RemoteClock
from rlss_hw.config.model.lab import Mocap
from rlss_hw.errors import InputError
from rlss_hw.mocap import reader
from rlss_hw.mocap.frame import Frame, TrackerTrouble

SILENCE_TIMEOUT = 1.0  # s without a frame, after which it connects afresh
RESTART_PAUSE = 0.25  # s
STOP_TIMEOUT = 2.0  # s
QUEUE_BYTES = 1 << 18  # the kernel holds the queue, and drops frames beyond this
MAX_MESSAGE = 1 << 17  # bytes
MAX_BATCH = 1024  # messages in one `receive`


class MocapSource:
    """No thread of the station's handles a frame before `receive`, so a busy one cannot delay them."""

    def __init__(self, mocap: Mocap) -> None:
        if not mocap.has_tracker:
            raise InputError("no tracker is configured. Add `mocap: {type: vicon, hostname: ...}`.")
        if (
            mocap.tracking == "markers"
            and mocap.type == "vicon"
            and not importlib.util.find_spec("pyvicon_datastream")
        ):
            raise InputError(
                "reading Vicon's unlabelled markers needs another package: pip install pyvicon-datastream. "
                "It builds Vicon's SDK, which takes a C++ compiler, CMake and the network."
            )
        if (
            mocap.type != "optitrack"
            and mocap.tracking == "bodies"
            and importlib.util.find_spec("motioncapture") is None
        ):
            raise InputError(
                f"reading a {mocap.type} tracker needs the motioncapture package: pip install motioncapture. "
                "It has wheels for Python 3.11 to 3.13 on Linux x86-64 and macOS 14 or later; elsewhere it "
                "needs a compiler, Eigen and Boost."
            )
        self._mocap = mocap
        self._inbox, self._outlet = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
        for end, option in (self._inbox, socket.SO_RCVBUF), (self._outlet, socket.SO_SNDBUF):
            end.setsockopt(socket.SOL_SOCKET, option, QUEUE_BYTES)
            end.setblocking(False)
        self._buffer = memoryview(bytearray(MAX_MESSAGE))
        self._names: tuple[str, ...] = ()
        self._clock = RemoteClock(may_be_slow=True)
        self._streaming = False
        self._child: subprocess.Popen[bytes] | None = None
        self._spawning = threading.Lock()
        self._closed = threading.Event()
        self._keeper = threading.Thread(target=self._keep_alive, name="mocap", daemon=True)
        self._keeper.start()

    def fileno(self) -> int:
        """Readable when `receive` has something. It stays the same across reconnections."""
        return self._inbox.fileno()

    def receive(self) -> list[Frame | TrackerTrouble]:
        arrived: list[Frame | TrackerTrouble] = []
        with contextlib.suppress(BlockingIOError):
            while len(arrived) < MAX_BATCH and not self._closed.is_set():
                message = marshal.loads(self._buffer[: self._inbox.recv_into(self._buffer)])
                arrived.append(
                    self._frame(*message) if isinstance(message, tuple) else self._trouble(message)
                )
        return arrived

    def close(self) -> None:
        with self._spawning:
            self._closed.set()
            if self._child:
                self._child.kill()
        self._keeper.join(STOP_TIMEOUT)
        self._inbox.close()
        self._outlet.close()

    def _frame(
        self,
        t: float,
        names: tuple[str, ...],
        data: bytes,
        sent: float | None,
        latency: float,
        markers: bytes,
    ) -> Frame:
        self._streaming = True
        if names != self._names:  # otherwise frames share one tuple
            self._names = names
        poses = np.frombuffer(data).reshape(-1, 7)
        age = 0.0 if sent is None else t - self._clock.local(sent, t) + latency
        cloud = np.frombuffer(markers).reshape(-1, 3)
        return Frame(t, self._names, poses[:, :3].copy(), poses[:, 3:].copy(), age, cloud)

    def _trouble(self, cause: int | str) -> TrackerTrouble:
        """`cause` is the child's exit code or its error."""
        mocap, was_streaming, self._streaming = self._mocap, self._streaming, False
        tracker = f"the {mocap.type} tracker at {mocap.hostname}"
        if isinstance(cause, str):
            return TrackerTrouble(f"{tracker} {cause}")
        if cause != -signal.SIGALRM:
            return TrackerTrouble(
                f"the client of {tracker} ended with code {cause}; check the `mocap` section"
            )
        if was_streaming:
            return TrackerTrouble(
                f"{tracker} sent no frame for {SILENCE_TIMEOUT:g} s; check its software and the network"
            )
        return TrackerTrouble(
            f"{tracker} sent no frame within {mocap.connect_timeout:g} s of connecting; check "
            "`mocap.hostname`, that streaming is on, and the firewall"
        )

    def _keep_alive(self) -> None:
        while not self._closed.is_set():
            cause: int | str
            try:
                with self._spawning:
                    if self._closed.is_set():
                        return
                    child = self._child = self._spawn()
                cause = child.wait()  # its own alarms are the deadline
            except OSError as error:
                cause = f"has no client ({error})"
            if cause != reader.FAILED:
                with contextlib.suppress(OSError):
                    self._outlet.send(marshal.dumps(cause))
            self._closed.wait(RESTART_PAUSE)

    def _spawn(self) -> "subprocess.Popen[bytes]":
        mocap, descriptor = self._mocap, self._outlet.fileno()
        options = {"hostname": mocap.hostname} | {key: str(value) for key, value in mocap.options.items()}
        deadlines = mocap.connect_timeout, SILENCE_TIMEOUT
        settings = json.dumps([descriptor, mocap.type, options, *deadlines, mocap.tracking == "markers"])
        return subprocess.Popen(
            [sys.executable, "-P", "-m", reader.__name__, settings],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[descriptor],
            start_new_session=True,
        )
