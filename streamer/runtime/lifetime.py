"""When a live recording is nudged, ended or renewed. `run` and the fleet go by the same rules."""

from streamer.core.live_stage import LiveStage

IDLE_S = 2.0  # without samples, before what waits for stragglers is released
UNSAMPLED_S = 3600.0  # a start marker may come long before the first sample
OVERLOAD = 0.6  # of an event loop's time, spent on input
_OVERDUE = 4  # a recording that finds no moment of rest is renewed anyway at this many times its length


def renewal_due(live: LiveStage, age_s: float, recording_s: float) -> bool:
    """Only a finished recording can leave the journal, so an endless one is ended now and then."""
    share = max([age_s, *(stream.sampled_s for stream in live.streams.values())]) / recording_s
    return share >= _OVERDUE or (share >= 1 and live.at_rest and not live.waiting)
