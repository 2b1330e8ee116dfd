"""The replay of a run's draws against the epidemics behind them, and the slope against a known one."""

import numpy as np
import pandas as pd
import pytest

from tsafilter.inputs import load_region
from tsafilter.models.disease import RECOVERED
from tsafilter.models.hospital import HospitalModel
from tsafilter.models.observations import Series
from tsafilter.models.settings import ModelSettings
from tsafilter.reopening import reopen, smoothed_beta
from tsafilter.reopening.data.replay import PATHS, Replay
from tsafilter.reopening.settings import load_config
from validation.reopening_truth import true_effects

DATES = pd.date_range("2020-04-11", periods=500)
SCHEDULE = load_config(None).schedules()["actual"]


def epidemics(region, patients, multipliers):
    """The filter's model left to itself, with the same chance whatever the multipliers of β."""
    days, settings = len(multipliers), ModelSettings(dynamics={"feedback": 0})
    model = HospitalModel(
        load_region(region), Series.plain(np.full(days, np.nan), np.full(days, patients)), settings
    )
    parameters, rng = {name: each.value for name, each in settings.parameters}, np.random.default_rng(1)
    state, rows = model.start(parameters, 32 if days > 100 else 512, rng), []
    for day, multiplier in enumerate(multipliers):
        model.move(state, parameters | {"r0": parameters["r0"] * multiplier}, day, rng)
        rows.append(
            {name: state[name].copy() for name in PATHS} | {"immune": state["counts"][RECOVERED].sum(0)}
        )
    paths = {name: np.array([row[name] for row in rows], float).T for name in rows[0]}
    return Replay(model, parameters, paths, DATES[:days])


@pytest.mark.parametrize(("region", "patients"), [("Q", 400.0), ("K", 10.0)])
def test_the_immune_are_counted_as_people_even_after_reinfections(region, patients):
    replay = epidemics(region, patients, np.ones(500))
    for day in (20, 499):
        truth, found = replay.paths["immune"][:, day], replay.immune_on(DATES[day])
        assert np.median(np.abs(found / truth - 1)) < 0.03
    assert np.median(replay.paths["infections"].sum(axis=1) / truth) > 1.5


@pytest.mark.parametrize(("region", "patients"), [("Q", 400.0), ("K", 10.0)])
def test_a_replay_under_another_beta_is_the_epidemic_that_it_gives(region, patients):
    lowered = np.where(np.arange(80) < 30, 1, 0.75)
    replay, truth = (epidemics(region, patients, each) for each in (np.ones(80), lowered))
    actual, other = replay.courses(np.array([np.ones(80), lowered])[:, None])["hospitalized"]
    np.testing.assert_allclose(actual, replay.paths["census"])
    np.testing.assert_allclose(other[:, :30], actual[:, :30])
    assert other[:, -1].sum() == pytest.approx(truth.paths["census"][:, -1].sum(), rel=0.05)
    assert other[:, -1].sum() < 0.6 * actual[:, -1].sum()


def test_the_slopes_interval_holds_the_true_one_as_often_as_it_says():
    rng, dates = np.random.default_rng(1), DATES[:120]
    weights, held = smoothed_beta.slope_weights(SCHEDULE, dates), []
    for slope in rng.uniform(-2, 2, 1000):
        log_beta = slope * SCHEDULE.shares(dates)[1:] + np.cumsum(rng.normal(0, 0.1 / np.sqrt(7), 120)) - 3
        low, high = np.quantile(
            smoothed_beta.slopes(np.tile(log_beta, (200, 1)), weights, 0.1, rng), [0.1, 0.9]
        )
        held.append(low < slope < high)
    assert np.mean(held) == pytest.approx(0.8, abs=0.04)


@pytest.mark.parametrize("dates", [DATES[:30], DATES[35:90]])
def test_a_phase_at_the_edge_of_a_run_gives_no_slope(dates):
    assert smoothed_beta.slope_weights(SCHEDULE, dates) is None


def test_a_run_gives_the_what_if_on_its_own_beta(run, quick, truth):
    result = reopen(run, config=quick)
    row = result.filter_effects.set_index(["scenario", "measure"]).loc["no_reopening", "hospitalized_at_end"]
    assert row["median"] == pytest.approx(true_effects(truth)["no_reopening", "hospitalized_at_end"], rel=0.5)
    assert result.filter_counterfactuals["date"].max() == pd.Timestamp(result.record["end"])
