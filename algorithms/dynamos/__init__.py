"""DynAMoS: upper-limb movements from a wrist gyroscope (Dotti et al., Sensors 24(18):6119, 2024).

    movements = dynamos(preprocess(gyroscope_rad_s, fs))

Intervals are n×2 arrays of 0-based onset and offset samples, both part of the movement.
"""

from algorithms.dynamos.correction import ints_correction
from algorithms.dynamos.method import dynamos, intervals, preprocess
from algorithms.dynamos.settings import DynamosSettings

__all__ = ["DynamosSettings", "dynamos", "intervals", "ints_correction", "preprocess"]
