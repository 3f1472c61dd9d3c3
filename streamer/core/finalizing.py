"""The costly step of the final stage: an analysis' verdict on one window.

It is a pure function, and its argument and result pickle. So it can run in another process, and run again
there if that process dies.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from streamer.core.analysis import Analysis
from streamer.core.events import Event, checked, make_event, plain
from streamer.core.findings import Finding
from streamer.core.ids import fingerprint_between
from streamer.core.window import Window


class WindowJob(NamedTuple):
    """A window with its track's carry, and what goes into its events' ids. Files are made only if `shown`."""

    window: Window
    carry: Any
    epoch: float
    fingerprinted: bool
    shown: bool


@dataclass(frozen=True)
class Finalized:
    """A window's finals in order of start, which supersede nothing yet, with their findings' `keys`.

    `failure` says why there are none, and the carry then stays as it was. `files` are by event id, and
    `unsaved` says why one could not be made.
    """

    finals: Sequence[Event] = ()
    keys: Sequence[str] = ()
    carry: Any = None
    files: dict[str, dict[str, bytes]] = field(default_factory=dict)
    unsaved: str | None = None
    failure: str | None = None


Finalizer: TypeAlias = Callable[[Analysis, WindowJob], Finalized]


def finalize(analysis: Analysis, job: WindowJob) -> Finalized:
    """The finals that the window owns, or why there are none."""
    window = job.window
    try:
        found, carry = analysis.finalize(window, job.carry)
        findings = [checked(finding) for finding in found if window.owns(finding)]
        findings.sort(key=lambda finding: (finding.start, finding.key))
        carry = plain(carry)
    except Exception as error:  # a plug-in's fault must not take the subject's other events with it
        return Finalized(failure=f"{type(error).__name__}: {error}")
    finals = [_final(job, finding) for finding in findings]
    files, unsaved = _files(finals, findings) if job.shown else ({}, None)
    return Finalized(finals, [finding.key for finding in findings], carry, files, unsaved)


def span_fingerprint(window: Window, start: float, end: float) -> bytes:
    """That of the track's samples in this span. An instant has that of the half second before it."""
    return fingerprint_between(min(start, end - 0.5), end, window._pieces, window.channels)


def _final(job: WindowJob, finding: Finding) -> Event:
    window = job.window
    fingerprint = span_fingerprint(window, finding.start, finding.end) if job.fingerprinted else b""
    return make_event(
        window.subject,
        window.analysis,
        job.epoch,
        finding,
        "final",
        window.decided_at,
        window.id,
        fingerprint,
    )


def _files(
    finals: Sequence[Event], findings: Sequence[Finding]
) -> tuple[dict[str, dict[str, bytes]], str | None]:
    """The findings' files by event id, as plain names and bytes, and why any of them could not be had.

    A plug-in's mapping may make them only when asked. That happens here, so that whoever saves them runs
    none of its code, and a file that fails costs no event.
    """
    files: dict[str, dict[str, bytes]] = {}
    failure = None
    for event, finding in zip(finals, findings, strict=True):
        try:
            names = list(finding.files or ())
        except Exception as error:
            names, failure = [], f"{type(error).__name__}: {error}"
        for name in names:
            try:
                files.setdefault(event.id, {})[str(name)] = bytes(memoryview(finding.files[name]))
            except Exception as error:
                failure = f"{name!r}: {type(error).__name__}: {error}"
    return files, failure
