"""Making output folders, and reading reports as their readers do."""

import base64
import contextlib
import csv
import html
import json
import re

import numpy as np

from streamer import load_settings
from streamer.pipeline import recordings
from streamer.settings.stored import deciding
from streamer.storage.folder import Folder
from streamer.storage.results import ResultsWriter, storing


def store(path, recording, *overrides):
    """Add a recording to a folder as `analyze --out` does, and return its final events."""
    settings = recordings.settings_for(recording, load_settings(None, overrides))
    with Folder(path) as folder, contextlib.closing(ResultsWriter(folder)) as results:
        results.begin(deciding(settings))
        destination = results.destination(recording.subject)
        steps = storing(destination, recording, settings, False, recordings.steps(recording, settings))
        events = [event for _, outcome in steps for event in outcome.events]
        results.add(b"".join(event.to_json() + b"\n" for event in events))
        results.finish()
    return [event for event in events if event.status == "final"]


def read_table(folder, name, tables="tables"):
    with (folder / tables / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def body(report):
    return re.search(r"<main>.*</main>", report.read_text("utf-8"), re.DOTALL)[0]


def text_of(report):
    """Its words, those in folds too, with a space in place of the tags."""
    bare = re.sub(r"<(script|svg)\b.*?</\1>|<[^>]*>", " ", body(report), flags=re.DOTALL)
    return " ".join(html.unescape(bare).split())


def panels(report, title):
    """The panels whose title holds `title`, each as the x and y of its traces by name."""
    figures = map(json.loads, re.findall(r'<script type="application/json">(.*?)</script>', body(report)))
    return [
        {trace["name"]: _coordinates(trace) for trace in panel["traces"]}
        for figure in figures
        for panel in figure["panels"]
        if title in panel["title"]
    ]


def _coordinates(trace):
    x, y = trace["x"], _values(trace["y"])
    return (x["first"] + x["step"] * np.arange(len(y)) if "first" in x else _values(x)), y


def _values(values):
    if isinstance(values, list):
        return np.array(values, dtype=float)
    steps = np.frombuffer(base64.b64decode(values["steps"]), "<u2")
    return np.where(steps == 65535, np.nan, values["low"] + values["step"] * steps)
