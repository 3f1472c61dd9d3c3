import os
import subprocess
import sys
from pathlib import Path

import pytest

from replay.errors import InputError
from streamer.transports.lsl.library import load_pylsl


def test_a_missing_pylsl_is_one_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(InputError, match=r"^LSL needs pylsl[^\n]*$"):
        load_pylsl()


def test_a_missing_configuration_is_refused_rather_than_replaced_by_defaults(monkeypatch, tmp_path):
    monkeypatch.delitem(sys.modules, "pylsl", raising=False)
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "gone.cfg"))
    with pytest.raises(InputError, match=r"gone\.cfg"):
        load_pylsl()


@pytest.mark.parametrize("log", ["", "[log]\nlevel = 0\n"])
def test_the_configuration_is_honoured_and_liblsl_is_quiet_unless_it_says_otherwise(tmp_path, log):
    config = tmp_path / "lsl_api.cfg"
    config.write_text(f"{Path(os.environ['LSLAPICFG']).read_text()}[tuning]\nUseProtocolVersion = 100\n{log}")
    code = "from streamer.transports.lsl.library import *; print(load_pylsl().protocol_version())"
    environment = os.environ | {"LSLAPICFG": str(config)}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert done.stdout == "100\n"
    assert bool(done.stderr) == bool(log)


@pytest.mark.parametrize(
    "error",
    [
        "RuntimeError('LSL binary library file was not found. Please make sure\\nof much')",
        "OSError('version GLIBC_2.35 not found')",
        "AttributeError('undefined symbol: lsl_create_outlet_ex')",
    ],
)
def test_a_missing_or_unfit_liblsl_is_one_line_with_the_remedy(monkeypatch, tmp_path, error):
    (tmp_path / "pylsl.py").write_text(f"raise {error}")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "pylsl", raising=False)
    with pytest.raises(InputError, match=r"^LSL needs the library liblsl[^\n]*(found|_ex)\)[^\n]*PYLSL_LIB"):
        load_pylsl()
