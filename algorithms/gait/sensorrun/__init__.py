"""SensorRUN: foot contacts from accelerometers on both shanks and the sacrum. Start with `method`."""
