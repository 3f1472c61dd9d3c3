"""Real recordings of the lower back."""

from dataclasses import replace

from benchmarks.validate._patient_score import people

HEALTHY, STROKE = "back_corridor/s05_t1", "back_stroke_treadmill/pp03_fixed"


def person(data, path):
    """The recording `folder/name`, with its references."""
    folder, name = path.split("/")
    (found,) = (each for each in people(data / folder) if each.name == name)
    return found


def lumbar(data, path):
    return person(data, path).trial.only("lumbar")


def between(trial, start_s, end_s):
    """That part of a trial, counted from its first sample."""
    first, stop = round(start_s * trial.rate_hz), round(end_s * trial.rate_hz)
    return replace(trial.changed(lambda _, values: values[first:stop]), t0=trial.t0 + first / trial.rate_hz)
