"""The level above which the wrist moves: a share of the maximum, with a floor, and with knocks left out."""

from collections.abc import Iterable

from algorithms.dynamos.settings import DynamosSettings

# A knock rings through the filter as up to three peaks; it takes one more to see that it stands out.
ENOUGH_PEAKS = 4
_USUAL_QUANTILE = 0.8  # of the peaks: the usual large one, against which `knock_ratio` measures


def threshold(maximum: float, settings: DynamosSettings) -> float:
    """The level above which a signal with this maximum is movement."""
    if maximum <= settings.min_peak_rad_s:
        return settings.min_peak_rad_s
    return max(settings.threshold_ratio * maximum, settings.floor_rad_s)


def usual_maximum(peaks: Iterable[float], settings: DynamosSettings) -> float:
    """The highest peak that does not tower over the other high ones."""
    ranked = sorted(peaks)
    if len(ranked) < ENOUGH_PEAKS:
        return max(ranked, default=0.0)
    limit = settings.knock_ratio * ranked[int(_USUAL_QUANTILE * (len(ranked) - 1))]
    return next(peak for peak in reversed(ranked) if peak <= limit)
