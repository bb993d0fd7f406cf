"""The emulator beside what the real firmware answered."""

import csv
import struct
from collections import Counter
from dataclasses import replace

import pytest

from firmware_bridge.emulator.releases import RELEASES

pytestmark = pytest.mark.shared
PARAM_TYPES = {"uint8_t": 8, "uint16_t": 9, "uint32_t": 10, "int8_t": 0, "float": 6}
LOG_TYPES = {"uint8_t": 1, "uint16_t": 2, "uint32_t": 3, "int8_t": 4, "int16_t": 5, "float": 7}
RECORDINGS = [
    ("crazysim", "crazysim_p7", "crazysim_p7_handshake_refused_at_slot_10"),
    ("crazysim", "crazysim_p7", "crazysim_p7_flight_no_poses"),
    ("2026.08", "release_2026.08_sitl", "release_2026.08_brushless_flight_no_poses"),
    ("2026.08", "release_2026.08_sitl", "release_2026.08_direct_stop_no_poses"),
]


def rows(shared, name):
    return list(csv.DictReader((shared / "recordings/firmware" / f"{name}.csv").read_text().splitlines()))


def table(drone, port):
    """Id and type byte, by name."""
    entries = (
        drone.ask(port, "BH", 2, i) for i in range(struct.unpack_from("<H", drone.ask(port, "B", 3), 1)[0])
    )
    return {entry[4:-1].replace(b"\0", b".").decode(): (i, entry[3]) for i, entry in enumerate(entries)}


@pytest.mark.parametrize(("release", "tables", "_"), RECORDINGS[1:3])
def test_the_tables_are_as_long_and_agree_on_what_both_have(bench, shared, release, tables, _):
    drone = bench(release=RELEASES[release])
    for port, kind in (0x20, "param"), (0x50, "log"):
        ours, real = table(drone, port), rows(shared, f"{tables}_{kind}_toc")
        both = [row for row in real if row["name"] in ours]
        assert len(ours) >= len(real) and len(both) > 40
        for row in both:
            flags = 0x40 * int(row["read_only"]) | 0x10 * int(row["extended"])
            code = (PARAM_TYPES if kind == "param" else LOG_TYPES)[row["type"]] | flags
            assert ours[row["name"]][1] == code, row


@pytest.mark.parametrize(("release", "tables", "recording"), RECORDINGS)
def test_the_same_requests_get_the_same_replies(bench, shared, release, tables, recording):
    ids = 31 if recording == "crazysim_p7_flight_no_poses" else RELEASES[release].trajectory_ids
    drone = bench(release=replace(RELEASES[release], trajectory_ids=ids), brushless=release == "2026.08")
    drone.cf.firmware.params.set("stabilizer.estimator", 2)  # these builds have the Kalman filter alone
    drone.cf.firmware.params.set("locSrv.extQuatStdDev", 0.05 if release == "crazysim" else 0.0045)
    ours = table(drone, 0x20)
    theirs = {
        int(row["id"]): ours[row["name"]][0]
        for row in rows(shared, f"{tables}_param_toc")
        if row["name"] in ours
    }

    def comparable(packet):
        """With our parameter ids. None for what only one of the two has."""
        header, data = packet[0] & 0xF3, packet[1:]
        if header in (0x21, 0x22, 0x23):
            at = header == 0x23
            ident = theirs.get(int.from_bytes(data[at : at + 2], "little"))
            return (
                None
                if ident is None
                else bytes((header,)) + data[:at] + struct.pack("<H", ident) + data[at + 2 :]
            )
        return None if header >> 4 in (0, 2, 5) or packet == b"\xff" else bytes((header,)) + data

    real, emulated = Counter(), Counter()
    for row in rows(shared, recording):
        drone.swarm.advance(float(row["t"]))
        packet = comparable(bytes.fromhex(row["hex"]))
        if packet and row["way"] == "up":
            drone.cf.receive(float(row["t"]), packet)
            emulated.update(reply for reply in drone.drain() if reply[0])
        elif packet:
            real[packet] += 1
    assert real.total() > 60 and (real - emulated, emulated - real) == ({}, {})
