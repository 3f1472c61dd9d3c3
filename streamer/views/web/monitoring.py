"""What `/healthz` and `/metrics` say."""

import json
import time
from collections.abc import Iterator

from streamer.runtime.service import Service
from streamer.views.web.sensors import has_silent_sensor

_BEHIND_S = 10.0
_BUSY = 0.5

_COUNTERS = {
    "messages": "MQTT messages received.",
    "samples": "Samples accepted, a row of channels each.",
    "refused": "Messages and items refused.",
    "duplicates": "Repeated messages and items dropped.",
    "faults": "Times that a subject's live analysis failed and started afresh.",
}


def problems(service: Service) -> dict[str, str]:
    """What keeps the processor from doing its job, by name. A silent sensor is no fault of the processor."""
    processor, monitor, found = service.processor, service.monitor, {}
    if service.stop.is_set():
        return {"stopping": "The processor is stopping."}
    if not service.ready.is_set():
        found["starting"] = "The processor is starting."
    if service.broker and not service.broker.link.connected:
        found["broker"] = "There is no connection to the MQTT broker."
    if processor.writer and processor.writer.failure:
        found["storage"] = f"Samples are NOT being stored: {processor.writer.failure}."
    if service.disk_was_full:
        found["storage"] = "Samples are NOT being stored: the disk was full at the start."
    # While we have time to spare, a lag is the senders' own.
    if processor.backed_up or (monitor.lag_s > _BEHIND_S and monitor.load > _BUSY):
        found["lag"] = f"The processor is past capacity, {monitor.lag_s:.0f} s behind the senders."
    return found


def metrics(service: Service, version: str) -> str:
    """In Prometheus' text format. No subject is named: a series for each would grow without bound."""
    return "".join(f"{line}\n" for line in _lines(service, version))


def _lines(service: Service, version: str) -> Iterator[str]:
    processor, broker, writer = service.processor, service.broker, service.processor.writer
    now, silent_s = time.time(), processor.settings.web.silent_s
    subjects = processor.subjects.values()
    gauges: dict[str, tuple[float, str]] = {
        "healthy": (not problems(service), "1 while /healthz answers 200."),
        "lag_seconds": (service.monitor.lag_s, "How far the median subject is handled behind its sender."),
        "load_ratio": (service.monitor.load, "Share of the event loop's time spent on input."),
        "subjects": (len(subjects), "Subjects held in memory."),
        "subjects_recording": (sum(bool(each.recording) for each in subjects), "Subjects being recorded."),
        "subjects_silent": (
            sum(has_silent_sensor(each, now, silent_s) for each in subjects),
            "Subjects with a silent sensor.",
        ),
        "windows_waiting": (processor.waiting_windows, "Closed windows that await their analysis."),
        "storing": (writer is not None and writer.failure is None, "1 while samples are being stored."),
    }
    if broker:
        gauges["broker_connected"] = (broker.link.connected, "1 while connected to the MQTT broker.")
        gauges["outbox_events"] = (len(broker.outbox), "Events that the broker does not have yet.")

    yield from _family("kinestream_info", "gauge", "The version.", {f"{{version={_quoted(version)}}}": 1})
    for name, (value, meaning) in gauges.items():
        yield from _family(f"kinestream_{name}", "gauge", meaning, {"": value})
    for name, meaning in _COUNTERS.items():
        yield from _family(f"kinestream_{name}_total", "counter", meaning, {"": processor.counts[name]})
    events: dict[str, float] = {
        f"{{type={_quoted(kind)},status={_quoted(status)}}}": count
        for (kind, status), count in sorted(processor.event_counts.items())
    }
    yield from _family("kinestream_events_total", "counter", "Events emitted.", events)
    yield from _family("process_cpu_seconds_total", "counter", "CPU time used.", {"": time.process_time()})


def _family(name: str, kind: str, meaning: str, series: dict[str, float]) -> Iterator[str]:
    yield f"# HELP {name} {meaning}"
    yield f"# TYPE {name} {kind}"
    for labels, value in series.items():
        yield f"{name}{labels} {round(value, 6)}"


def _quoted(text: str) -> str:
    """A plug-in chooses its event types. For printable text, JSON's escapes are Prometheus' too."""
    return json.dumps("".join(filter(str.isprintable, text)), ensure_ascii=False)
