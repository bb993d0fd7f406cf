"""Puts a flight together: its config, station, rig and record."""

import contextlib
import gc
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from rlss_hw.config.load import load_config
from rlss_hw.config.model import Config
from rlss_hw.errors import InputError
from rlss_hw.flight.messages import Options
from rlss_hw.flight.station import Station
from rlss_hw.record.writing.recorder import Recorder
from rlss_hw.run.flight import Rig
from rlss_hw.run.kernels.compiling import compile_kernels
from rlss_hw.run.kernels.warm_up import warm_up_planner, warm_up_station
from rlss_hw.run.live import stop_line
from rlss_hw.run.simulated.rig import SimulatedRig, as_simulated

if TYPE_CHECKING:
    from firmware_bridge.devices.links import FindDevices

Mode = Literal["lab", "sim", "shadow"]


@dataclass(frozen=True)
class Setup:
    """A flight that is ready to be opened."""

    config: Config
    options: Options
    mode: Mode
    seed: int = 0

    @classmethod
    def load(cls, path: Path, mode: Mode, seed: int = 0, options: Options | None = None) -> "Setup":
        config = load_config(path, simulated={"lab": False, "sim": True, "shadow": None}[mode])
        if mode == "shadow" and not config.mocap.has_tracker:
            raise InputError(
                f"{path}: mocap.type: a shadow flight needs a tracker. Add `mocap: {{type: ...}}`."
            )
        return cls.of(config, mode, seed, options)

    @classmethod
    def of(cls, config: Config, mode: Mode, seed: int = 0, options: Options | None = None) -> "Setup":
        options = options or Options()
        if mode == "sim":
            config, options = as_simulated(config), replace(options, airborne=config.sim.airborne)
        elif mode == "shadow":
            from rlss_hw.run.live.shadow import as_shadow

            config, carried = as_shadow(config)
            options = replace(options, carried=carried)
        return cls(config, options, mode, seed)

    @property
    def realtime(self) -> bool:
        return self.mode != "sim"

    @contextlib.contextmanager
    def open(
        self,
        say: Callable[[str], None],
        out: Path | None,
        packets: bool = False,
        find_devices: "FindDevices | None" = None,
    ) -> Iterator[tuple[Station, Rig, Recorder]]:
        """Connect, with a record that is finished only after the links have closed."""
        with contextlib.ExitStack() as record, self.connect(say, packets, find_devices) as (station, rig):
            seed = None if self.realtime else self.seed
            recorder = Recorder(
                out, self.config, self.options, self.mode, seed, self.realtime, rig.relay_report
            )
            recorder.headings = lambda: rig.headings(station.drones)
            yield station, rig, record.enter_context(recorder)

    @contextlib.contextmanager
    def connect(
        self, say: Callable[[str], None], packets: bool = False, find_devices: "FindDevices | None" = None
    ) -> Iterator[tuple[Station, Rig]]:
        rig: Rig
        with contextlib.ExitStack() as stack:
            compile_kernels(say)
            station = Station(self.config, self.options)
            warm_up_station(station)
            if self.realtime:
                rig = self._open_lab(stack, find_devices)
            else:
                warm_up_planner(self.config)
                rig = stack.enter_context(
                    contextlib.closing(SimulatedRig(self.config, self.seed, packets, self.options))
                )
                gc.freeze()  # a full collection over all that is loaded would count as a replan
                stack.callback(gc.unfreeze)
            yield station, rig

    def _open_lab(self, stack: contextlib.ExitStack, find_devices: "FindDevices | None") -> Rig:
        from rlss_hw.run.live.rig import LabRig  # cflib is slow to import

        uris = [d.uri for d in self.config.drones if d.uri and not d.virtual and self.mode == "lab"]
        stop_line.require_no_station(uris)
        return stack.enter_context(contextlib.closing(LabRig(self.config, self.options, find_devices)))
