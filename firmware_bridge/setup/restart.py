"""First contact with a drone, and restarting it."""

from firmware_bridge.link.session import BOOT_QUIET
from firmware_bridge.setup.script import Dialogue, Script, SetupError
from firmware_bridge.wire import packets

ANSWER_TIMEOUT = 3.0  # s for a drone that is switched on to answer
BOOT_TIMEOUT = 10.0  # s for one that is restarting
DELIVERY = 1.5  # s for the order to be acknowledged
TRIES = 2
_PROBE_BLOCK = 2


def greet(talk: Dialogue, patience: float = ANSWER_TIMEOUT) -> Script[None]:
    """Ending an earlier program's log blocks comes first, and the reply flushes their backlog."""
    try:
        yield from talk.ask([packets.LOG_RESET], 2, patience)
    except TimeoutError:
        raise SetupError(talk.explain_silence()) from None


def restart(talk: Dialogue) -> Script[None]:
    """Ends once the drone's own clock shows that it has restarted."""
    session = talk.session
    if talk.uri.startswith("usb://"):
        raise SetupError("a drone cannot be restarted over USB; switch it off and on")
    talk.doing = "restarting"
    for _ in range(TRIES):
        ordered_at = talk.now
        for packet in packets.REBOOT:
            talk.post(packet)
        while session.errands and talk.now < ordered_at + DELIVERY:
            yield
        if session.errands and session.heard < talk.began:
            raise SetupError(talk.explain_silence())
        session.let_boot(talk.now)
        yield from talk.pause(BOOT_QUIET)
        yield from greet(talk, BOOT_TIMEOUT)
        if (yield from _uptime(talk)) <= talk.now - ordered_at:
            return
    fix = "switch it off and on" if session.on_radio else "restart it, or its simulator, by hand"
    raise SetupError(f"it ignores the order to restart; {fix}")


def _uptime(talk: Dialogue) -> Script[float]:
    """From the stamp on one sample of whichever log variable comes first."""
    sample = yield from talk.repeat_until(
        [packets.LOG_RESET, *packets.log_block(_PROBE_BLOCK, [("B", 0)], 0.0)],
        lambda packet: packet[:2] == bytes((packets.LOG_DATA, _PROBE_BLOCK)),
    )
    return packets.log_stamp(sample) / 1000
