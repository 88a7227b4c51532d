import pytest

from tests.cli.run.couplings.plant.servers import Modbus, OpcUa, connect


@pytest.fixture(scope="module")
def opcua():
    with OpcUa() as server:
        yield server


@pytest.fixture(scope="module")
def modbus():
    with Modbus() as server:
        yield server


@pytest.fixture(params=["opcua", "modbus"])
def boiler(request, folder):
    return connect(request.getfixturevalue(request.param))
