"""Recordings: reading them, pacing them as streams, and simulating them."""
