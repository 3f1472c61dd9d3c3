import math

import pytest

from algorithms.sensors.units import unit_scale


@pytest.mark.parametrize(
    ("kind", "scale", "spellings"),
    [
        ("acc", 1, ["m/s^2", "m/s²", "m·s⁻²", "m/s/s", "meters per second squared", ""]),
        ("acc", 9.80665, ["g", "G"]),
        ("acc", 0.00980665, ["mg", "mG", "milli-g"]),
        ("gyr", 1, ["rad/s", "radians per second", "rad s-1"]),
        ("gyr", math.pi / 180, ["deg/s", "°/s", "º/s", "dps", "degrees/sec", "Â°/s", "¡/s"]),
        ("gyr", 0.002, ["0.002", "2e-3"]),
        ("emg", 1e-6, ["uV", "µV", "microvolts"]),
        ("emg", 1, ["V", "a.u."]),
        ("time", 1e-3, ["ms", "msec", "milliseconds"]),
        ("mag", 1, ["uT"]),
    ],
)
def test_spellings(kind, scale, spellings):
    assert [unit_scale(kind, unit) for unit in spellings] == pytest.approx([scale] * len(spellings))


@pytest.mark.parametrize(("kind", "unit"), [("acc", "counts"), ("acc", "m/s"), ("gyr", "g"), ("time", "m/s")])
def test_an_unknown_unit_is_named(kind, unit):
    with pytest.raises(ValueError, match=f"{kind} unit '{unit}'"):
        unit_scale(kind, unit)
