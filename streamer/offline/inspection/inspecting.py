"""The work of `kinestream inspect`: print what each recording holds, and write its page of signals."""

import io
import itertools
import json
import logging
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from replay.errors import InputError
from replay.recording import Recording
from streamer.core.axis.reading import ClockReading
from streamer.offline.inputs import inputs
from streamer.offline.inspection.plot import plot_page
from streamer.offline.inspection.stored import regular_recording
from streamer.offline.inspection.summary import summarize
from streamer.offline.inspection.text import as_text
from streamer.settings.loading import Settings
from streamer.settings.personal import for_subject

log = logging.getLogger(__name__)


def inspect_files(
    files: Sequence[Path], subject: str | None, settings: Settings, as_json: bool, page: Path | None
) -> bool:
    """Show each recording that `inputs` finds. False if any could not be read."""
    all_read = True
    for number, each in enumerate(inputs(files, subject, settings.files)):
        try:
            recording = each.open()
            own = for_subject(settings, recording.subject) if each.trial else settings
            show(each.named(recording), own, as_json, page, number)
        except InputError as error:
            log.error("%s", error)
            all_read = False
    return all_read


def show(
    recording: Recording,
    settings: Settings,
    as_json: bool,
    page: Path | None,
    number: int,
    clocks: Mapping[str, ClockReading] | None = None,
) -> None:
    """Print a recording's summary, and plot it if there is a `page`. `number` counts recordings from 0.

    `clocks` are those of a live source. A stored recording's are found here, and a file has none.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):  # a marker may be in a script that the terminal lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    filled_in: Counter[tuple[str, str]] = Counter()
    if recording.settings is not None:
        recording, filled_in, clocks = regular_recording(recording, settings)
    summary = summarize(recording, settings, filled_in, clocks or {})
    print(json.dumps(summary) if as_json else "\n" * bool(number) + as_text(summary), flush=True)
    if page is not None:
        html, path = plot_page(recording), _free_path(page, recording.subject)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(html, encoding="utf-8")
        log.info("wrote %s", path)


def _free_path(page: Path, subject: str) -> Path:
    """`page`, or the subject's page in that folder; numbered if the name is taken."""
    if page.suffix.lower() != ".html":
        name = "".join(char if char.isalnum() or char in "-+." else "_" for char in subject)
        page = page / f"{name.lstrip('.')[:100]}_signals.html"
    numbered = (page.with_stem(f"{page.stem}_{number}") for number in itertools.count(2))
    return next(path for path in itertools.chain([page], numbered) if not path.exists())
