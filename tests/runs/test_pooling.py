"""Regions learn from each other, and each one's counts count once."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsafilter
from tsafilter.engine import generator
from tsafilter.models.simulation import Truth, simulate_epidemic
from tsafilter.report import write_report
from tsafilter.runs.run_and_update import stored_options
from tsafilter.runs.saved_fit import SavedFit
from tsafilter.runs.settings import load_config

TOGETHER = np.interp(np.arange(84), [0, 25, 50, 65], [0.85, 1.35, 1.35, 0.7])
APART = np.interp(np.arange(84), [0, 25, 50, 60], [0.85, 1.1, 1.1, 1.6])


@pytest.fixture(scope="module")
def counts():
    """All turn down together, but for El Paso. San Angelo has too few patients to show it by itself."""
    tables = [
        simulate_epidemic(
            tsafilter.load_region(code),
            APART if code == "I" else TOGETHER,
            first,
            load_config(None),
            Truth(steps_per_day=1),
            generator(code),
        ).assign(date=pd.date_range("2021-01-01", periods=84), region=code)
        for code, first in {"E": 60, "I": 12, "K": 0.3, "O": 20, "P": 30, "Q": 50}.items()
    ]
    return pd.concat(tables)[["date", "region", "admissions", "census"]]


@pytest.fixture(scope="module")
def pooled(counts):
    return tsafilter.run(counts, regions="I,K,O,Q", effort="quick", jobs=1)


def test_a_small_region_learns_the_common_course_and_one_that_goes_its_own_way_is_seen(counts, pooled):
    alone = tsafilter.run(
        counts, regions="K", effort="quick", jobs=1, config={"inference": {"pooled": False}}
    )
    errors = [
        np.abs(each.estimates.query("quantity == 'rt' and region == 'K'")["median"] - TOGETHER).mean()
        for each in (pooled, alone)
    ]
    assert errors[0] < 0.7 * errors[1]
    chances = pooled.summary.set_index("region")["p_decline"]
    assert chances["I"] < 0.3 and chances["K"] > 0.7


def test_a_regions_numbers_do_not_depend_on_which_others_are_run(counts, pooled):
    one = tsafilter.run(counts, regions="K", effort="quick", jobs=1).summary
    pd.testing.assert_series_equal(one.iloc[0], pooled.summary.iloc[1], check_names=False)


def test_the_first_day_changes_neither_todays_trend_nor_what_people_are_used_to(counts, pooled):
    later = tsafilter.run(counts, regions="Q", start="2021-02-20", effort="quick", jobs=1)
    found = []
    for each in (pooled, later):
        fit = SavedFit.load(each, "Q")
        drawn = fit.redraw(200, ("again",))
        unusual = fit.model().drift.unusual(drawn.end["walks"], drawn.end["prevalence"])
        found.append([np.median(drawn.paths["rt"][-1]), np.median(unusual)])
    assert np.abs(np.diff(found, axis=0)[0] / [0.04, 0.4]).max() < 1


def test_feedback_always_moves_a_pooled_rt_and_immunity_only_after_the_counts_end(pooled):
    model = SavedFit.load(pooled, "Q").model()
    drift, walks = model.drift, np.zeros((len(model.drift.walks), 2), np.float32)
    walks[drift.index["usual"]] = np.log(1000)

    def log_r(day, prevalence, share_left):
        following = drift.expected(walks, np.float32(prevalence), np.float32(share_left), day)
        return np.log(drift.rates(following, SavedFit.load(pooled, "Q").parameters, day)["beta"] * share_left)

    for day, moved in ((83, False), (84, True)):
        assert (np.diff(log_r(day, [1000, 5000], [1, 1])) < -0.005).all()
        assert (np.diff(log_r(day, [1000, 1000], [1, 0.8])) < -0.005) == moved


def test_a_run_stored_before_a_setting_existed_gets_its_own_virus_value(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "stored/run_format_2", tmp_path / "run")
    record = json.loads((folder / "run.json").read_text())
    record["settings"]["pathogen"], record["settings"]["config"]["dynamics"]["depletion_days"] = "flu", 30
    (folder / "run.json").write_text(json.dumps(record))
    dynamics = stored_options(tsafilter.Run(folder)).config.dynamics
    assert (dynamics.depletion_days, dynamics.relaxation) == (30, 1)


def test_a_saved_fit_keeps_what_it_learned_from_the_others(pooled):
    again = np.median(SavedFit.load(pooled, "K").redraw(200, ("again",)).paths["rt"], axis=1)
    stored = pooled.estimates.query("quantity == 'rt' and region == 'K'")["median"]
    assert np.abs(again - stored).mean() < 0.03


def test_the_total_is_as_unsure_of_infections_as_its_regions_and_its_future_is_correlated(pooled):
    summary = pooled.summary.set_index("region")
    spans = np.log(summary["cumulative_incidence_hi"] / summary["cumulative_incidence_lo"])
    assert 2 * 1.96 * 0.3 * 0.9 < spans["all"] < 2 * 1.96 * 0.3 * 1.1
    variances = {
        code: float(pooled.posterior(code)["predictions"]["beds_needed"][0, :, -1].var())
        for code in summary.index
    }
    assert variances.pop("all") > 1.05 * sum(variances.values())


def test_a_stored_run_of_format_3_opens_with_its_icu_and_its_shared_movement(tmp_path):
    saved = tsafilter.Run(
        shutil.copytree(Path(__file__).parents[1] / "stored/run_format_3", tmp_path / "run")
    )
    series = SavedFit.load(saved, "K").series
    assert saved.record["format_version"] == 3 and series.observed("icu_census") and series.shared is not None
    again = tsafilter.loglik(saved, "K", particles=500, replicates=2, jobs=1)["loglik"][0]
    assert again == pytest.approx(saved.summary["loglik"][0], abs=1.5)
    write_report(saved)
