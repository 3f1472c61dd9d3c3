"""What the files of one command share: the subjects' names, stdout, and the output folder."""

import contextlib
import logging
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from replay.errors import InputError
from streamer.core.events import decode_event
from streamer.offline.analysing.carry_chain import CarryChain
from streamer.storage.folder import Folder
from streamer.storage.results import Destination, ResultsWriter
from streamer.views.terminal.progress import NewBar, progress_bars

log = logging.getLogger(__name__)


class BatchOutputs:
    """Takes the results of one recording after another, and counts those `done` and those `failed`.

    If they are `to_store`, the folder is `out` or a dated one. It is made when the first is ready for it.
    `stack` closes whatever is opened.
    """

    def __init__(self, stack: contextlib.ExitStack, out: Path | None, to_store: bool, as_json: bool) -> None:
        self.results: ResultsWriter | None = None
        self.done = self.failed = 0
        self._stack, self._out, self._to_store = stack, out, to_store
        self._print = _print_json if as_json or not sys.stdout.isatty() else stack.enter_context(_in_words())
        self._chains: dict[str, CarryChain] = {}  # of every name that is taken

    def take_name(self, wanted: str, stored: bool, later: Sequence[str] = ()) -> tuple[str, CarryChain]:
        """The subject's name, and what that subject's last recording left.

        Files of one name in different folders are different subjects; a `stored` one knows whose it is.
        `later` are the names that the same files will yet ask for, which matters only to a scheduler.
        """
        name, number = wanted, 1
        while name in self._chains and not stored:
            name = f"{wanted}-{(number := number + 1)}"
        return name, self._chains.setdefault(name, CarryChain())

    def keep_chain(self, subject: str, chain: CarryChain) -> None:
        """Keep it for the subject's next recording."""
        self._chains[subject] = chain

    def destination(self, subject: str, draft: bool = False) -> Destination | None:
        """Where to store the subject's recording, if anywhere."""
        if self._to_store and self.results is None:
            folder = self._stack.enter_context(Folder(self._out) if self._out else Folder.dated())
            self.results = self._stack.enter_context(contextlib.closing(ResultsWriter(folder)))
        if self.results and self.results.had(subject):
            folder_path = self.results.folder.path
            raise InputError(f"{folder_path} already holds results for {subject}; choose another --out")
        return self.results.destination(subject, draft) if self.results else None

    def bars(self, wanted: bool) -> contextlib.AbstractContextManager[NewBar]:
        return progress_bars(wanted)

    def begin(self, deciding: Mapping[str, Any]) -> None:
        """A recording that has a destination begins, under these settings."""
        assert self.results
        self.results.begin(deciding)

    def show(self, lines: bytes) -> None:
        """Some of its events, a line of JSON each."""
        if self.results:
            self.results.add(lines)
        self._print(lines)

    def finish(self) -> None:
        """The recording has been analysed to its end."""
        if self.results:
            self.results.finish()
        self.done += 1

    def fail(self, cause: str) -> None:
        """The recording could not be opened, or analysed to its end."""
        self.failed += 1
        log.error("%s", cause)


def _print_json(lines: bytes) -> None:
    sys.stdout.buffer.write(lines)
    sys.stdout.buffer.flush()


@contextlib.contextmanager
def _in_words() -> Iterator[Callable[[bytes], None]]:
    from rich import get_console

    from streamer.views.terminal.view import EventCounts, has_line, line

    counts, console = EventCounts(), get_console()

    def show(lines: bytes) -> None:
        events = list(map(decode_event, lines.splitlines()))
        for event in events:
            counts.add(event)
        # Afterwards, only the finals are of interest.
        if finals := [line(event) for event in events if event.status == "final" and has_line(event)]:
            console.print(*finals, sep="\n")

    yield show
    if counts:
        console.print("", counts.table(most=1000))
