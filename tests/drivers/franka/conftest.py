import pytest

from tests.drivers.franka.simulator import ADDRESS, Simulator
from tests.drivers.isolated import why_not


@pytest.fixture(autouse=True)
def isolated():
    if why := why_not():
        pytest.skip(why)


@pytest.fixture
def simulator(isolated, tmp_path):
    with Simulator(tmp_path, seed=200_000) as started:
        yield started


@pytest.fixture
def arm(simulator):
    from bt_exec.drivers.franka import Franka

    with Franka(ADDRESS, realtime=False) as connected:
        yield connected
