"""A subject's streams: their buffers, their health, their common time axis, and the detectors' feeds."""
