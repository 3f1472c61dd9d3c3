"""Progress bars on stderr, where that is a terminal."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from streamer.presentation.words import printable

NewBar = Callable[[str, float], Callable[[float], None]]


@contextlib.contextmanager
def progress_bars(wanted: bool = True) -> Iterator[NewBar]:
    """Yields what makes a bar from a name and a total. A bar is told how much of that is done."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda name, total: lambda done: None
        return
    from rich import console, get_console, progress

    def new_bar(name: str, total: float) -> Callable[[float], None]:
        task = bars.add_task(printable(name), total=total)
        return lambda done: bars.update(task, completed=done if done <= total else done % total)

    # On one terminal, all else must be printed through the bars' console, or it would tear them.
    screen = get_console() if sys.stdout.isatty() else console.Console(stderr=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        *progress.Progress.get_default_columns()[1:],
    )
    with progress.Progress(*columns, console=screen, transient=True, redirect_stdout=False) as bars:
        yield new_bar
