"""The Mobilise-D measures of a day's walking bouts, under the names that its package mobgap gives them.

A name is `<bouts>__<figure>__<statistic>`. Unlike Mobilise-D's pipeline, this drops no bout as implausible.
"""

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from algorithms.dsp.signal import Floats

_DURATIONS_S = {  # over the first, and up to the second
    "wb_all": (-math.inf, math.inf),
    "wb_10_30": (10, 30),
    "wb_10": (10, math.inf),
    "wb_30": (30, math.inf),
    "wb_60": (60, math.inf),
}
_TOTAL = "total_walking_duration_min"
MEASURES = (
    "wb_all__count",
    _TOTAL,
    "wb_all__n_raw_initial_contacts__sum",
    "wb_all__n_turns__sum",
    "wb_all__duration_s__avg",
    "wb_all__duration_s__p90",
    "wb_all__duration_s__var",
    "wb_all__cadence_spm__avg",
    "wb_all__stride_duration_s__avg",
    "wb_all__cadence_spm__var",
    "wb_all__stride_duration_s__var",
    "wb_10_30__count",
    "wb_10_30__walking_speed_mps__avg",
    "wb_10_30__stride_length_m__avg",
    "wb_10__count",
    "wb_10__walking_speed_mps__p90",
    "wb_30__count",
    "wb_30__walking_speed_mps__avg",
    "wb_30__stride_length_m__avg",
    "wb_30__cadence_spm__avg",
    "wb_30__stride_duration_s__avg",
    "wb_30__walking_speed_mps__p90",
    "wb_30__cadence_spm__p90",
    "wb_30__walking_speed_mps__var",
    "wb_30__stride_length_m__var",
    "wb_60__count",
)
_FIGURES = tuple(dict.fromkeys(name.split("__")[1] for name in MEASURES if name.count("__") == 2))


def _variability(values: Floats) -> float | None:
    return float(values.std(ddof=1) / values.mean()) if len(values) > 1 and values.mean() else None


_STATISTICS: Mapping[str, Callable[[Floats], float | None]] = {
    "sum": lambda values: round(values.sum()),
    "avg": lambda values: float(values.mean()),
    "median": lambda values: float(np.median(values)),
    "p90": lambda values: float(np.percentile(values, 90)),
    "var": _variability,
}


def mobility_measures(bouts: Iterable[Mapping[str, float | None]]) -> dict[str, float | None]:
    """The 26 Mobilise-D measures of these walking bouts.

    Args:
        bouts: Each has `duration_s`, and any of `n_raw_initial_contacts`, `n_turns`, `cadence_spm`,
            `stride_duration_s`, `walking_speed_mps` and `stride_length_m`. A figure that is missing, None or
            NaN is left out.

    Returns:
        The measures by name. One is None if no bout gives it; a `var` needs two.

    Raises:
        ValueError: A bout has no duration.

    Example:
        >>> measures = mobility_measures([{"duration_s": 12, "walking_speed_mps": 0.8}, {"duration_s": 48}])
        >>> measures["total_walking_duration_min"], measures["wb_10_30__walking_speed_mps__avg"]
        (1.0, 0.8)
    """
    table = np.array([[bout.get(name) for name in _FIGURES] for bout in bouts], dtype=float)
    figures = dict(zip(_FIGURES, table.reshape(-1, len(_FIGURES)).T, strict=True))
    if not np.isfinite(figures["duration_s"]).all():
        raise ValueError("every bout needs its duration_s")
    return {name: _measure(name, figures) for name in MEASURES}


def _measure(name: str, figures: Mapping[str, Floats]) -> float | None:
    durations = figures["duration_s"]
    if name == _TOTAL:
        return float(durations.sum()) / 60
    bouts, *figure, statistic = name.split("__")
    over, up_to = _DURATIONS_S[bouts]
    chosen = (durations > over) & (durations <= up_to)
    if not figure:
        return int(chosen.sum())
    if statistic == "sum" and not chosen.any():
        return 0
    if (*figure, statistic) == ("duration_s", "avg"):  # a few long walks would outweigh the many short ones
        statistic = "median"
    known = figures[figure[0]][chosen & np.isfinite(figures[figure[0]])]
    return _STATISTICS[statistic](known) if len(known) else None
