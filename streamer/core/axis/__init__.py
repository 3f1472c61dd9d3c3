"""The time axis: it puts all of a subject's sensors on one clock, and says how far that can be trusted."""
