"""One adapter per method, between `algorithms` and the core."""
