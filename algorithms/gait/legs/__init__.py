"""Foot contacts from a gyroscope on a shank or a foot. Start with `method`."""
