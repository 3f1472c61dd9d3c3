"""The time of recordings: a file's stamps onto a regular grid, and the pace and faults of a replay."""
