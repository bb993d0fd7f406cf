"""The steps from first contact to `Connected`, and the deadline on them."""

import statistics
import struct
from collections.abc import Callable

from firmware_bridge.link.lanes import NEVER
from firmware_bridge.link.profile import Profile
from firmware_bridge.link.session import Session
from firmware_bridge.link.slots import SLOT_SIZE, SLOTS
from firmware_bridge.messages import Connected, ConnectFailed, Report
from firmware_bridge.setup.choices import UPDATE_FIRMWARE, fitted_to
from firmware_bridge.setup.script import WINDOW, Dialogue, Script, SetupError
from firmware_bridge.spec import DroneSpec
from firmware_bridge.wire import packets

ANSWER_TIMEOUT = 3.0  # s for a drone that is switched on to answer
BOOT_TIMEOUT = 10.0  # s for one that is restarting
REBOOT_DELIVERY = 1.5  # s
REBOOT_PAUSE = 0.4  # s; the radio chip goes on answering for 0.1 s before it resets
NAME_TIMEOUT = 1.0  # s; a simulator may not name its firmware or device
ECHOES = 12
MIN_ROUND_TRIP = 1e-4  # s; the ideal radio takes no time at all

Configure = Callable[[Dialogue, DroneSpec, int], Script[Profile]]


class Connection:
    """One attempt. It ends in exactly one report, `Connected` or `ConnectFailed`."""

    def __init__(
        self,
        session: Session,
        drone: DroneSpec,
        configure: Configure,
        reports: list[Report],
        now: float,
        timeout: float,
        reboot: bool,
    ) -> None:
        self.done = False
        self._session = session
        self._drone = drone
        self._reports = reports
        self._began = now
        self._timeout = timeout
        self._talk = Dialogue(session, now)
        self._script = self._connect(configure, reboot)
        session.decommission("the drone is being restarted")
        session.listener = self.resume
        self.resume(None, now)

    def resume(self, packet: bytes | None, now: float) -> None:
        self._talk.now = now
        try:
            if now >= self._began + self._timeout:
                raise SetupError(self._timed_out())
            self._script.send(packet)
        except StopIteration:
            self.done, self._session.listener = True, None
        except SetupError as error:
            self.fail(str(error))
        except (IndexError, KeyError, ValueError, struct.error) as error:
            self.fail(f"it gave a malformed reply while {self._talk.doing} ({error!r}); {UPDATE_FIRMWARE}")

    def fail(self, reason: str) -> None:
        self._script.close()
        self.done, self._session.listener = True, None
        self._session.decommission(reason)
        self._reports.append(ConnectFailed(self._drone.name, reason))

    def _connect(self, configure: Configure, reboot: bool) -> Script[None]:
        talk = self._talk
        if reboot:
            yield from self._reboot()
        try:
            # Ending an earlier station's log blocks comes first, and the reply flushes their backlog.
            yield from talk.ask([packets.LOG_RESET], 2, BOOT_TIMEOUT if reboot else ANSWER_TIMEOUT)
        except TimeoutError:
            raise SetupError(self._silence()) from None
        talk.doing = "asking for its version"
        (version,) = yield from talk.ask([packets.PROTOCOL_VERSION], 2)
        protocol = version[2]
        if protocol < packets.OLDEST_PROTOCOL:
            raise SetupError(
                f"its firmware speaks protocol {protocol}, and {packets.OLDEST_PROTOCOL} "
                f"(release 2023.07) is the oldest supported; {UPDATE_FIRMWARE}"
            )
        firmware = yield from self._ask_name(packets.FIRMWARE_VERSION)
        device = yield from self._ask_name(packets.DEVICE_NAME)

        profile = yield from configure(talk, fitted_to(device, self._drone), protocol)

        talk.doing = "defining its memory slots"
        defines = [packets.define_compressed(slot, slot * SLOT_SIZE) for slot in range(SLOTS)]
        if any(reply[4] for reply in (yield from talk.ask(defines, 3))):
            raise SetupError(f"it refused to define {SLOTS} trajectories; {UPDATE_FIRMWARE}")
        talk.doing = "measuring its link"
        yield from talk.ask([bytes((packets.ECHO, 0x80 + i)) + bytes(28) for i in range(ECHOES)], 2)
        round_trip = max(statistics.median(talk.round_trips), MIN_ROUND_TRIP)
        self._session.commission(profile, talk.now)
        self._reports.append(Connected(self._drone.name, protocol, firmware, round_trip, WINDOW / round_trip))

    def _ask_name(self, request: bytes) -> Script[str]:
        patience = NAME_TIMEOUT if self._drone.uri.startswith("udp://") else NEVER
        try:
            (reply,) = yield from self._talk.ask([request], 2, patience)
        except TimeoutError:
            return "unknown"
        return reply[2:].partition(b"\0")[0].decode(errors="replace")

    def _reboot(self) -> Script[None]:
        talk, session = self._talk, self._session
        if self._drone.uri.startswith("usb://"):
            raise SetupError("a drone cannot be restarted over USB; switch it off and on")
        for packet in packets.REBOOT:
            talk.post(packet)
        while session.errands and talk.now < self._began + REBOOT_DELIVERY:
            yield
        session.resync()
        yield from talk.pause(REBOOT_PAUSE)
        session.resync()

    def _timed_out(self) -> str:
        if self._session.heard < self._began:
            return self._silence()
        return (
            f"it was still {self._talk.doing} after {self._timeout:g} s; "
            "move it nearer the radio, or raise radio.connect_timeout"
        )

    def _silence(self) -> str:
        session, uri = self._session, self._drone.uri
        if not session.on_radio:
            return f"no answer at {uri}; check that the drone or its simulator is running there"
        if session.heard < self._began:
            return (
                f"no answer at {uri}; switch it on and check its battery, "
                "or run `rlss-hw scan` to look on other channels and data rates"
            )
        if not session.safelink.synced:
            return f"its radio chip has no safelink, so commands could arrive twice; {UPDATE_FIRMWARE}"
        return "its radio chip answers but its main processor does not; switch it off and on"
