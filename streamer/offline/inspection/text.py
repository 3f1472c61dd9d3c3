"""A summary as a person reads it."""

from collections.abc import Iterator, Sequence
from typing import Any

from algorithms.sensors.channels import AXES, split_channel
from streamer.core.axis.reading import ClockReading
from streamer.presentation.clocks import HEADINGS, clock_cells
from streamer.presentation.words import INSIDE_UNITS, as_date, is_dated, printable

_LISTED_GAPS = 10


def as_text(summary: dict[str, Any]) -> str:
    """Several lines, in which nothing from the recording can steer a terminal."""
    return "\n".join(printable(line.rstrip()) for line in _lines(summary))


def _lines(summary: dict[str, Any]) -> Iterator[str]:
    start, streams = summary["start"], summary["streams"]
    begins = as_date(start) if is_dated(start) else f"{start:.12g} s"
    yield f"{summary['subject']}: {summary['duration_s']:.2f} s from {begins}"

    sensors = [_sensor(stream, sensor) for stream in streams for sensor in stream["sensors"]]
    yield from _section("Sensors", sensors, ("sensor", "kind", "rate", "unit read", "samples", "peak", ""))

    if clocks := [(name, *clock_cells(ClockReading(**each))) for name, each in summary["clocks"].items()]:
        yield from _section("Clocks", clocks, ("stream", *map(str.lower, HEADINGS)))

    gaps = [(gap["start_s"], gap["end_s"], stream["name"]) for stream in streams for gap in stream["gaps"]]
    longest = sorted(sorted(gaps, key=lambda gap: gap[0] - gap[1])[:_LISTED_GAPS])
    title = "Gaps" if len(gaps) == len(longest) else f"Gaps (the {len(longest)} longest of {len(gaps)})"
    yield from _section(title, [(name, f"{a:.3f} to {b:.3f} s") for a, b, name in longest])

    markers = [
        (f"@{m['number']}", f"{m['time_s']:.3f} s", m["sensor"], m["label"]) for m in summary["markers"]
    ]
    yield from _section("Markers", markers, ("", "time", "sensor", "text"))

    analyses = [row for name, found in summary["analyses"].items() for row in _analysis(name, found)]
    yield from _section("Analyses", analyses)
    if summary["notes"]:
        yield from _section("Notes", [(note,) for note in summary["notes"]])


def _analysis(name: str, found: dict[str, Any]) -> list[tuple[str, str]]:
    verdict = f"can run ({', '.join(found['tracks'])})" if found["can_run"] else f"needs {found['needs']}"
    return [(name, verdict), *(("", remark) for remark in found.get("remarks", ()))]


def _sensor(stream: dict[str, Any], sensor: dict[str, Any]) -> tuple[str, ...]:
    kind, constant = sensor["kind"] or "", sensor["constant"]
    axes = {split_channel(name).axis for name in sensor["channels"]}
    remarks = [f"no {axis} axis" for axis in AXES.get(kind, "") if axis not in axes]
    if sensor["missing_values"]:
        remarks.append(f"values missing: {sensor['missing_values']}")
    if constant:
        remarks.append(
            "never changes" if constant == sensor["channels"] else f"{', '.join(constant)} never changes"
        )
    peak = "" if sensor["peak"] is None else f"{sensor['peak']:.4g} {INSIDE_UNITS.get(kind, '')}"
    rate = f"{stream['rate_hz']:.7g} Hz"
    return (
        sensor["location"],
        kind,
        rate,
        sensor["unit"] or "",
        str(stream["samples"]),
        peak,
        "; ".join(remarks),
    )


def _section(title: str, rows: Sequence[tuple[str, ...]], heading: tuple[str, ...] = ()) -> Iterator[str]:
    yield ""
    yield title if rows else f"{title}: none"
    rows = [heading, *rows] if heading and rows else rows
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
