"""The links on a virtual clock: the real scheduler and the real bytes, against emulated dongles."""

from collections.abc import Mapping

from firmware_bridge.budget import plan_budget
from firmware_bridge.link.scheduler import Dongle
from firmware_bridge.messages import Command, KeepAlive, Poses, Report
from firmware_bridge.radio import Radio
from firmware_bridge.setup.catalogue import Catalogues
from firmware_bridge.spec import DroneSpec, LinkOptions


class VirtualFleet:
    """A `Fleet` whose clock moves on from `start` only in `advance`. The same calls give the same bytes."""

    def __init__(
        self,
        drones: list[DroneSpec],
        options: LinkOptions,
        dongles: Mapping[str, Dongle],
        unlimited: bool,
        start: float = 0.0,
    ) -> None:
        inline = {name: dongle.inline for name, dongle in dongles.items()}
        self.budget = budget = plan_budget(drones, options, inline, unlimited)
        if missing := [name for name in budget.drones if name not in dongles]:
            raise ValueError(f"there is no emulated dongle for {', '.join(missing)}")
        catalogues = Catalogues()
        self._radios = {
            name: Radio(
                name,
                dongles[name],
                [d for d in drones if d.name in names],
                options,
                budget,
                catalogues,
                start,
            )
            for name, names in budget.drones.items()
        }
        self._free_at = dict.fromkeys(self._radios, start)
        self._reports: list[Report] = [budget.report()]

    def send(self, now: float, commands: list[Command]) -> None:
        for command in commands:
            if isinstance(command, Poses | KeepAlive) or command.drone is None:
                for radio in self._radios.values():
                    radio.obey(command, now)
            else:
                self._radios[self.budget.radio_of[command.drone]].obey(command, now)
        if commands:
            for name, free_at in self._free_at.items():
                self._free_at[name] = max(free_at, now)

    def advance(self, until: float) -> None:
        """Make every transfer that begins before `until`."""
        for name, radio in self._radios.items():
            now, step, reports = self._free_at[name], radio.step, radio.reports
            if now > until:
                continue
            known = len(reports)
            while now < until:
                known = len(reports)
                end = step(now)
                now = min(radio.next_due, until) if end is None else end
            self._free_at[name] = now
            if now == until:  # otherwise the last transfer is still in the air, and its news must wait
                known = len(reports)
            self._reports += reports[:known]
            del reports[:known]

    def receive(self) -> list[Report]:
        reports, self._reports = self._reports, []
        return reports

    def close(self) -> None:
        for radio in self._radios.values():
            radio.close("the link was closed")
            self._reports += radio.reports
            radio.reports.clear()
