"""What is known of the person who wears the sensors."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Person:
    """Facts that the sensors cannot tell. Each is None when it is unknown.

    `height_m` is the body height, and `sensor_height_m` the distance from the floor to the sensor on the
    lower back while the person stands. `timezone` is an IANA name, such as "Europe/Rome".
    """

    height_m: float | None = None
    sensor_height_m: float | None = None
    timezone: str | None = None
