"""What a person sees: a line per event, above a running count per subject."""

import threading
from collections import Counter, deque
from collections.abc import Iterable

from rich.console import Console, RenderableType
from rich.live import Live
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from streamer.analyses import registry
from streamer.analyses.event_types import event_type
from streamer.core.events import Event
from streamer.presentation.event_style import NOTICES, only_sums_up
from streamer.presentation.words import printable, when
from streamer.views.wording import describe

_LOOK = {"provisional": ("?", "yellow"), "final": ("✓", "green"), "retracted": ("✗", "red")}
_NOTICES = [kind.name for kind in NOTICES]
_MOST_ROWS = 12
_MOST_LINES = 500  # between two refreshes; nobody reads more


def has_line(event: Event) -> bool:
    """All but the windows of an analysis that only sums up."""
    analysis = registry.analyses().get(event.data.get("analysis", "")) if event.type == "window" else None
    return not (analysis and only_sums_up(analysis))


def line(event: Event) -> Text:
    t = event.end if event_type(event.type).periodic else event.start
    sign, colour = (" ", "dim") if event.type in _NOTICES else _LOOK[event.status]
    status = "" if event.type in _NOTICES else event.status
    return Text.assemble(
        (f"{when(t):>11}  ", "dim"),
        (f"{printable(event.subject)}  ", "bold"),
        (f"{sign} {status:<12}", colour),
        (printable(describe(event)), "dim" if event.type in _NOTICES else ""),
    )


class EventCounts:
    """Events by subject and type."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, str], Counter[str]] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, event: Event) -> None:
        if event_type(event.type).counted:
            self._rows.setdefault((event.subject, event.type), Counter())[event.status] += 1
            if len(self._rows) > 100 * _MOST_ROWS:
                del self._rows[next(iter(self._rows))]

    def table(self, most: int = _MOST_ROWS) -> RenderableType:
        rows = sorted(self._rows.copy().items())
        if not rows:
            return Text("no movement so far", "dim")
        table = Table(
            "subject", "event", box=None, caption=f"and {len(rows) - most} more" if len(rows) > most else None
        )
        for status, (sign, colour) in _LOOK.items():
            table.add_column(f"{sign} {status}", justify="right", header_style=colour)
        for (subject, kind), counts in rows[:most]:
            table.add_row(Text(printable(subject)), Text(kind), *(str(counts[status]) for status in _LOOK))
        return table


class LiveView:
    """Draws on a thread of its own, so a slow terminal never holds up the processor."""

    def __init__(self) -> None:
        self._console = Console(highlight=False)
        self._counts = EventCounts()
        self._waiting: deque[Event] = deque(maxlen=_MOST_LINES)
        self._added = self._shown = 0
        self._live = Live(
            console=self._console, auto_refresh=False, redirect_stderr=Console(stderr=True).is_terminal
        )
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._draw, name="view", daemon=True)
        self._thread.start()

    def show(self, events: Iterable[Event]) -> None:
        for event in filter(has_line, events):
            self._counts.add(event)
            self._waiting.append(event)
            self._added += 1

    def _draw(self) -> None:
        with self._live:
            while True:
                last = self._closing.wait(0.1)
                if self._waiting:
                    self._print_waiting()
                if last:
                    return

    def _print_waiting(self) -> None:
        skipped = self._added - self._shown - len(self._waiting)
        lines = [line(self._waiting.popleft()) for _ in range(len(self._waiting))]
        self._shown += len(lines) + max(skipped, 0)
        if skipped > 0:
            lines.insert(0, Text(f"({skipped} events came too fast to show; --json prints all)", "dim"))
        self._console.print(Text("\n").join(lines))
        self._live.update(Padding(self._counts.table(), (1, 0, 0, 0)), refresh=True)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
