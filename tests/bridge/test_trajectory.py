import math

import numpy as np
import pytest
from cflib.crazyflie.mem.trajectory_memory import CompressedSegment, CompressedStart, Poly4D
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from firmware_bridge.trajectory import (
    CompressedPiece,
    RawPiece,
    decode_compressed,
    decode_leg,
    decode_raw,
    encode_compressed,
    encode_leg,
    encode_raw,
)
from firmware_bridge.wire.packets import memory_writes

eighths = st.integers(-200, 200).map(lambda n: n / 8)  # exact as floats and as millimetres
durations = st.integers(1, 80).map(lambda n: n / 8)
right_angles = st.sampled_from([0.0, math.pi / 2, -math.pi / 2, math.pi])


def axis(values):
    return st.sampled_from([0, 1, 3, 7]).flatmap(lambda n: st.tuples(*[values] * n))


@st.composite
def legs(draw):
    n = draw(st.integers(1, 4))
    points = draw(arrays(float, (n, 4, 3), elements=st.floats(-32, 32)))
    points[1:, 0] = points[:-1, 3]
    return points, draw(arrays(float, n, elements=st.floats(0.001, 65)))


@given(st.lists(st.builds(RawPiece, durations, st.tuples(*[st.tuples(*[eighths] * 8)] * 4)), max_size=3))
def test_raw_pieces_are_cflibs_bytes(pieces):
    theirs = b"".join(Poly4D(p.duration, *map(Poly4D.Poly, p.axes)).pack() for p in pieces)
    assert encode_raw(pieces) == theirs
    assert decode_raw(theirs) == pieces


@given(
    st.tuples(eighths, eighths, eighths, right_angles),
    st.lists(
        st.builds(CompressedPiece, durations, st.tuples(*[axis(eighths)] * 3, axis(right_angles))), max_size=4
    ),
)
def test_compressed_pieces_are_cflibs_bytes_and_a_terminator(start, pieces):
    theirs = CompressedStart(*start).pack() + b"".join(
        CompressedSegment(p.duration, *p.axes).pack() for p in pieces
    )
    data = encode_compressed(start, pieces)
    assert data == theirs + b"\0\0\0"
    found_start, found = decode_compressed(data + b"older bytes")
    assert found_start == pytest.approx(start)
    assert [p.duration for p in found] == [p.duration for p in pieces]
    assert [a for p in found for a in p.axes] == [pytest.approx(a) for p in pieces for a in p.axes]


@given(legs())
def test_a_leg_is_the_general_encoding_and_decodes_to_the_nearest_millimetre(leg):
    points, times = leg
    pieces = [CompressedPiece(t, (*map(tuple, piece[1:].T), ())) for piece, t in zip(points, times)]
    data = encode_leg(points, times)
    assert data == encode_compressed((*points[0, 0], 0), pieces)
    decoded_points, decoded_times = decode_leg(data)
    assert np.abs(decoded_points - points).max() <= 0.0005 + 1e-12
    assert np.abs(decoded_times - times).max() <= 0.0005 + 1e-12


@pytest.mark.parametrize(("cubics", "writes"), [(3, 3), (4, 4)])
def test_each_cubic_costs_one_write(cubics, writes):
    assert len(memory_writes(0, 0, encode_leg(np.ones((cubics, 4, 3)), np.ones(cubics)))) == writes


@pytest.mark.parametrize(
    ("coordinate", "duration"),
    [(math.nan, 1), (math.inf, 1), (32.768, 1), (0, 0.0004), (0, -1), (0, 66), (0, math.nan)],
)
def test_what_the_format_cannot_hold_is_refused(coordinate, duration):
    with pytest.raises(ValueError, match="finite"):
        encode_leg(np.full((1, 4, 3), float(coordinate)), np.array([float(duration)]))
    with pytest.raises(ValueError, match="finite"):
        encode_compressed((0, 0, 0, 0), [CompressedPiece(duration, ((coordinate,), (), (), ()))])


@pytest.mark.parametrize("position", [8, 29, -3, -1])
def test_bytes_that_would_fly_as_something_else_do_not_decode_as_a_leg(position):
    data = bytearray(encode_leg(np.ones((3, 4, 3)), np.ones(3)))
    data[position] ^= 1
    with pytest.raises(ValueError, match="not cubics"):
        decode_leg(bytes(data))


def test_a_trajectory_without_its_terminator_does_not_decode():
    with pytest.raises(ValueError, match="terminator"):
        decode_compressed(encode_leg(np.ones((1, 4, 3)), np.ones(1))[:-3])
