"""Where `run` analyses its closed windows. Start with `placement.py`."""
