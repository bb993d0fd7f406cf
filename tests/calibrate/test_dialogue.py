import os
import sys

from rlss_hw.calibrate.dialogue import answer
from rlss_hw.config.files.profiles import read_profile, write_profile
from rlss_hw.config.model.profile import RoomProfile


def test_half_a_character_in_a_typed_name_does_not_spoil_the_profile(monkeypatch, tmp_path):
    reading, writing = os.pipe()
    with open(reading) as keyboard, open(writing, "wb", buffering=0) as keys:
        monkeypatch.setattr(sys, "stdin", keyboard)
        keys.write(b"caf\xc3e\n")  # some terminals erase only the last byte of an accented letter
        obstacle = {"name": answer(), "sphere": {"center": (0, 0, 0), "radius": 1}}
    write_profile(RoomProfile(version=1, obstacles=[obstacle]), tmp_path / "room.yaml")
    assert read_profile(tmp_path / "room.yaml").obstacles[0].name == "cafe"
