"""Loading liblsl: only when needed, with the user's configuration, and without its log."""

import contextlib
import os
import re
import sys
from pathlib import Path
from typing import Any

from replay.errors import InputError

# Where liblsl itself looks after LSLAPICFG, in its order.
_CONFIG_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
_QUIET = "\n[log]\nlevel = -3\n"  # it logs every outlet that closes as an error


def load_pylsl() -> Any:
    """The pylsl module. If the program imported it first, its configuration is left to the program."""
    if loaded := sys.modules.get("pylsl"):
        return loaded
    config = _user_config()
    try:
        import pylsl
    except ImportError as error:
        raise InputError(
            f"LSL needs pylsl, which did not load ({_cause(error)}): pip install pylsl"
        ) from None
    except (RuntimeError, OSError, AttributeError) as error:  # absent, for another system, or too old
        raise InputError(
            f"LSL needs the library liblsl, which did not load ({_cause(error)}). pylsl brings none for "
            "Linux on ARM or with an old glibc. Get it from https://github.com/sccn/liblsl/releases or from "
            "conda-forge, or build it, and set PYLSL_LIB to the file's path"
        ) from None
    # A key given twice would make liblsl discard the whole configuration.
    if config is not None and not re.search(r"^\s*\[\s*log\s*\]", config, re.MULTILINE):
        with contextlib.suppress(NotImplementedError):  # an older liblsl stays talkative
            pylsl.set_config_content(config + _QUIET)
    return pylsl


def _cause(error: Exception) -> str:
    """The first sentence: pylsl goes on for many lines."""
    return re.split(r"\.\s|\n", str(error).strip())[0]


def _user_config() -> str | None:
    """The text that liblsl would read; None if it is not UTF-8, and so cannot be handed over."""
    try:
        if named := os.environ.get("LSLAPICFG"):
            try:
                return Path(named).read_text("utf-8")
            except OSError as error:
                # liblsl would carry on with its defaults, and search the whole network.
                raise InputError(f"LSLAPICFG names {named}: {error.strerror}") from None
        for name in _CONFIG_FILES:
            with contextlib.suppress(OSError, RuntimeError):
                return Path(name).expanduser().read_text("utf-8")
    except UnicodeDecodeError:
        return None
    return ""
