"""The Timed Up and Go, split into its phases (Nguyen et al., J NeuroEng Rehabil 12:38, 2015).

    found = analyze_tug({"lumbar": Sensor(Signal(acc_m_s2, 100.0), Signal(gyr_rad_s, 100.0))})
    found.tests[0].phases

One sensor on the lower back, the trunk or a thigh is enough, in any mounting.
"""

from algorithms.tug.method import analyze_tug
from algorithms.tug.results import Sensor
from algorithms.tug.settings import TugSettings

__all__ = ["Sensor", "TugSettings", "analyze_tug"]
