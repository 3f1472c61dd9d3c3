"""A plug-in that reports what its windows know of the person."""

from tests.support.command import pick

ECHO = """
import dataclasses

from streamer import Analysis, Finding, Track

class Plugin(Analysis):
    name = "echo"
    requires = "any sensor"

    def tracks(self, channels):
        return [Track("all", tuple(sorted(channels)))]

    def finalize(self, window, carry):
        return [Finding("facts", window.start, window.end, dataclasses.asdict(window.person))], carry
"""


def echoed(events, subject, key="height_m"):
    """One fact in each of a subject's windows."""
    return [event["data"][key] for event in pick(events, "facts") if event["subject"] == subject]
