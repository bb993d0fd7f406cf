import pytest

from tests.record import flights


@pytest.fixture
def tape():
    return flights.faulty_flight()


@pytest.fixture
def run(tmp_path_factory):
    """The faulty flight's folder, which tests share."""
    return flights.recorded_in(tmp_path_factory.getbasetemp() / "faulty")
