"""Saying which samples were analysed but not stored, as when the disk is full."""

import logging
import math
import time
from collections.abc import Mapping

from streamer.core.notices import gap
from streamer.runtime.processor import Processor
from streamer.runtime.subject import LiveSubject

log = logging.getLogger(__name__)

_REMIND_S = 30.0


class StorageMonitor:
    """Turns failed commits into log lines and `gap` events."""

    def __init__(self, processor: Processor) -> None:
        self._processor = processor
        self._said = -math.inf

    def committed(self, lost: Mapping[LiveSubject, list[float]]) -> None:
        """Keep track of what a full disk costs: `lost` has the stretch of each subject's time."""
        writer = self._processor.writer
        failure = writer.failure if writer else None
        if failure and time.monotonic() - self._said >= _REMIND_S:
            self._said = time.monotonic()
            log.error("samples are NOT being stored (%s); is the disk full? Live events go on", failure)
        elif failure is None and self._said > -math.inf:
            self._said = -math.inf
            log.warning("storing again")
            for subject in list(self._processor.subjects.values()):
                self.report_unstored(subject)
        for subject, (start, end) in lost.items():
            if subject.unstored is None:
                message = f"samples are not stored from {start:.2f} s on: {failure}"
                self._announce(subject, start, start, message)
            subject.unstored = (subject.unstored[0] if subject.unstored else start, end)

    def report_unstored(self, subject: LiveSubject) -> None:
        if subject.unstored:
            (start, end), subject.unstored = subject.unstored, None
            message = f"the samples from {start:.2f} s to {end:.2f} s were analysed but not stored"
            self._announce(subject, start, end, message)

    def _announce(self, subject: LiveSubject, start: float, end: float, message: str) -> None:
        finding = gap(None, start, end, "not_stored", message, lost_s=end - start if end > start else None)
        self._processor.emit([subject.live.notice(finding)])
