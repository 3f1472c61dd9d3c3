"""The page's building blocks. They are elements, not strings, so all text is escaped when it is written."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from xml.etree.ElementTree import Element

from streamer.presentation.doubt import AMOUNT, COLUMNS, DoubtfulFigures, amount
from streamer.presentation.rows import Row, columns_of
from streamer.presentation.subject import SubjectResults
from streamer.presentation.words import split_unit, words

_TIMES = ("start_s", "end_s", "time_s")
_LONGEST_CELL = 300
_MOST_COLUMNS = 16
_SHORT_TABLE = 12


def element(tag: str, *children: Element | str, **attributes: str) -> Element:
    """`element("p", "Hello", class_="note")`."""
    made = Element(tag, {name.rstrip("_"): value for name, value in attributes.items()})
    for child in children:
        if not isinstance(child, str):
            made.append(child)
        elif len(made):
            made[-1].tail = (made[-1].tail or "") + child
        else:
            made.text = (made.text or "") + child
    return made


def note(text: str) -> Element:
    return element("p", text, class_="note")


def caption(text: str) -> Element:
    return element("p", text, class_="caption")


def unbroken(text: str) -> Element:
    """Text that stays on one line, such as a date in a table."""
    return element("span", text, class_="unbroken")


def fold(summary: str, children: Iterable[Element], opened: bool = False) -> Element:
    return element("details", element("summary", summary), *children, **({"open": ""} if opened else {}))


@dataclass(frozen=True)
class _Queried:
    value: object


def queried(value: object, doubtful: bool) -> object:
    """A table's value, to be shown with a question mark if it is `doubtful`."""
    return _Queried(value) if doubtful and value is not None else value


def doubt_note(doubtful: DoubtfulFigures) -> list[Element]:
    """What the question marks among one event's figures mean."""
    return [note(f"? {doubtful.as_sentence()}")] if doubtful else []


def _cell(value: object) -> Element:
    match value:
        case _Queried():
            cell = _cell(value.value)
            cell.append(element("mark", "?", title="doubtful"))
            return cell
        case Element():
            return element("td", value)
        case None:
            return element("td", "–")
        case bool():
            return element("td", "yes" if value else "no")
        case int():
            return element("td", str(value), class_="number")
        case float():
            return element("td", f"{value:.{3 if abs(value) < 1 else 2}f}", class_="number")
    text = str(value)
    return element("td", text if len(text) <= _LONGEST_CELL else text[:_LONGEST_CELL] + "…")


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], groups: Sequence[str] = ()) -> Element:
    """`groups` give each column a second heading above its own, which like neighbours share."""
    body = [[_cell(value) for value in row] for row in rows]
    head = [element("th", heading) for heading in headings]
    for column in zip(head, *body, strict=True):
        if any(cell.get("class") for cell in column):
            for cell in column:
                cell.set("class", "number")
    above = [element("th", name, colspan=str(len(list(same)))) for name, same in groupby(groups)]
    heads = [element("tr", *cells) for cells in (above, head) if cells]
    parts = element("thead", *heads), element("tbody", *(element("tr", *cells) for cells in body))
    return element("div", element("table", *parts, class_="grouped" if groups else ""), class_="scrolls")


@dataclass(frozen=True)
class RowLister:
    """Shows a subject's rows of the tidy tables, with the page's times and at most `most` of them.

    Those are the first, or the newest of a subject who spans days.
    """

    subject: SubjectResults
    most: int

    def __call__(self, rows: Iterable[Row], columns: Sequence[str] = (), folded: str = "") -> list[Element]:
        """Columns without a value are left out. A long table is `folded` away under that title."""
        shown, count = self._some(rows)
        if not shown:
            return []
        hidden = ("subject", "id", "window", *(COLUMNS if any(AMOUNT in row for row in shown) else ()))
        label = columns[0] if columns else None  # it names or numbers the row, and is no figure
        columns = columns or [name for name in columns_of(shown) if name not in hidden]
        columns = [name for name in columns if any(row.get(name) not in (None, "") for row in shown)]
        columns = columns[:_MOST_COLUMNS]
        cells, apart_s = [], 0.0
        for row in shown:
            doubtful = DoubtfulFigures.of_row(row)
            cells.append(
                [self._value(row, name, name != label and doubtful.covers_column(name)) for name in columns]
            )
            if any(isinstance(value, _Queried) for value in cells[-1]):
                apart_s = max(apart_s, doubtful.seconds)
        parts = [table([self._heading(name) for name in columns], cells)]
        if apart_s:
            parts.append(note(f"? Doubtful, as the sensors' clocks may be up to {amount(apart_s)} apart."))
        if count > len(shown):
            which = "newest" if self.subject.spans_days else "first"
            parts.append(caption(f"The {which} {len(shown):,} of {count:,}; the tables hold them all."))
        return [fold(folded, parts)] if folded and count > _SHORT_TABLE else parts

    def _some(self, rows: Iterable[Row]) -> tuple[Sequence[Row], int]:
        """Those to show, and how many there are."""
        if isinstance(rows, Sequence):
            return rows[-self.most :] if self.subject.spans_days else rows[: self.most], len(rows)
        rest = iter(rows)
        shown = deque(islice(rest, self.most), maxlen=self.most)
        count = len(shown)
        for row in rest:
            count += 1
            if self.subject.spans_days:
                shown.append(row)
        return shown, count

    def _heading(self, name: str) -> str:
        return words(split_unit(name)[0] if name in _TIMES and self.subject.zone else name)

    def _value(self, row: Row, name: str, doubtful: bool) -> object:
        value = row.get(name)
        if name in _TIMES and isinstance(value, int | float):
            moment = self.subject.moment(value)
            return unbroken(moment) if isinstance(moment, str) else moment
        return queried(value, doubtful and not isinstance(value, str))
