"""All the files of one command: to stdout and perhaps into a folder, in the order that they were given."""

import contextlib
import gc
import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from streamer.offline.analysing.cores import can_hand_over, worker_count
from streamer.offline.analysing.one_person import analyze_person
from streamer.offline.analysing.outputs import BatchOutputs
from streamer.offline.inputs import grouped
from streamer.runtime.memory import tune_allocator_for_speed
from streamer.settings.loading import Settings

log = logging.getLogger(__name__)


def analyze_files(
    files: Sequence[Path],
    subject: str | None,
    settings: Settings,
    out: Path | None,
    report: Callable[[Path], Path] | None,
    as_json: bool,
    jobs: int | None = None,
) -> bool:
    """Analyse each recording in these files, on at most `jobs` cores. Returns whether all could be analysed.

    `report` makes a report of a folder, and so calls for one even without `out`.
    """
    _ = settings.analyses  # a setting that an analysis refuses is no fault of each file
    gc.freeze()  # the modules are here to stay: collecting garbage, and exiting, need not go through them
    tune_allocator_for_speed()
    people = grouped(files, subject)
    with contextlib.ExitStack() as stack:
        outputs = BatchOutputs(stack, out, bool(out or report), as_json)
        if (workers := worker_count(people, jobs)) > 1 and can_hand_over(settings):
            from streamer.offline.analysing.scheduler import FileScheduler

            FileScheduler(people, settings, outputs, workers).run()
        else:
            for paths in people:
                analyze_person(paths, subject, settings, outputs)
    if outputs.results and outputs.done:
        log.info("stored in %s", outputs.results.folder.path)
        if report:
            log.info("report: %s", report(outputs.results.folder.path))
    return not outputs.failed
