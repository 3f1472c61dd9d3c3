import os
import signal
from pathlib import Path

import hypothesis
import pytest

from tests.support.broker import Mosquitto
from tests.support.needs import missing

hypothesis.settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
hypothesis.settings.load_profile("quick")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    # So it is in a background shell. Commands that the tests start would inherit that, but not a handler.
    signal.signal(signal.SIGINT, lambda *_: None)


@pytest.fixture(scope="session", autouse=True)
def _lsl_on_loopback(tmp_path_factory):
    """Confine liblsl before its first call, in a session of its own so that parallel runs do not meet."""
    config = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    template = (Path(__file__).parent / "support" / "lsl_api.cfg").read_text()
    config.write_text(f"{template}SessionID = tests-{os.getpid()}\n")
    os.environ["LSLAPICFG"] = str(config)


@pytest.fixture(scope="session")
def data():
    """The folder of reference recordings."""
    folder = os.environ.get("KINESTREAM_DATA", "")
    if not folder or not Path(folder).is_dir():
        missing("the reference recordings: set KINESTREAM_DATA to their folder")
    return Path(folder).resolve()


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running
