"""What the wall clock causes: each cause becomes a marker, and is journalled like any other."""

import logging
import math
import statistics
import time

from streamer.core.live_stage import IDLE, RENEW, SILENCE
from streamer.runtime.lifetime import IDLE_S, OVERLOAD, UNSAMPLED_S, renewal_due
from streamer.runtime.processor import Processor
from streamer.runtime.subject import LiveSubject

log = logging.getLogger(__name__)

TICK_S = 0.25
_EVICT_S = 3600.0
_LAG_S = 2.0
_REMIND_S = 30.0


class SilenceMonitor:
    """Ends the recordings of subjects who have fallen silent, unless it is we who are behind.

    Sources add the time they spend on input to `busy_s`. `lag_s` is how far we run behind the senders.
    """

    def __init__(self, processor: Processor) -> None:
        self.busy_s = self._busy_before_s = 0.0
        self.load = 0.0
        self.lag_s = 0.0
        self._processor = processor
        self._ticked = time.monotonic()
        self._lag_said = -math.inf

    def tick(self, listening_to_broker: bool) -> None:
        processor, now = self._processor, time.monotonic()
        elapsed, self._ticked = max(now - self._ticked, 1e-6), now
        self.load, self._busy_before_s = min((self.busy_s - self._busy_before_s) / elapsed, 1.0), self.busy_s
        overloaded = self.load > OVERLOAD or processor.backed_up
        # When we are behind, a quiet subject's messages may only be waiting their turn.
        counted = min(elapsed, 2 * TICK_S) * (0.1 if overloaded else 1.0)
        # Nothing is deferred beyond a tick, and only the detectors can tell who is at rest.
        processor.run_deferred()
        lags = []
        for subject in list(processor.subjects.values()):
            if subject.heard:
                subject.heard, subject.quiet_s = False, 0.0
                lags.append(self._lag(subject, now))
                if recording := subject.recording:
                    recording.age_s += elapsed
                    if renewal_due(subject.live, recording.age_s, processor.settings.storage.recording_s):
                        processor.mark(subject.name, RENEW)
            elif listening_to_broker or not subject.via_broker:
                subject.quiet_s += counted
                self._mind_silence(subject)
        self.lag_s = statistics.median(lags) if lags else 0.0
        if overloaded and self.lag_s > _LAG_S and now - self._lag_said >= _REMIND_S:
            self._lag_said = now
            log.warning(
                "past capacity: the lag behind the senders is %.1f s, and the broker holds the rest",
                self.lag_s,
            )
        processor.throttle.flush(when_due=True)

    def _lag(self, subject: LiveSubject, now: float) -> float:
        """How much later than at their best this subject's samples are being handled."""
        before, subject.head = subject.head, subject.live.head
        if subject.head == -math.inf or subject.head < before:  # a new axis
            subject.least_delay_s = math.inf
            return 0.0
        delay = now - subject.head
        subject.least_delay_s = min(subject.least_delay_s + 1e-3 * TICK_S, delay)  # clocks drift
        subject.lag_s = delay - subject.least_delay_s
        return subject.lag_s

    def _mind_silence(self, subject: LiveSubject) -> None:
        processor, live = self._processor, subject.live
        if subject.recording is None:
            if subject.quiet_s > _EVICT_S and processor.may_evict(subject):
                del processor.subjects[subject.name]
        elif subject.quiet_s >= (processor.settings.windows.silence_s if live.streams else UNSAMPLED_S):
            processor.mark(subject.name, SILENCE)
            subject.least_delay_s = math.inf
        elif subject.quiet_s >= IDLE_S and live.waiting:
            processor.mark(subject.name, IDLE)
