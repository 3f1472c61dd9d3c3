import csv
import math

import pytest

from algorithms.daily import mobility_measures


def read(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_the_measures_of_mobgaps_own_test_bouts_are_mobgaps(data):
    rows = read(data / "mobilised_day" / "bouts.csv")
    bouts = [{name: float(text or "nan") for name, text in row.items()} for row in rows]
    expected = {row["measure"]: float(row["value"]) for row in read(data / "mobilised_day" / "expected.csv")}
    assert len(expected) == 26
    assert mobility_measures(bouts) == pytest.approx(expected, abs=1e-9, rel=0)


def test_a_class_of_bouts_leaves_out_its_lower_bound_and_holds_its_upper():
    measures = mobility_measures({"duration_s": seconds} for seconds in (10, 10.1, 30, 30.1, 60, 60.1))
    assert [measures[f"wb_{name}__count"] for name in ("all", "10_30", "10", "30", "60")] == [6, 2, 5, 3, 1]


def test_unknown_figures_are_left_out():
    speeds = (0.6, None, math.nan, 1.0)
    measures = mobility_measures({"duration_s": 40, "walking_speed_mps": speed} for speed in speeds)
    assert measures["wb_30__walking_speed_mps__avg"] == pytest.approx(0.8)
    assert measures["wb_30__walking_speed_mps__var"] == pytest.approx(math.sqrt(0.08) / 0.8)
    assert measures["wb_30__stride_length_m__avg"] is measures["wb_all__n_turns__sum"] is None


def test_without_bouts_counts_and_sums_are_zero_and_the_rest_is_unknown():
    for name, value in mobility_measures([]).items():
        assert value == (0 if name.endswith(("count", "sum", "_min")) else None)


def test_one_bout_has_no_variability():
    assert mobility_measures([{"duration_s": 5}])["wb_all__duration_s__var"] is None


def test_a_bout_without_a_duration_is_refused():
    with pytest.raises(ValueError, match="duration_s"):
        mobility_measures([{"cadence_spm": 100}])
