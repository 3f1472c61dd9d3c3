"""What a sensor's channels are called, where it is worn, its units, and what can be wrong with it."""
