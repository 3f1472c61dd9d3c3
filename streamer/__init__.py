"""Kinestream's processor: the pipeline, its settings, and the door for new analyses.

Only the names in `__all__` are public. They load on first use, so that the command starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from streamer.core.analysis import Analysis, Detector, Tap, Track, WindowRule
    from streamer.core.events import Event
    from streamer.core.findings import Active, Close, Finding
    from streamer.core.hooks import EventType, Measure, Plot, ReportSection
    from streamer.core.person import Person
    from streamer.core.window import Window
    from streamer.pipeline.pipeline import Pipeline
    from streamer.pipeline.recordings import analyze
    from streamer.settings.loading import Settings, load_settings

__all__ = [
    "Active",
    "Analysis",
    "Close",
    "Detector",
    "Event",
    "EventType",
    "Finding",
    "Measure",
    "Person",
    "Pipeline",
    "Plot",
    "ReportSection",
    "Settings",
    "Tap",
    "Track",
    "Window",
    "WindowRule",
    "analyze",
    "load_settings",
]

_MODULES = dict.fromkeys(__all__, "core.analysis") | {
    **dict.fromkeys(("Active", "Close", "Finding"), "core.findings"),
    **dict.fromkeys(("EventType", "Measure", "Plot", "ReportSection"), "core.hooks"),
    "Event": "core.events",
    "Person": "core.person",
    "Pipeline": "pipeline.pipeline",
    "Settings": "settings.loading",
    "Window": "core.window",
    "analyze": "pipeline.recordings",
    "load_settings": "settings.loading",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'streamer' has no attribute {name!r}")
    return getattr(importlib.import_module(f"streamer.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
