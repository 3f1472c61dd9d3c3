"""The methods, on plain arrays: one sub-package each (`dynamos`, `gait`, `tug`, `emg`, `cimap`).

Everything here works in m/s² with gravity, rad/s and seconds. Only the names in a package's `__all__`
are public.
"""

from algorithms.dsp.signal import Signal

__all__ = ["Signal"]
