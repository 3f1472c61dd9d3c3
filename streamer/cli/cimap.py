"""`kinestream cimap`: CIMAP on a table of activations."""

import logging
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from streamer.cli.settings import LoadSettings, with_settings

_RESULT_VERSION = 1
_log = logging.getLogger(__name__)


@with_settings()
def command(
    load_settings: LoadSettings,
    file: Annotated[
        Path,
        Argument(
            metavar="FILE.csv",
            help="A row per muscle and side: a label such as TA_L, then cycles of 1000 samples, each 0 or 1.",
        ),
    ],
    json: Annotated[
        bool, Option("--json", help="The full result: clusters, prototypes, principal activations, trees.")
    ] = False,
) -> None:
    """Cluster a table of muscle activations, and print a code for each cycle."""
    import msgspec

    from algorithms.cimap import cimap
    from replay.cimap_tables import format_codes, read_activation_table
    from replay.errors import InputError
    from streamer.core.events import plain

    settings = load_settings().of("cimap")
    table = read_activation_table(file)
    try:
        result = cimap(table, settings)
    except MemoryError:
        raise InputError(f"{file}: too many cycles of one muscle for this computer's memory") from None
    for label, patterns in result.muscles.items():
        if not patterns.clusters:
            _log.warning("%s: %s", label, patterns.reason)
    if json:
        used = sum(patterns.cycles_used for patterns in result.muscles.values())
        full = {"v": _RESULT_VERSION, "cycles_used": used, **msgspec.to_builtins(result, enc_hook=plain)}
        output = msgspec.json.encode(full) + b"\n"
    else:
        output = format_codes({label: patterns.codes for label, patterns in result.muscles.items()}).encode()
    sys.stdout.buffer.write(output)
    sys.stdout.flush()
