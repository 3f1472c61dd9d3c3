"""The methods, on plain arrays: one sub-package each (`dynamos`, `gait`, `tug`, `emg`, `cimap`).

To learn a method, start with its `method.py`, which names the sensors, the paper and the steps. The
mathematics that methods share is in `dsp`, and what is known of channels and units in `sensors`.

Everything here works in m/s² with gravity, rad/s and seconds. Only the names in a package's `__all__`
are public.
"""

from algorithms.dsp.signal import Signal

__all__ = ["Signal"]
