"""Configuring a drone through cflib: handshake, tables of contents, parameters and the log block."""

import os
import threading
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cflib.crazyflie import Crazyflie
from cflib.crazyflie.log import LogConfig

from firmware_bridge.devices.tunnel import Tunnel
from firmware_bridge.link.profile import Profile
from firmware_bridge.setup.choices import (
    Catalogue,
    Param,
    check_read_back,
    choose_params,
    make_profile,
    wanted_params,
)
from firmware_bridge.setup.script import Dialogue, Script, SetupError
from firmware_bridge.spec import DroneSpec
from firmware_bridge.wire import packets, telemetry

SCOUT_SILENCE = 0.5  # s for which the drone that fills the cache may be silent before another takes over
LOOK_INTERVAL = 0.01  # s
JOIN_TIMEOUT = 2.0  # s


def private_cache() -> str | None:
    """cflib evaluates what it finds in its cache, so the folder must be ours alone, or not be used."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "rlss-hw" / "toc"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    return str(folder)


class CflibSetup:
    """A fleet's `Configure`. cflib runs on threads of its own, and is closed again before the flight."""

    def __init__(self, post: Callable[[str, bytes], None]) -> None:
        self._post = post
        self._cache = private_cache()
        self._cache_is_warm = self._cache is None
        self._scout_heard = -float("inf")
        self._handshakes: dict[str, _Handshake] = {}

    def __call__(self, talk: Dialogue, drone: DroneSpec, protocol: int) -> Script[Profile]:
        # The tables are thousands of transfers, so the first drone fetches them for all.
        talk.doing = "waiting for another drone's tables of parameters and log variables"
        while not self._cache_is_warm and talk.now < self._scout_heard + SCOUT_SILENCE:
            yield
        self._scout_heard = talk.now
        tunnel = Tunnel(lambda packet: self._post(drone.name, packet))
        handshake = _Handshake(tunnel, drone, talk.session.log_period, self._cache)
        self._handshakes[drone.name] = handshake
        handshake.start()
        try:
            while handshake.outcome is None:
                talk.doing = handshake.doing
                self._cache_is_warm |= handshake.catalogue is not None
                if (packet := (yield)) is not None:
                    self._scout_heard = talk.now
                    tunnel.to_cflib(packet)
        finally:
            handshake.cancelled.set()
        if isinstance(handshake.outcome, SetupError):
            raise handshake.outcome
        return handshake.outcome

    def close(self) -> None:
        for handshake in list(self._handshakes.values()):
            handshake.cancelled.set()
            handshake.join(JOIN_TIMEOUT)


class _Handshake(threading.Thread):
    """Its waits end when it is cancelled, which the connection's deadline sees to."""

    def __init__(self, tunnel: Tunnel, drone: DroneSpec, log_period: float, cache: str | None) -> None:
        super().__init__(name=f"handshake {drone.name}", daemon=True)
        self.doing = "listing its parameters and log variables"
        self.catalogue: Catalogue | None = None
        self.outcome: Profile | SetupError | None = None
        self.cancelled = threading.Event()
        self._tunnel = tunnel
        self._drone = drone
        self._log_period = log_period
        self._cache = cache

    def run(self) -> None:
        cf = self._cf = Crazyflie(rw_cache=self._cache)  # it reads the disk, so not on the radio's thread
        try:
            self.outcome = self._configure()
        except SetupError as error:
            self.outcome = error
        except Exception as error:  # cflib raises bare Exceptions
            self.outcome = SetupError(f"cflib failed while {self.doing} ({error!r}); restart the drone")
        finally:
            cf.incoming.stop()  # first, since it does not survive its link vanishing
            self._tunnel.close()
            if cf.incoming.is_alive():
                cf.incoming.join(JOIN_TIMEOUT)
            cf.close_link()

    def _configure(self) -> Profile:
        cf = self._cf
        cf.connected.add_callback(self._take_catalogue)
        cf.open_link(self._tunnel.uri)
        self._wait(lambda: self.catalogue)
        catalogue = self.catalogue
        assert catalogue is not None
        block = LogConfig("telemetry", round(self._log_period * 1000))
        make_profile(catalogue, block.id, self._log_period)  # name what is missing before changing anything
        chosen = choose_params(self._drone, catalogue.params)

        self.doing = "reading its parameters"
        self._wait(lambda: cf.param.is_updated)
        self.doing = "setting its parameters"
        replies: Counter[str] = Counter()
        cf.param.add_update_callback(cb=lambda name, value: replies.update([name]))
        for name, value in chosen.items():
            cf.param.set_value(name, value)
        for name in chosen:
            cf.param.request_param_update(name)
        self._wait(lambda: all(replies[name] >= 2 for name in chosen))  # the write's echo, then the read
        for name, value in chosen.items():
            check_read_back(name, catalogue.params[name], value, float(cf.param.get_value(name)))

        self.doing = "starting its telemetry"
        for name, kind in telemetry.VARIABLES.items():
            block.add_variable(name, kind)
        cf.log.add_config(block)
        block.start()
        self._wait(lambda: block.started or block.err_no)
        if block.err_no:
            raise SetupError(f"it refused the telemetry block with error {block.err_no}; restart it")
        return make_profile(catalogue, block.id, self._log_period)

    def _take_catalogue(self, uri: str) -> None:
        cf = self._cf
        memories = cf.mem.get_mems(packets.TRAJECTORY_MEMORY)
        catalogue = Catalogue(
            cf.platform.get_protocol_version(),
            memories[0].id if memories else None,
            {
                name: Param(entry.ident, entry.pytype, entry.access == entry.RW_ACCESS)
                for name, entry in _entries(cf.param.toc).items()
            },
            {name: entry.ident for name, entry in _entries(cf.log.toc).items()},
        )
        # cflib next reads every parameter in its table, one by one: half a minute for a full radio.
        entries = _entries(cf.param.toc)
        cf.param.toc.clear()
        for name in entries.keys() & wanted_params(self._drone, catalogue.params):
            cf.param.toc.add_element(entries[name])
        self.catalogue = catalogue

    def _wait(self, done: Callable[[], object]) -> None:
        while not done():
            if self.cancelled.wait(LOOK_INTERVAL):
                raise SetupError("cancelled")


def _entries(toc: Any) -> dict[str, Any]:
    return {f"{group}.{name}": entry for group, names in toc.toc.items() for name, entry in names.items()}
