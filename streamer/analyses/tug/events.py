"""How `activity`, `tug`, `tug_incomplete` and `chair_stands` events are worded and shown."""

from streamer.analyses.tug.guessed import explanation, guessed_figures
from streamer.core.events import Event
from streamer.core.hooks import Measure
from streamer.presentation.doubt import DURATION, DoubtfulFigures
from streamer.presentation.event_style import StyledEventType, read_schemas
from streamer.presentation.words import formatted, joined

_SCHEMAS = read_schemas(__package__)


def _duration(event: Event) -> str | None:
    return DoubtfulFigures.of(event.data).queried(DURATION, f"{event.end - event.start:.1f} s")


def _activity(event: Event) -> str:
    kind, angle = str(event.data.get("kind")).replace("_", " "), event.data.get("angle_deg")
    count = formatted("{} in a row", event.data.get("count"))
    return joined(kind, count, _duration(event), formatted("{:.0f}°", angle))


def _marked(event: Event, figure: str, field: str, text: str | None) -> str | None:
    """With one question mark, whether the figure is a guess, or its clocks are in doubt, or both."""
    if text and figure in guessed_figures(event.data):
        return f"{text}?"
    return DoubtfulFigures.of(event.data).queried(field, text)


def _total(event: Event) -> str | None:
    return _marked(event, "total", DURATION, f"{event.end - event.start:.1f} s")


def _test(event: Event) -> str:
    phases = (
        _marked(event, name, "phases", formatted(name.replace("_", " ") + " {:.1f}", seconds))
        for name, seconds in (event.data.get("phases") or {}).items()
    )
    line, doubts = joined(f"Timed Up and Go {_total(event)}", *phases), explanation(event.data)
    return f"{line}; {doubts[0].lower()}{doubts[1:].removesuffix('.')}" if doubts else line


def _test_row(event: Event) -> str:
    """Its card has the phases."""
    return joined("Timed Up and Go", _total(event), event.data.get("doubts") and "with a guess")


def _chair_stands(event: Event) -> str:
    data = event.data
    return joined(
        formatted("{} chair stands", data.get("count")) or "chair stands",
        formatted("{:.1f} s", data.get("total_s")),
        formatted("five in {:.1f} s", data.get("five_times_s")),
        formatted("{} in 30 s", data.get("in_30_s")),
        data.get("doubts") and "perhaps more",
    )


EVENT_TYPES = (
    StyledEventType(
        "activity",
        describe=_activity,
        title="Activity",
        live=lambda event: "count" in event.data,
        **_SCHEMAS["activity"],
    ),
    StyledEventType(
        "tug",
        describe=_test,
        title="Timed Up and Go",
        measures=[Measure("tug_time", "Timed Up and Go time", "total_s")],
        marked=False,
        row=_test_row,
        card=lambda data: data | {"guessed": guessed_figures(data)},
        **_SCHEMAS["tug"],
    ),
    StyledEventType("tug_incomplete", marked=False, **_SCHEMAS["tug_incomplete"]),
    StyledEventType(
        "chair_stands",
        describe=_chair_stands,
        title="Chair stands",
        measures=[
            Measure("chair_stands_count", "Chair stands in a row", "count", "rises"),
            Measure("chair_stands_five_times", "Time for five chair stands", "five_times_s"),
            Measure("chair_stands_in_30_s", "Chair stands in 30 s", "in_30_s", "rises"),
        ],
        marked=False,  # each of its rises is, as an activity
        card=dict,
        **_SCHEMAS["chair_stands"],
    ),
)
