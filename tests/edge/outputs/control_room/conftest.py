import pytest

from tests.rig.dcs import NodeOpcua


@pytest.fixture(scope="session")
def opcua(tmp_path_factory):
    with NodeOpcua(tmp_path_factory.mktemp("node-opcua")) as client:
        yield client
