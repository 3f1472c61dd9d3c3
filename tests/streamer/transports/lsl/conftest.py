import pytest

from tests.support.lsl import close_outlets


@pytest.fixture(autouse=True)
def _no_outlet_left():
    yield
    close_outlets()
