import asyncio
import logging
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from edge.cli import main
from tests.rig.servers import InfluxDB, Mosquitto

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _sources_log_again():
    """`scan` silences the sources for the rest of its process, which here runs further tests."""
    logging.getLogger("edge.sources").setLevel(logging.NOTSET)


@pytest.fixture(scope="session")
def shared():
    """Reference files and other people's measurements, which are kept outside the project."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data is not beside this checkout")
    return folder


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as server:
        yield server


@pytest.fixture
def influxdb(tmp_path):
    """A server with an empty database named bedwatch."""
    with InfluxDB(tmp_path / "influxdb") as server:
        server.query("CREATE DATABASE bedwatch")
        yield server


@pytest.fixture
def bedwatch(capsys):
    """Runs a command beside the event loop, and gives what it printed, on one line."""

    async def run(*words, status=0):
        capsys.readouterr()
        exit_status = await asyncio.to_thread(main, [str(word) for word in words])
        out, err = capsys.readouterr()
        assert exit_status == status, out + err
        return " ".join((err if status == 2 else out).split())

    return run
