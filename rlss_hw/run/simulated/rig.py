"""A rig on a virtual clock: the emulated lab, and the planner called in line."""

import socket
from collections import deque
from collections.abc import Iterator, Sequence

from rlss_hw.config.model import Config
from rlss_hw.flight.messages import Input, Operator, Options, Order, SetObstacle, Tick
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.relay.relay import Relay
from rlss_hw.flight.vehicles import planner_for
from rlss_hw.geometry.kernel import Array
from rlss_hw.mocap.frame import Frame
from rlss_hw.planner.swarm import BREAKDOWN, Outcome, Outcomes
from rlss_hw.run.flight import Packet
from rlss_hw.run.planning import answer
from rlss_hw.sim.lab import SimulatedLab

TICK = 0.01  # s
ROUNDING_MARGIN = 0.002  # m
_AFTERMATH_TICKS = 1000
_FLUSH_TICKS = 5  # in which the last orders go out, as when real links close
_SABOTAGE = {"planner_failure": "no solution", "planner_exception": "it raised RuntimeError"}


def as_simulated(config: Config) -> Config:
    """An ideal drone is exactly on its setpoint: it needs no allowance for lag, and its pose may repeat."""
    if config.sim.model != "ideal":
        return config
    vehicles = {
        drone.vehicle: vehicle.model_copy(
            update={
                "margin": vehicle.margin or ROUNDING_MARGIN,
                "vertical_share": vehicle.vertical_share or 1.0,
            }
        )
        for drone in config.drones
        for vehicle in [config.vehicle_of(drone)]
    }
    safety = config.safety.model_copy(update={"detect_frozen": False})
    return config.model_copy(update={"vehicles": vehicles, "safety": safety})


class SimulatedRig:
    relay_report: socket.socket | None = None

    def __init__(
        self, config: Config, seed: int = 0, record_packets: bool = False, options: Options | None = None
    ) -> None:
        self.lab = SimulatedLab(config, seed, record_packets)
        self.relay = Relay(config, options or Options())
        self.planner = planner_for(config)
        self._names = [drone.name for drone in config.drones]
        self._faults = {fault.kind for fault in config.sim.faults}
        self._ends_hovering = config.sim.airborne
        self._inbox: deque[Input] = deque(maxlen=10_000)
        self._planned: Outcomes | None = None
        self._ticks, self._tracing = 0, False

    def wait(self) -> tuple[float, list[Input]]:
        self._ticks += 1
        now = self._ticks * TICK
        arrived = self.lab.advance(now)
        self.lab.send(now, self.relay.take(arrived, now))
        inputs: list[Input] = [*(m for m in arrived if not isinstance(m, Frame)), *self.relay.sightings()]
        if self._planned and not self._is_broken("planner_stuck"):
            inputs.append(self._planned)
            self._planned = None
        if self._is_broken("estop"):
            self._faults.remove("estop")
            inputs.append(Operator(Order.STOP, "an injected fault"))
        while self._inbox:
            inputs.append(self._inbox.popleft())
        return now, inputs

    def act(self, tick: Tick) -> None:
        if not self._tracing and tick.status and tick.status.began is not None:
            self._tracing = True
            self.lab.begin_trace(tick.status.began)
        for message in tick.inputs:
            if isinstance(message, SetObstacle):
                self.lab.world.ground.set_obstacle(message.name, message.obstacle)
        self.lab.send(tick.t, self.relay.pass_on([*tick.ledger_changes, *tick.commands], tick.t))
        if tick.snapshot:
            planned = answer(self.planner, tick.snapshot)
            self._planned = Outcomes(
                planned.number, [self._sabotage(outcome) for outcome in planned.outcomes]
            )
        if tick.result:
            self.relay.end_flight()
        if tick.result and tick.result.outcome == "emergency_stop":
            self._ends_hovering = False

    def put(self, message: Input) -> None:
        self._inbox.append(message)

    def positions(self, measured: Array) -> Array:
        return self.lab.positions

    def headings(self, drones: Sequence[Drone]) -> Array:
        return self.lab.headings

    def packets(self, tick: Tick) -> Sequence[Packet]:
        return self.lab.drain_packets()

    def aftermath(self) -> Iterator[float]:
        for tick in range(0 if self._ends_hovering else _AFTERMATH_TICKS):
            if tick >= _FLUSH_TICKS and self.lab.all_down():
                return
            yield self.wait()[0]

    def close(self) -> None:
        self.lab.fleet.close()

    def _is_broken(self, kind: str, drone: str | None = None) -> bool:
        return kind in self._faults and self.lab.fault_active(kind, drone)

    def _sabotage(self, outcome: Outcome) -> Outcome:
        for kind, reason in _SABOTAGE.items():
            if kind in self._faults and self._is_broken(kind, self._names[outcome.drone]):
                failure = f"{BREAKDOWN} (injected fault): {reason}"
                return Outcome(outcome.drone, None, failure, seconds=outcome.seconds)
        return outcome
