"""From labelled recordings to fitted landmarks, scored on subjects that were left out."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from algorithms.dsp.signal import Floats, Signal
from algorithms.sensors.channels import AXES, sensor_channels
from algorithms.tug import Sensor
from algorithms.tug.body import align_sensors
from algorithms.tug.landmarks import TRANSITIONS
from algorithms.tug.method import find_trials
from algorithms.tug.motion import RATE_HZ
from algorithms.tug.tuning import Example, Fit, fit_transition
from replay.errors import InputError
from replay.items import Chunk
from replay.opening import open_recording
from streamer.analyses.tug.analysis import TugAnalysis
from streamer.analyses.tug.lookback import CONTEXT_S
from streamer.offline.tuning.labels import Labelled
from streamer.pipeline.recordings import on_the_axis
from streamer.settings.loading import Settings

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Study:
    """The errors (found − labelled, in seconds) have a row per test and a column per transition.

    `left_out` says what was left out in turn: "subject", or "test" where all tests are one subject's.
    """

    fits: list[Fit]
    examples: list[Example]
    default_errors_s: Floats
    subjects: int
    labelled: int
    left_out: str

    @property
    def tuned_errors_s(self) -> Floats:
        return np.column_stack([fit.left_out_s for fit in self.fits])


def run_study(recordings: Sequence[Labelled], settings: Settings) -> Study:
    """Search for each transition's landmarks. A test that is not found is left out, with a warning."""
    examples = [example for labelled in recordings for example in _examples(labelled, settings)]
    labelled = sum(len(recording.tests) for recording in recordings)
    if len(examples) < 2:
        raise InputError(f"tuning needs at least two tests, and found {len(examples)} of {labelled} labelled")
    subjects = len({example.group for example in examples})
    if subjects == 1:
        _log.warning("all tests are one subject's, so the errors do not tell how others will fare")
        examples = [example._replace(group=str(number)) for number, example in enumerate(examples)]

    method = settings.of("tug")
    try:
        fits = [fit_transition(examples, index, method) for index in range(len(TRANSITIONS))]
    except ValueError as error:
        raise InputError(str(error)) from None
    before = np.array([trial.transitions(method) - labels for trial, labels, _ in examples]) / RATE_HZ
    return Study(fits, examples, before, subjects, labelled, "subject" if subjects > 1 else "test")


def _examples(labelled: Labelled, settings: Settings) -> Iterator[Example]:
    method = settings.of("tug")
    recording = open_recording(labelled.path, settings.files)
    tracks = TugAnalysis(method).tracks(frozenset(recording.channels))
    if not tracks:
        raise InputError(f"{labelled.path}: tuning needs {TugAnalysis.requires}")
    nearby: list[list[Chunk]] = [[] for _ in labelled.tests]
    for chunk in on_the_axis(recording, settings):
        for test, chunks in zip(labelled.tests, nearby, strict=True):
            if _signal([chunk]).between(test[0] - CONTEXT_S, test[-1] + CONTEXT_S):
                chunks.append(chunk)

    for test, chunks in zip(labelled.tests, nearby, strict=True):
        body = align_sensors(_sensors(chunks, test, tracks[0].channels), method)
        labels = (np.array(test) - (body.t0 if body else 0.0)) * RATE_HZ
        trials = [found.trial for found in find_trials(body, method)] if body else []
        trial = next((one for one in trials if labels[0] < one.sequence.turn1.middle < labels[-1]), None)
        if trial is None:
            _log.warning(
                "%s: left out, as no test is found from %g to %g s", labelled.path, test[0], test[-1]
            )
        else:
            yield Example(trial, labels, labelled.subject)


def _sensors(chunks: list[Chunk], test: tuple[float, ...], wanted: tuple[str, ...]) -> dict[str, Sensor]:
    """The sensors around a test, each from its stream's longest unbroken run."""
    parts: dict[str, dict[str, Signal]] = {}
    for channels in dict.fromkeys(chunk.channels for chunk in chunks):
        runs: list[list[Chunk]] = []
        for chunk in (chunk for chunk in chunks if chunk.channels == channels):
            last = _signal(runs[-1][-1:]) if runs else None
            if last is None or last.index(chunk.t0 or 0.0) != len(last):
                runs.append([])
            runs[-1].append(chunk)
        stream = max(
            (_signal(run).between(test[0] - CONTEXT_S, test[-1] + CONTEXT_S) for run in runs), key=len
        )
        for at in {name.rsplit("_", 2)[0] for name in wanted}:
            for kind in AXES:
                names = sensor_channels(at, kind)
                if all(name in channels and name in wanted for name in names):
                    values = stream.values[:, [channels.index(name) for name in names]]
                    parts.setdefault(at, {})[kind] = Signal(values, stream.rate_hz, stream.t0)
    return {at: Sensor(**signals) for at, signals in parts.items()}


def _signal(run: list[Chunk]) -> Signal:
    return Signal(np.vstack([chunk.samples for chunk in run]), run[0].rate_hz or 1.0, run[0].t0 or 0.0)
