"""DynAMoS: upper-limb movements from a wrist gyroscope. Start with `method`."""

from algorithms.dynamos.correction import ints_correction
from algorithms.dynamos.method import dynamos, intervals, preprocess
from algorithms.dynamos.settings import DynamosSettings

__all__ = ["DynamosSettings", "dynamos", "intervals", "ints_correction", "preprocess"]
