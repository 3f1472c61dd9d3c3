import json

import numpy as np
import pytest

from algorithms.tug.landmarks import PHASES
from replay.simulator import Sit, Tug
from streamer import Pipeline, load_settings
from streamer.offline.tuning.labels import find_labelled
from streamer.offline.tuning.results import config_text, summary, table
from streamer.offline.tuning.study import run_study
from tests.support.browser import chromium
from tests.support.command import kinestream
from tests.support.items import of
from tests.support.tug import performed

LATE_S = 0.3  # this lab marks everything later than the defaults do


def labelled_folder(folder, late_s):
    """Two tests of each subject, labelled late by that subject's `late_s`."""
    for number in range(2 * len(late_s)):
        chunk, truth = performed(Sit(3), Tug(speed_m_s=0.9 + 0.1 * number), Sit(3), seed=number)
        name = folder / f"s{number // 2}_{number}"
        samples = np.column_stack([np.arange(len(chunk.samples)) / chunk.rate_hz, chunk.samples])
        np.savetxt(
            f"{name}.csv", samples, "%.5f", ",", header=",".join(["time_s", *chunk.channels]), comments=""
        )
        times = np.add(truth.tugs[0].transitions, late_s[number // 2])
        rows = [f"{phase},{times[i]},{times[i + 1]}" for i, phase in enumerate(PHASES)]
        name.with_suffix(".labels.csv").write_text("\n".join(["phase,start_s,end_s", *rows]))
    return folder


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder = labelled_folder(tmp_path_factory.mktemp("tune"), [LATE_S] * 3)
    return folder, json.loads(kinestream("tune", folder, "--json", cwd=folder).stdout)


def found_with(config, worn):
    chunk, truth = performed(Sit(3), Tug(5, 1.15), Sit(3), worn=worn)
    (test,) = of(Pipeline("p", load_settings(config, ["analysis=tug"])).process(chunk), "tug")
    return np.subtract(test.data["transitions"], truth.tugs[0].transitions)


def test_the_report_compares_left_out_errors_with_the_defaults(tuned):
    _, report = tuned
    assert (report["tests"], report["subjects"], len(report["transitions"])) == (6, 3, 7)
    assert report["all_transitions"]["default"]["mean_ms"] == pytest.approx(-1000 * LATE_S, abs=30)
    assert report["all_transitions"]["tuned"]["mean_abs_ms"] < 50
    assert all(name in table(report) for name in report["transitions"])


def test_the_config_follows_the_labels_and_leaves_other_sensors_alone(tuned):
    config = tuned[0] / "tug.toml"
    assert found_with(config, ("lumbar",)) == pytest.approx([LATE_S] * 7, abs=0.08)
    assert found_with(config, ("left_thigh",)) == pytest.approx(found_with(None, ("left_thigh",)))


def test_the_plot_draws_without_a_network(tuned):
    with chromium() as tab:
        tab.page.goto((tuned[0] / "tug.html").as_uri())
        tab.page.wait_for_selector(".scatterlayer .point")
        assert tab.page.locator(".cartesianlayer .subplot").count() == 7
        assert not tab.errors and not tab.outside_requests


def test_an_earlier_config_is_never_overwritten(tuned):
    folder, _ = tuned
    before = (folder / "tug.toml").read_bytes()
    assert "tug.toml exists" in kinestream("tune", folder, cwd=folder, code=2).stderr
    assert (folder / "tug.toml").read_bytes() == before


def test_a_subject_is_scored_without_their_own_labels(tmp_path):
    study = run_study(find_labelled([labelled_folder(tmp_path, [0.0, 0.5])]), load_settings())
    assert study.tuned_errors_s.mean(axis=1) == pytest.approx([0.5, 0.5, -0.5, -0.5], abs=0.1)


def test_the_published_search_fits_cutoffs_alone(tmp_path):
    settings = load_settings(None, ["tug.method=published"])
    study = run_study(find_labelled([labelled_folder(tmp_path, [0.0, 0.0])]), settings)
    assert {(mark.level, mark.offset_s) for fit in study.fits for mark in fit.landmarks} == {(None, 0.0)}
    assert {len(curve.cutoffs_hz) for fit in study.fits for curve in fit.curves} == {2000}
    errors = summary(study)["all_transitions"]
    assert errors["tuned"]["mean_abs_ms"] < errors["default"]["mean_abs_ms"]
    (tmp_path / "tug.toml").write_text(config_text([fit.landmarks for fit in study.fits], settings.of("tug")))
    assert load_settings(tmp_path / "tug.toml").of("tug").landmark_ranks(2)[0] == study.fits[2].landmarks
