"""Raw surface EMG to binary activations, and those to the time-normalised cycles that CIMAP reads.

The detector is an envelope with a threshold, and follows no single paper. It needs the muscle to rest for
about a sixth of the signal, which is where the noise floor comes from.
"""

from algorithms.emg.cycles import cycles_between, normalise_cycles
from algorithms.emg.method import Activations, detect_activations
from algorithms.emg.settings import EmgSettings

__all__ = ["Activations", "EmgSettings", "cycles_between", "detect_activations", "normalise_cycles"]
