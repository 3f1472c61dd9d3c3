"""Totals that go on from one stored recording of a subject to the next, when they are analysed again.

A stored recording has the totals that it began with. Those were counted with the old settings, such as a
wrong height, and an earlier release stored none.
"""

import dataclasses
import json
import math
from typing import Any

from replay.recording import Recording
from streamer.settings.loading import Settings


class CarryChain:
    """Remembers what one subject's last recording left."""

    def __init__(self) -> None:
        self._left: dict[str, Any] | None = None
        self._reached = -math.inf

    def leave(self, carry: dict[str, Any]) -> None:
        self._left = json.loads(json.dumps(carry))  # as it would have been stored

    def continued(self, recording: Recording, settings: Settings) -> Recording:
        """With the totals just counted, unless its own also hold recordings that were not analysed here.

        That is so after one that was skipped. If it comes out of order, its own are the older ones.
        """
        left, own, reached = self._left, recording.carry or {}, self._reached
        self._reached = max(reached, recording.end)
        if left is None or recording.settings is None:
            return recording
        skipped = own.get("live") != left["live"] and recording.start >= reached
        keeping_totals = {analysis.name for analysis in settings.analyses if analysis.rule().every_s}
        carried = dict(own.get("analyses") or {})
        for track, totals in left["analyses"].items():
            if track.partition("/")[0] in keeping_totals and not (skipped and carried.get(track)):
                carried[track] = totals
        return dataclasses.replace(recording, carry={**own, "analyses": carried})
