"""The tables, from courses whose answers are known; and what the default model assumes beyond its fit."""

import numpy as np
import pandas as pd
import pytest

from tests.reopening.test_equations import default_values
from tsafilter.reopening import held_out, tables
from tsafilter.reopening.data.sources import from_data
from tsafilter.reopening.models import mixing
from tsafilter.reopening.models.fitting import fit_model
from tsafilter.reopening.settings import load_config
from validation.reopening_truth import DATES, POPULATION, Truth, epidemic


def test_effects_are_differences_fit_by_fit_with_95_percent_intervals():
    fits = np.arange(1001.0)[:, None]
    actual = dict.fromkeys(["hospitalized", "critical", "deaths"], 5000 - 3 * fits * np.ones(3))
    rises = {"hospitalized": [0, 1, 2], "critical": [3, 0, 0], "deaths": [0, 4, 5]}
    other = {name: actual[name] + fits * rise for name, rise in rises.items()}
    effects = tables.effects({"actual": actual, "other": other}, last_fitted=1)
    order = [
        "hospitalized_at_end",
        "peak_hospitalized",
        "peak_critical",
        "deaths_by_end",
        "deaths_by_horizon",
    ]
    assert effects.query("period == 'projected'")["measure"].tolist() == [*order[1:3], order[4]]
    assert effects.set_index("measure")["median"]["peak_hospitalized_by_end"] == 500
    found = effects.set_index("measure").loc[order, ["lo95", "median", "hi95"]]
    np.testing.assert_allclose(found, np.outer([1, 2, 3, 4, 5], [25, 500, 975]))


def test_the_share_of_admissions_that_die_is_that_of_a_cohort():
    truth = Truth(2.0, np.zeros(400), infected=0)
    values = default_values(truth, 400, patients=1000, critical=0)
    dead = mixing.courses(values, np.zeros(401), POPULATION)["deaths"][0, -1]
    assert 1000 * tables.admissions_that_die(values)[0] == pytest.approx(dead, rel=1e-3)


def test_each_groups_r_is_a_column_sum_of_the_next_generation_matrix():
    values = default_values(Truth(3.0, np.zeros(2), infected=1), 2, patients=0)
    course, contacts = mixing.courses(values, np.full(3, 0.319), POPULATION), np.array([1, 3])
    matrix = values["low_contact_r"][0, 0] * np.outer(contacts * [0.681, 0.319], contacts)
    expected = [*matrix.sum(axis=0), np.linalg.eigvals(matrix).max()]
    assert [course[f"rt_{group}"][0, 0] for group in ("low", "high", "all")] == pytest.approx(
        expected, rel=1e-4
    )


def test_r_drifts_on_after_the_data(counts):
    config = load_config({"drift": 0.2})
    observed = from_data(counts, None, None, config).observed
    shares = config.schedules()["actual"].shares(pd.date_range(observed.start, periods=400))
    refit = fit_model("default", observed, shares, config, 1).replicate(0, np.random.default_rng(1))
    daily_steps = np.diff(np.log(refit["low_contact_r"][0, len(observed.dates) :]))
    assert daily_steps.std() * np.sqrt(7) == pytest.approx(0.2, rel=0.15)


def test_a_held_out_week_of_exact_counts_is_missed_by_less_than_their_average_lags(truth):
    census = epidemic(truth, "actual")["census"].round().set_axis(DATES)
    config = load_config(None)
    observed = from_data(census.rename_axis("date").reset_index(), "harris", None, config).observed
    errors = held_out.held_out_errors(observed, [DATES[-8]], ["default"], config, 1).set_index("model")
    assert errors["mse"]["default"] < ((census - census.rolling(7).mean())[-7:] ** 2).mean() / 10


def test_a_revision_lowers_the_totals_before_it_and_no_other(counts):
    totals = counts.set_index("date")["cumulative_deaths"]
    spoilt = counts.assign(cumulative_deaths=totals.mask(totals.index == "2020-06-01", 9000).to_numpy())
    revised = from_data(spoilt, None, None, load_config({"revise_deaths": True})).observed.window["deaths"]
    assert revised["2020-06-01"] == totals["2020-06-02"]
    assert (revised - totals).drop(pd.Timestamp("2020-06-01")).abs().max() == 0
