"""Moving a device's time since boot onto Unix time."""

from replay.timing.unix_time import SET_CLOCK_FROM_S

_REORDERED_S = 2.0
_REMEMBER_EVERY_S = 60.0


class UptimeClocks:
    """One offset per device, fixed by its first message and again when its clock restarts.

    `offsets` holds all that must survive a crash. Per device: the offset, the one before it, and a stamp of
    the last minute. It changes only that often, so it is cheap to keep stored.
    """

    def __init__(self, most_devices: int) -> None:
        self.offsets: dict[str, list[float]] = {}
        self._latest: dict[str, float] = {}
        self._most_devices = most_devices

    def offset(self, device: str, t: float, arrival: float) -> float:
        """What to add to the stamps of a message whose newest stamp is `t` seconds."""
        if t >= SET_CLOCK_FROM_S:  # a date, even if in a smaller unit than was declared
            return 0.0
        if device not in self.offsets:
            while len(self.offsets) >= self._most_devices:
                oldest = next(iter(self.offsets))
                del self.offsets[oldest]
                self._latest.pop(oldest, None)
            self.offsets[device] = [arrival - t, arrival - t, t]
        known = offset, earlier, remembered = self.offsets[device]
        latest = self._latest.get(device, remembered)
        lateness = arrival - (t + offset)
        if abs(t - latest) > _REORDERED_S:
            if abs(arrival - (t + earlier)) < min(abs(lateness), _REORDERED_S):
                offset, earlier = earlier, offset  # what looked like a restart was one wild stamp
            # A redelivery steps back too, but after a restart a stamp seems as late as the clock was old.
            elif t < latest and lateness > latest / 2:
                offset, earlier = arrival - t, offset
        self._latest[device] = t
        if offset != known[0] or abs(t - remembered) > _REMEMBER_EVERY_S:
            del self.offsets[device]  # to the end, so that the longest silent is forgotten first
            self.offsets[device] = [offset, earlier, t]
        return offset
