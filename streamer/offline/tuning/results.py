"""A study as a table, as JSON's types, and as a config file."""

from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from typing import Any

import msgspec
import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.tug import TugSettings
from algorithms.tug.landmarks import TRANSITIONS, Landmark, Landmarks
from streamer.offline.tuning.study import Study

_RESULT_VERSION = 1


def summary(study: Study) -> dict[str, Any]:
    """The errors of the settings in force ("default") and of the search ("tuned"), in milliseconds."""
    errors = {"default": study.default_errors_s, "tuned": study.tuned_errors_s}
    return {
        "v": _RESULT_VERSION,
        "tests": len(study.default_errors_s),
        "tests_labelled": study.labelled,
        "subjects": study.subjects,
        "left_out": study.left_out,
        "transitions": {
            name: {
                **{which: _scores(each[:, index]) for which, each in errors.items()},
                "landmarks": [asdict(landmark) for landmark in study.fits[index].landmarks],
            }
            for index, name in enumerate(TRANSITIONS)
        },
        "all_transitions": {which: _scores(each.ravel()) for which, each in errors.items()},
        "total_time": {which: _scores(each[:, -1] - each[:, 0]) for which, each in errors.items()},
    }


def _scores(errors_s: Floats) -> dict[str, int]:
    ms = errors_s * 1000
    return {
        "mean_ms": round(ms.mean()),
        "sd_ms": round(ms.std(ddof=1)),
        "mean_abs_ms": round(np.abs(ms).mean()),
    }


def table(found: dict[str, Any]) -> str:
    """A `summary` for the terminal."""
    rows = {
        **found["transitions"],
        "all transitions": found["all_transitions"],
        "total time": found["total_time"],
    }
    lines = [
        f"Tests: {found['tests']} of {found['tests_labelled']} labelled. Subjects: {found['subjects']}. "
        "Errors are found minus labelled, in ms.",
        "",
        f"{'':16}{'default':^24}{'tuned, ' + found['left_out'] + ' left out':^24}".rstrip(),
        f"{'transition':16}" + f"{'mean':>7}{'sd':>6}{'mean abs':>10} " * 2 + " tuned signals (cut-off)",
    ]
    for name, row in rows.items():
        scores = "".join(
            "{mean_ms:+7d}{sd_ms:6d}{mean_abs_ms:10d} ".format(**row[which]) for which in ("default", "tuned")
        )
        signals = ", ".join(
            f"{mark['signal']} ({mark['cutoff_hz']:.2f} Hz)" for mark in row.get("landmarks", ())
        )
        lines.append(f"{name:16}{scores} {signals}".rstrip())
    if found["all_transitions"]["tuned"]["mean_abs_ms"] >= found["all_transitions"]["default"]["mean_abs_ms"]:
        lines += ["", "Tuning did no better than the default on these recordings."]
    return "\n".join(lines)


def config_text(fitted: Sequence[Landmarks], settings: TugSettings) -> str:
    """The `tug` section in TOML. The landmarks in force stay, at a later rank, for other sensors."""
    lines = ["# Written by `kinestream tune`. Use it with --config.", "[tug]"]
    for setting in fields(settings):
        value = getattr(settings, setting.name)
        if isinstance(value, str | int | float) and (setting.name == "method" or value != setting.default):
            lines.append(f"{setting.name} = {_toml(value)}")
    section = "transitions" if settings.method == "adapted" else "published"
    lines += ["", f"[tug.{section}]"]
    for name, landmarks in zip(TRANSITIONS, fitted, strict=True):
        before: Landmarks = getattr(getattr(settings, section), name)
        lowest = min((landmark.rank for landmark in before), default=0)
        kept = [replace(landmark, rank=landmark.rank - lowest + 1) for landmark in before]
        lines += [f"{name} = [", *(f"    {_inline(landmark)}," for landmark in (*landmarks, *kept)), "]"]
    return "\n".join(lines) + "\n"


def _inline(landmark: Landmark) -> str:
    pairs = (f"{key} = {_toml(value)}" for key, value in asdict(landmark).items() if value is not None)
    return "{ " + ", ".join(pairs) + " }"


def _toml(value: str | float) -> str:
    """JSON writes a string or a finite number as TOML does."""
    return msgspec.json.encode(value).decode()
