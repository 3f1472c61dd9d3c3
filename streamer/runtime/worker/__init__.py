"""Where `run` analyses its closed windows and writes its recordings. Start with `placement.py`."""
