"""A Crazyradio and the air between it and a swarm, on the caller's clock."""

import math
import random
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from firmware_bridge.emulator.localization import addressees
from firmware_bridge.emulator.nrf import Nrf
from firmware_bridge.emulator.swarm import Swarm

BROADCAST_ADDRESS = b"\xff\xe7\xe7\xe7\xe7"
MAX_PAYLOAD = 32  # bytes
MAX_CHANNEL = 100  # of a Crazyradio 2.0
EXTRA_AIR_TIME = {"2M": 0.0, "1M": 0.3e-3, "250K": 2e-3}  # s for a full packet and its ack
INLINE_TRANSFER = 0.75e-3  # s
PLAIN_TRANSFER = 0.7e-3  # s
SETTING_CHANGE = 2.5e-3  # s for each of channel, address and ack mode, without inline mode
RETRY = 0.65e-3  # s: the wait for an ack, and the packet again
# Others' poses tell a drone only that the link is alive, so it is shown no more than one this often.
BYSTANDER_INTERVAL = 0.25  # s


@dataclass(slots=True)
class Channel:
    radios: list[Nrf] = field(default_factory=list)
    by_address: dict[bytes, list[Nrf]] = field(default_factory=dict)
    by_id: dict[int, list[Nrf]] = field(default_factory=dict)
    shown_to_all_at: float = -math.inf


class Dongle:
    """`loss` is per transmission, each way. Unless `timed`, transfers take no time."""

    def __init__(
        self, swarm: Swarm, inline: bool = True, loss: float = 0.0, timed: bool = True, name: str = "0"
    ) -> None:
        self.swarm, self.inline, self.loss, self.timed = swarm, inline, loss, timed
        self.rate = "2M"
        self.rates: dict[int, str] = {}  # by channel, for `transfer`, which names none
        self.retries = 3
        self.last_retries = 0
        self.min_transfer = 0.0  # s; more than the usual time models a congested band or USB bus
        self.transfers = 0
        self._random = random.Random(f"{swarm.seed} {name}").random
        self._bystander_random = random.Random(f"{swarm.seed} {name} bystanders").random
        self._settings: tuple[int, bytes, bool] | None = None
        self._channels: dict[int, Channel] = defaultdict(Channel)
        for radio in swarm.radios.values():
            build = radio.crazyflie.build
            channel = self._channels[build.channel]
            channel.radios.append(radio)
            channel.by_address.setdefault(build.address, []).append(radio)
            channel.by_id.setdefault(build.address[-1], []).append(radio)

    def transfer(
        self, now: float, channel: int, address: bytes, payloads: tuple[bytes, ...], ack: bool
    ) -> tuple[bool, bytes, float]:
        """One USB transfer. Gives whether it was acked, the ack's payload, and when it ends."""
        if now > self.swarm.next_tick:
            self.swarm.catch_up(now)
        self.rate = self.rates.get(channel, self.rate)
        if len(payloads) != 1:
            payloads = self._split(payloads, ack)
        if self.timed and not self.inline:
            settings = (channel, address, ack)
            if settings != self._settings:
                now += SETTING_CHANGE * sum(a != b for a, b in zip(settings, self._settings or settings))
                self._settings = settings
        return self.send(now, channel, address, payloads, ack)

    def send(
        self, now: float, channel: int, address: bytes, payloads: tuple[bytes, ...], ack: bool
    ) -> tuple[bool, bytes, float]:
        """A transfer whose settings are already in place, to a swarm that is up to date."""
        self.transfers += 1
        usual = (INLINE_TRANSFER if self.inline else PLAIN_TRANSFER) + EXTRA_AIR_TIME[self.rate]
        half = max(usual, self.min_transfer) / 2 * self.timed
        now += half
        air = self._channels[channel]
        retries = self.retries if ack else 0
        for attempt in range(retries + 1):
            reply = None
            for payload in payloads:
                if payload and address == BROADCAST_ADDRESS:
                    self._broadcast(now, air, payload[:MAX_PAYLOAD])
                elif payload:
                    reply = self._unicast(now, air, address, payload[:MAX_PAYLOAD])
            self.last_retries = attempt
            if not ack:
                break
            if reply is not None:
                return True, reply, now + half
            now += RETRY * self.timed
        return False, b"", now + half

    def _split(self, payloads: tuple[bytes, ...], ack: bool) -> tuple[bytes, ...]:
        if self.inline or ack or len(payloads) != 2 or len(payloads[0]) != len(payloads[1]):
            raise ValueError(
                "only a dongle in plain mode sends two payloads at once: unacked, of equal length"
            )
        joined = b"".join(payloads)
        return payloads if len(joined) > MAX_PAYLOAD else (joined,)

    def _unicast(self, now: float, air: Channel, address: bytes, payload: bytes) -> bytes | None:
        acks = []
        for radio in air.by_address.get(address, ()):
            if self._reaches(now, radio):
                reply = radio.unicast(now, payload)
                if not (self.loss or radio.loss) or self._random() < (1 - self.loss) * (1 - radio.loss):
                    acks.append(reply)
        if len(acks) > 1:  # drones that share an address answer at once, and either may be heard
            return acks[int(self._random() * len(acks))]
        return acks[0] if acks else None

    def _broadcast(self, now: float, air: Channel, payload: bytes) -> None:
        ids = addressees(payload)
        if ids is None:
            for radio in air.radios:
                if self._reaches(now, radio):
                    radio.broadcast(now, payload)
            return
        for number in ids:
            for radio in air.by_id.get(number, ()):
                if self._reaches(now, radio):
                    radio.crazyflie.receive(now, payload, True)
        due = now - air.shown_to_all_at >= BYSTANDER_INTERVAL
        if due or (air.radios and air.radios[0].crazyflie.tap):
            self._show_bystanders(now, air, payload, ids, due)

    def _show_bystanders(self, now: float, air: Channel, payload: bytes, ids: bytes, due: bool) -> None:
        """Recording must not change a flight, so what only the tap sees draws on other random numbers."""
        if due:
            air.shown_to_all_at = now
        for radio in air.radios:
            crazyflie = radio.crazyflie
            if crazyflie.build.address[-1] in ids or not crazyflie.firmware:
                continue
            if due:
                if self._reaches(now, radio):
                    crazyflie.receive(now, payload, True)
            elif crazyflie.tap and self._reaches(now, radio, self._bystander_random):
                crazyflie.tap(now, crazyflie.name, payload)

    def _reaches(self, now: float, radio: Nrf, draw: Callable[[], float] | None = None) -> bool:
        if radio.rate != self.rate or now < radio.awake_at:
            return False
        return not (self.loss or radio.loss) or (draw or self._random)() < (1 - self.loss) * (1 - radio.loss)
