import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster

from algorithms.cimap import CimapSettings, cimap, cluster_cycles
from algorithms.cimap.dendrogram import candidate_cuts
from replay.cimap_tables import read_activation_table
from tests.support.emg import EARLY, LATE, jittered


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("Dataset.csv", "Dataset_Output_CIMAP.csv"),
        ("warped_1.csv.gz", "warped_1.expected.csv"),
        ("warped_2.csv.gz", "warped_2.expected.csv"),
    ],
)
def test_codes_equal_the_authors(data, table, expected):
    result = cimap(read_activation_table(data / "cimap" / table))
    rows = [",".join([label, *patterns.codes]) for label, patterns in result.muscles.items()]
    assert sorted(rows) == sorted((data / "cimap" / expected).read_text().split())


def test_the_three_cuts():
    steps = [1, 1, 1, 1, 1, 1, 1, 1, 1, 4, 1, 1, 1, 1, 1, 1, 1, 2, 9, 12]
    # The upper half has mean 3.09 and sd 3.83; the smoothed steps rise all through the last fifth.
    assert candidate_cuts(np.cumsum([0, *steps]), CimapSettings()) == (10, 19, 18)


def test_principal_activations_are_what_the_significant_prototypes_share():
    cycles = [EARLY] * 20 + [LATE] * 15 + [((35, 45), (50, 58))] * 2 + [((5, 95),)] * 3
    patterns = cluster_cycles({"TA_L": cycles}).muscles["TA_L"]
    assert [(c.prototype_percent, c.cycles, c.significant) for c in patterns.clusters[:2]] == [
        (EARLY, 20, True),
        (LATE, 15, True),
    ]
    assert not patterns.clusters[2].significant
    assert patterns.principal_activations_percent == ((20, 30), (70, 80))
    assert patterns.codes[-3:] == ("010000",) * 3
    assert patterns.reason is None


def test_sides_are_clustered_together_and_judged_apart():
    left, right = cluster_cycles({"TA_L": [EARLY] * 6, "TA_R": [LATE] * 6}).muscles.values()
    assert (left.side, left.principal_activations_percent) == ("left", EARLY)
    assert (right.side, right.principal_activations_percent) == ("right", LATE)
    assert set(left.codes).isdisjoint(right.codes)


def test_identical_cycles_are_one_cluster():
    patterns = cluster_cycles({"biceps": [EARLY] * 10}).muscles["biceps"]
    assert patterns.codes == ("020001",) * 10
    assert (patterns.side, patterns.principal_activations_percent) == (None, EARLY)


def test_a_result_can_be_had_again_from_its_own_activations():
    first = cluster_cycles({"TA_L": jittered(EARLY, 20) + jittered(LATE, 20)})
    again = cluster_cycles({"TA_L": first.muscles["TA_L"].activations_percent})
    assert again.muscles == first.muscles
    (tree,) = again.dendrograms["TA"]
    assert (fcluster(tree.linkage, tree.cut_height, "distance") == tree.labels).all()


def test_cycles_always_on_or_off_are_left_out_and_counted():
    patterns = cluster_cycles({"TA_L": [(), EARLY, [(0.1, 99.5)], [(40, 42)], LATE]}).muscles["TA_L"]
    assert (patterns.cycle_indices, patterns.cycles_always_off, patterns.cycles_always_on) == ((1, 4), 2, 1)


@pytest.mark.parametrize(
    ("cycles", "reason"),
    [
        ([], "no cycles"),
        ([EARLY] * 9, "too few cycles: 9"),
        ([()] * 12, "always off"),
        ([[(0.1, 100)]] * 12, "always on"),
        ([[(10, 30)]] * 10 + [[(60, 80)]] * 10, "do not overlap"),
    ],
)
def test_no_principal_activations_come_with_a_reason(cycles, reason):
    patterns = cluster_cycles({"TA_L": cycles}).muscles["TA_L"]
    assert not patterns.principal_activations_percent
    assert reason in patterns.reason


def test_bad_samples_name_their_row():
    with pytest.raises(ValueError, match="TA_R: activations must be 0 or 1"):
        cimap({"TA_L": np.ones(1000), "TA_R": np.full(1000, 2)})


@pytest.mark.parametrize("bad", [{"min_cycles": 3}, {"smoothing_points": 4}, {"short_gap_percent": -1}])
def test_senseless_settings_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        CimapSettings(**bad)
