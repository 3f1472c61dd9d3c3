"""Surface EMG to muscle activations, and those to the cycles that CIMAP reads. Start with `method`."""

from algorithms.emg.cycles import cycles_between, normalise_cycles
from algorithms.emg.method import Activations, detect_activations
from algorithms.emg.settings import EmgSettings

__all__ = ["Activations", "EmgSettings", "cycles_between", "detect_activations", "normalise_cycles"]
