from tests.record.conftest import run, tape  # noqa: F401
