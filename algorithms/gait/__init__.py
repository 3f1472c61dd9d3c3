"""Foot contacts and gait metrics, by a leg's gyroscope, SensorRUN's three accelerometers or the back.

Start with `legs.method`, `sensorrun.method` or `back.method`, which find the contacts. `measure` makes the
`steps.Steps` with their metrics, and `bouts` sums those up.
"""

from algorithms.gait.legs.method import LegContacts, gyro_contacts
from algorithms.gait.sensorrun.method import SensorrunContacts, com_position, sensorrun_contacts
from algorithms.gait.sensorrun.post_analysis import Ensemble, stride_ensemble, to_world
from algorithms.gait.settings import GaitSettings, GyroSettings, SensorrunSettings

__all__ = [
    "Ensemble",
    "GaitSettings",
    "GyroSettings",
    "LegContacts",
    "SensorrunContacts",
    "SensorrunSettings",
    "com_position",
    "gyro_contacts",
    "sensorrun_contacts",
    "stride_ensemble",
    "to_world",
]
