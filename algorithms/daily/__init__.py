"""A day of daily life: when the sensor was worn (`wear`), and what its walks amount to (`mobility`)."""

from algorithms.daily.mobility import mobility_measures

__all__ = ["mobility_measures"]
