"""What is known of the person who wears the sensors."""

from dataclasses import dataclass

# From a child who has just learnt to walk to the tallest adults. Centimetres, inches and feet lie outside.
_RANGES_M = {"height_m": (0.5, 2.5), "sensor_height_m": (0.25, 1.6)}
_SENSOR_SHARES = (0.35, 0.8)  # of the body's height; the lower back lies at about 0.59


@dataclass(frozen=True)
class Person:
    """Facts that the sensors cannot tell. Each is None when it is unknown.

    Attributes:
        height_m: The body height.
        sensor_height_m: From the floor to the sensor on the lower back, while the person stands.
        timezone: An IANA name, such as "Europe/Rome".

    Raises:
        ValueError: A height is not that of a person in metres, or the two do not fit each other.

    Example:
        >>> Person(height_m=1.72)
        Person(height_m=1.72, sensor_height_m=None, timezone=None)
    """

    height_m: float | None = None
    sensor_height_m: float | None = None
    timezone: str | None = None

    def __post_init__(self) -> None:
        for key, (least, most) in _RANGES_M.items():
            value = getattr(self, key)
            if value is not None and not least <= value <= most:
                meant = f"; for {value:g} cm, write {value / 100:g}" if least <= value / 100 <= most else ""
                raise ValueError(f"{key} is in metres, from {least:g} to {most:g}, not {value:g}{meant}")
        if not heights_fit(self.height_m, self.sensor_height_m):
            raise ValueError(
                f"a sensor_height_m of {self.sensor_height_m:g} m does not fit a height of "
                f"{self.height_m:g} m: the lower back lies at about 0.6 of the height"
            )


def heights_fit(height_m: float | None, sensor_height_m: float | None) -> bool:
    """Whether one person can have both."""
    least, most = _SENSOR_SHARES
    return height_m is None or sensor_height_m is None or least <= sensor_height_m / height_m <= most
