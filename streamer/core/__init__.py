"""The deterministic core: items in, events and closed windows out. It does no I/O and reads no clock."""
