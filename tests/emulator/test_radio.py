import errno
import time

import pytest
from cflib.drivers.crazyradio import Crazyradio
from usb.core import USBError, USBTimeoutError

from firmware_bridge.emulator.build import Build
from firmware_bridge.emulator.dongle import BROADCAST_ADDRESS, Dongle
from firmware_bridge.emulator.swarm import Swarm
from firmware_bridge.emulator.usb import FakeCrazyradio

A, B = b"\xe7\xe7\xe7\xe7\x01", b"\xe7\xe7\xe7\xe7\x02"
POLL = b"\xff"


def make_swarm(start=0.0):
    return Swarm([Build("a", 80, A), Build("b", 80, B), Build("far", 90, A)], start)


def send(dongle, payload, now=0.0):
    acked, reply, _ = dongle.transfer(now, 80, A, (payload,), True)
    return reply if acked else None


def test_a_reply_comes_two_transfers_later():
    dongle = Dongle(make_swarm())
    assert [send(dongle, packet) for packet in (b"\xf0hi", POLL, POLL)] == [b"\xf3", b"\xf7", b"\xf0hi"]


@pytest.mark.parametrize("safelink", [True, False])
def test_only_safelink_delivers_exactly_once_over_a_lossy_link(safelink):
    dongle, received, echoed = Dongle(make_swarm()), [], []
    if safelink:
        assert send(dongle, b"\xff\x05\x01") == b"\xff\x05\x01"
    dongle.swarm.crazyflies["a"].tap = lambda now, name, packet: received.extend(packet[1:])
    dongle.loss, up, down = 0.3, 0, 0
    for packet in [bytes((0xF0, number)) for number in range(100)] + [b"\xf3"] * 3:
        while (reply := send(dongle, bytes((packet[0] | up | down,)) + packet[1:])) is None:
            pass
        up ^= 8
        down ^= 4 * (reply[0] & 4 == down)
        echoed += reply[1:]
    assert (received == list(range(100))) == (echoed == list(range(100))) == safelink


def test_replies_are_lost_when_the_host_never_takes_them():
    dongle = Dongle(make_swarm())
    send(dongle, b"\xff\x05\x01")
    for number in range(20):
        send(dongle, bytes((0xF0 | number % 2 * 8, number)))
    replies = [send(dongle, bytes((0xF3 | n % 2 * 8 | (n + 1) % 2 * 4,))) for n in range(20)]
    assert [reply[1] for reply in replies if len(reply) > 1] == list(range(7))


def test_transfers_take_their_published_times():
    plain, inline = Dongle(make_swarm(), inline=False), Dongle(make_swarm())
    steps = [(A, True), (A, True), (B, True), (BROADCAST_ADDRESS, False)]
    times = [[d.transfer(0, 80, to, (POLL,), ack)[2] * 1000 for to, ack in steps] for d in (plain, inline)]
    assert times == [pytest.approx([0.7, 0.7, 3.2, 5.7]), pytest.approx([0.75] * 4)]
    assert inline.transfer(0, 70, A, (POLL,), True) == (False, b"", pytest.approx(0.00075 + 4 * 0.00065))
    assert Dongle(make_swarm(), timed=False).transfer(0, 70, A, (POLL,), True)[2] == 0


def test_a_broadcast_reaches_one_channel():
    swarm = make_swarm()
    Dongle(swarm).transfer(0, 80, BROADCAST_ADDRESS, (b"\x61\x03",), False)
    swarm.advance(0.1)
    assert [cf.locked for cf in swarm.crazyflies.values()] == [True, True, False]


def test_only_a_plain_dongle_sends_two_packets_at_once():
    swarm, pair = make_swarm(), (b"\x62\1\xe8\3" + bytes(18), b"\x62\2\xd0\7" + bytes(18))
    with pytest.raises(ValueError, match="plain mode"):
        Dongle(swarm).transfer(0, 80, BROADCAST_ADDRESS, pair, False)
    Dongle(swarm, inline=False).transfer(0, 80, BROADCAST_ADDRESS, pair, False)
    swarm.advance(0.01)
    assert [cf.estimate[0] for cf in swarm.crazyflies.values()] == [1, 2, 0]


def test_a_reboot_needs_both_commands_and_silences_the_drone():
    dongle = Dongle(make_swarm())
    send(dongle, b"\xf3\xfe\xf0\x01")
    assert send(dongle, POLL)
    send(dongle, b"\xf3\xfe\xff")
    send(dongle, b"\xf3\xfe\xf0\x01")
    assert send(dongle, POLL, 1.5) is None and send(dongle, POLL, 2.0)
    assert dongle.swarm.crazyflies["a"].reboots == 1


def open_radio(**options):
    return Crazyradio(device=FakeCrazyradio(make_swarm(time.monotonic()), **options))


def inline(device, flags, address, payload):
    device.write(1, bytes((8 + len(payload), flags, 80)) + address + payload, 10)
    return bytes(device.read(0x81, 64, 10))


@pytest.mark.realtime
def test_plain_usb_answers_only_acked_transfers():
    radio = open_radio(inline=False)
    with pytest.raises(USBError, match="Pipe"):
        radio.dev.ctrl_transfer(0x40, 0x23, 1)
    assert not radio.send_packet([0xFF]).ack
    radio.set_channel(80)
    radio.set_address(A)
    assert radio.send_packet([0xFF]).ack
    radio.set_ack_enable(False)
    radio.dev.write(1, POLL)
    with pytest.raises(USBTimeoutError):
        radio.dev.read(0x81, 64, 1)
    radio.close()


@pytest.mark.realtime
def test_inline_usb_has_its_traps():
    radio = open_radio()
    device = radio.dev
    radio.set_data_rate(radio.DR_1MPS)
    device.ctrl_transfer(0x40, 0x23, 1)
    assert inline(device, 0x12, A, POLL) == b"\x02\x30"  # a rate of 2 leaves it at 1M
    assert inline(device, 0x11, A, POLL) == b"\x03\x03\xf3"
    assert inline(device, 0x10, A, POLL) == b"\x02\x04"
    assert inline(device, 0x02, BROADCAST_ADDRESS, POLL) == b"\x02\x00"
    radio.set_ack_enable(True)  # silently leaves inline mode
    assert inline(device, 0x12, A, POLL) == b"\x00"


@pytest.mark.parametrize(("trouble", "number"), [("denied", errno.EACCES), ("busy", errno.EBUSY)])
def test_usb_troubles_are_told_apart(trouble, number):
    with pytest.raises(USBError) as raised:
        open_radio(trouble=trouble)
    assert raised.value.errno == number


def test_every_other_safelink_request_in_a_row_is_echoed():
    dongle, request = Dongle(make_swarm()), b"\xff\x05\x01"
    assert [send(dongle, request) == request for _ in range(4)] == [True, False, True, False]


def test_a_safelink_request_costs_a_waiting_reply():
    dongle = Dongle(make_swarm())
    for packet in b"\xf0hi", POLL, b"\xff\x05\x01":
        send(dongle, packet)
    assert [len(send(dongle, poll)) for poll in (b"\xf3", b"\xff", b"\xf3")] == [1, 1, 1]
