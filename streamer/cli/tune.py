"""`kinestream tune`: fit the Timed Up and Go's landmarks to labelled recordings."""

import logging
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from streamer.cli.settings import FILE_FLAGS, LoadSettings, with_settings

_DEFAULT_NAME = "tug.toml"
_log = logging.getLogger(__name__)


@with_settings(*FILE_FLAGS)
def command(
    load_settings: LoadSettings,
    paths: Annotated[
        list[Path],
        Argument(
            metavar="FOLDER|FILE...",
            help="Recordings, each NAME.csv with a NAME.labels.csv (phase,start_s,end_s) beside it. "
            "The subject is NAME up to its first '_', or what an index.csv (recording,subject) says.",
        ),
    ],
    out: Annotated[
        Path,
        Option(
            "--out",
            metavar="FILE.toml",
            help=f"The config file to write (default {_DEFAULT_NAME}). The plot goes into FILE.html.",
            show_default=False,
        ),
    ] = Path(_DEFAULT_NAME),
    json: Annotated[bool, Option("--json", help="The errors and landmarks as JSON, not as a table.")] = False,
) -> None:
    """Fit the Timed Up and Go's signals and cut-offs to your own labelled recordings."""
    import msgspec

    from replay.errors import InputError
    from streamer.offline.tuning.labels import find_labelled
    from streamer.offline.tuning.plot import cost_page
    from streamer.offline.tuning.results import config_text, summary, table
    from streamer.offline.tuning.study import run_study

    settings = load_settings()
    if out.is_dir() or not out.suffix:
        out /= _DEFAULT_NAME
    plot = out.with_suffix(".html")
    if plot == out:
        raise InputError("--out names the config file, such as tug.toml; the plot goes beside it")
    for path in (out, plot):
        if path.exists():
            raise InputError(f"{path} exists and is not overwritten: choose another name with --out")
    recordings = find_labelled(paths)
    out.parent.mkdir(parents=True, exist_ok=True)

    _log.info("searching %d recordings", len(recordings))
    study = run_study(recordings, settings)
    fitted = config_text([fit.landmarks for fit in study.fits], settings.of("tug"))
    for path, text in ((out, fitted), (plot, cost_page(study))):
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    found = summary(study)
    if json:
        sys.stdout.buffer.write(msgspec.json.encode(found) + b"\n")
    else:
        print(table(found))
    _log.info("wrote %s (use it with --config) and %s", out, plot)
