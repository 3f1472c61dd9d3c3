"""The Timed Up and Go, split into its phases, and the activities of daily life. Start with `method`."""

from algorithms.tug.method import analyze_tug
from algorithms.tug.results import Sensor
from algorithms.tug.settings import TugSettings

__all__ = ["Sensor", "TugSettings", "analyze_tug"]
