"""The replay of a run's draws against the epidemics behind them, and the slope against a known one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.reopening.conftest import fitted
from tsafilter.engine import lane_keys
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
        model.step(state, parameters, day, lane_keys(rng, len(state["beta"])), multiplier)
        true = {"immune": state["counts"][RECOVERED].sum(axis=0), "deaths": state["died"]}
        true["icu_census"] = model.needs(state)["icu_beds_needed"]
        rows.append({name: (state | true)[name].copy() for name in (*PATHS, "immune")})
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
    courses = replay.courses(np.array([np.ones(80), lowered])[:, None])
    for name, days in {"census": 1, "icu_census": 5, "deaths": 20}.items():
        actual, other = courses[name]
        np.testing.assert_allclose(actual, replay.paths[name])
        np.testing.assert_allclose(other[:, :30], actual[:, :30])
        assert other[:, -days:].sum() == pytest.approx(truth.paths[name][:, -days:].sum(), rel=0.1)
        assert other[:, -days:].sum() < 0.75 * actual[:, -days:].sum()


def test_a_draws_factor_on_infections_changes_its_immune_and_not_its_patients():
    plain, lowered = epidemics("Q", 400.0, np.ones(40)), np.array([np.ones(40), np.full(40, 0.8)])[:, None]
    scaled = replace(
        plain,
        paths=plain.paths | {name: 3 * plain.paths[name] for name in ("infections", "prevalence")},
        factor=3,
    )
    np.testing.assert_allclose(scaled.courses(lowered)["census"], plain.courses(lowered)["census"], rtol=1e-6)
    np.testing.assert_allclose(scaled.immune_on(DATES[20]), 3 * plain.immune_on(DATES[20]), rtol=0.05)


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


def test_a_run_gives_the_what_if_on_its_own_beta_and_brings_its_deaths(counts, quick, truth, tmp_path):
    result = reopen(fitted(counts, tmp_path), config=quick)
    found = result.filter_effects.set_index(["scenario", "measure"])["median"]
    for key, effect in true_effects(truth).items():
        assert found[key] == pytest.approx(effect, rel=0.5)
    last = result.filter_counterfactuals.query("scenario == 'actual' and quantity == 'deaths'").iloc[-1]
    dead = counts["cumulative_deaths"].iloc[-1]
    assert (last["date"], last["median"]) == (counts["date"].iloc[-1], pytest.approx(dead, rel=0.15))
    assert result.observed["deaths"].iloc[-1] == dead
