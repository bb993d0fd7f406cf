import pytest
from click.testing import CliRunner

from rlss_hw.cli import main
from rlss_hw.config.load import load_config
from rlss_hw.errors import InputError

ROOM = "version: 1\nworkspace: {min: [-3, -3, 0], max: [3, 3, 3]}\n"


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def load(write):
    """Loads text that follows two lines of version and workspace."""
    return lambda text, head=ROOM, **options: load_config(write("config.yaml", head + text), **options)


@pytest.fixture
def refusal(load, tmp_path):
    def refusal(text, **options):
        with pytest.raises(InputError) as caught:
            load(text, **options)
        return str(caught.value).replace(f"{tmp_path}/", "")

    return refusal


@pytest.fixture
def run():
    return lambda *words: CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)
