"""Gait from one sensor on the lower back. Start with `method`."""
