"""The wording of `gap` and `sensor` events. A `message` is a line that a person should read."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence

from algorithms.sensors.channels import AXES, group_sensors, split_channel
from replay.items import Chunk, Marker
from replay.timing.unix_time import is_unix_time
from streamer.core.analysis import Analysis
from streamer.core.clock.sample_clock import Unused
from streamer.core.findings import Finding
from streamer.core.planner import Planner
from streamer.core.streams.stream import Stream


def gap(stream: str | None, start: float, end: float, reason: str, message: str, **data: object) -> Finding:
    data = {"stream": stream, "reason": reason, "lost_s": None, "bridged": False, **data, "message": message}
    return Finding("gap", start, end, data, f"{stream}/{reason}")


def bridged(stream: Stream, start: float, end: float) -> Finding:
    lost_s = end - start + 1 / stream.epochs[-1].rate_hz
    message = f"{stream.name} lost {lost_s:.2f} s of samples, which were interpolated"
    return gap(stream.name, start, max(start, end), "lost", message, lost_s=lost_s, bridged=True)


def unused(stream: Stream, samples: Unused, now: float) -> Finding:
    message = f"{samples.count} samples of {stream.name} were left out: {samples.why}"
    return gap(stream.name, now, now, "unusable", message, samples=samples.count)


def new_epoch(stream: Stream, was: float, moved: bool) -> Iterator[Finding]:
    """What happened between a stream's sample at `was` and its new epoch."""
    t0, period = stream.epochs[-1].t0, 1 / stream.epochs[-1].rate_hz
    if moved:
        message = f"{stream.name} has a clock of its own; it was lined up with the others by arrival time"
        yield stream.notice("other_clock", t0, message, shift_s=stream.shift)
    if was == -math.inf:
        return
    if t0 <= was:
        yield gap(
            stream.name, t0, t0, "clock_reset", f"the clock of {stream.name} went back by {was - t0:.3g} s"
        )
    elif not is_unix_time(was) and is_unix_time(t0):
        yield gap(stream.name, t0, t0, "clock_reset", f"the clock of {stream.name} was set to the date")
    elif (lost_s := t0 - was - period) > max(2 * period, 0.05):
        long = f"{lost_s:.2f} s" if lost_s < 3600 else f"{lost_s / 3600:.1f} h"
        yield gap(stream.name, was, t0, "lost", f"{stream.name} sent nothing for {long}", lost_s=lost_s)


def too_many_markers(now: float) -> Finding:
    return gap(None, now, now, "markers", "a marker was left out: too many wait in open windows")


def changed(stream: Stream, chunk: Chunk, now: float) -> Finding:
    what = "rate" if chunk.channels == stream.channels else "channel list"
    message = (
        f"the {what} of {stream.name} changed; the message is left out unless the next one agrees with it"
    )
    return stream.notice("changed", now, message, channels=chunk.channels, rate_hz=chunk.rate_hz)


def invalid_left_out(stream: Stream, now: float) -> Finding:
    message = (
        f"a message of {stream.name} with NaN or impossible values was left out: a good one has its time"
    )
    return stream.notice("invalid", now, message)


def silent(stream: Stream) -> Finding:
    return stream.notice("silent", stream.last, f"{stream.name} has fallen silent")


def detector_failed(stream: Stream, analysis: Analysis, error: Exception) -> Finding:
    message = (
        f"the live {analysis.name} detector failed and rests for a minute: {type(error).__name__}: {error}"
    )
    return stream.notice("detector_failed", stream.last, message, kind=analysis.name)


def no_start(label: str, markers: Sequence[tuple[float, Marker]], now: float) -> Finding:
    seen = ", ".join(list(dict.fromkeys(repr(marker.label[:40]) for _, marker in markers))[:5])
    message = f"no window opened: no marker reads {label!r} (windows.start_label)" + (
        f"; seen: {seen}" if seen else ""
    )
    return Finding("sensor", now, now, {"state": "no_start_marker", "stream": None, "message": message})


def about_plan(planner: Planner, streams: Sequence[Stream], origin: float) -> Iterator[Finding]:
    """What the sensors do not allow. Each has a key of its own, so that it is said once."""

    def missing(key: str, message: str) -> Finding:
        data = {
            "state": "missing",
            "stream": None,
            "message": f"{message}; the subject has {describe_sensors(planner.owners)}",
        }
        return Finding("sensor", origin, origin, data, key)

    unable = list(planner.unable())
    for analysis in unable:
        yield missing(analysis.name, f"{analysis.name} needs {analysis.requires}")
    if not unable and planner.idle:
        yield missing(
            "", "no analysis has its sensors (--map says where one is worn, `inspect` what is needed)"
        )
    for (location, kind), axes in _lacking_axes(planner.owners).items():
        first = next(name for name in planner.owners if split_channel(name)[:2] == (location, kind))
        names = [f"{location}_{kind}_{axis}" for axis in axes]
        message = (
            f"{location} {kind} lacks its {' and '.join(axes)} {'axes' if axes[1:] else 'axis'}, so no "
            f"built-in analysis uses it; add {' and '.join(names)}, or name the column with --map"
        )
        yield planner.owners[first].notice(
            "missing_axis", origin, message, location=location, kind=kind, channels=names
        )
    for stream in streams:
        taken = [name for name in stream.channels if planner.owners[name] is not stream]
        if taken and not stream.silent and stream.last >= planner.owners[taken[0]].first:
            message = (
                f"{stream.name} is not analysed: {planner.owners[taken[0]].name} already gives {taken[0]}"
            )
            yield stream.notice("duplicate", stream.first, message)


def _lacking_axes(channels: Iterable[str]) -> dict[tuple[str, str], str]:
    """The axes that each incomplete sensor lacks, by location and kind."""
    lacking: dict[tuple[str, str], str] = {}
    for location, kind, axis in map(split_channel, channels):
        if kind in AXES:
            lacking[location, kind] = lacking.get((location, kind), AXES[kind]).replace(axis, "")
    return {sensor: axes for sensor, axes in lacking.items() if axes}


def describe_sensors(channels: Collection[str]) -> str:
    lacks = {sensor: f" (no {' or '.join(axes)} axis)" for sensor, axes in _lacking_axes(channels).items()}
    sensors = list(group_sensors(channels))
    sensors = [(location, kind) for location, kind in sensors if kind] or sensors  # no counters or batteries
    names = [
        location if kind in ("", "emg") else f"{location} {kind}{lacks.get((location, kind), '')}"
        for location, kind in sorted(sensors, key=lambda sensor: sensor not in lacks)
    ]
    return ", ".join(names[:12]) + (" and more" if len(names) > 12 else "")
