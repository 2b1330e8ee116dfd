"""From the filter's last day into the ward and ICU model."""

import datetime
from dataclasses import replace

import numpy as np
import pytest

from tsafilter import InputError
from tsafilter.paper_models.compartments import COMPARTMENTS, ICU, IH, R
from tsafilter.policy import Policy, ScenarioSet, scenarios
from tsafilter.policy.evaluation.outcomes import follow
from tsafilter.policy.scenario_sets.from_posterior import draw_half
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.simulation import Simulation
from tsafilter.runs.saved_fit import SavedFit
from validation.policy import held_medians

OWN_STAGES = [
    {"name": "open", "cost": 0, "reduction": 0.2, "cocooning": 0.6},
    {"name": "shut", "cost": 1, "reduction": 0.6, "cocooning": 0.9},
]


@pytest.fixture(scope="module")
def fit(run):
    return SavedFit.load(run, "O")


@pytest.fixture(scope="module")
def drawn(fit):
    return draw_half(fit, 100, 1, "train", 1, lambda share: None)


def first_day(problem):
    """The training half's counts, and the values of a first day in the current stage."""
    simulator, scenarios = problem.simulator, problem.scenarios("train")
    stages = np.full(len(scenarios), problem.config.names.index(problem.config.current_stage))
    draws = {name: values[..., scenarios] for name, values in simulator.draws.items()}
    beta = simulator.beta(0, stages, scenarios)
    return draws["counts"].astype(float, order="C"), simulator.epidemic.values(
        problem.dates[0].date(), draws, beta
    )


def test_people_and_census_are_the_same(carried, drawn):
    start = Problem.pose(carried).simulator.start(np.arange(100))
    merged = np.delete(start["counts"], [ICU, COMPARTMENTS.index("D")], axis=0)
    merged[IH] += start["counts"][ICU]
    np.testing.assert_array_equal(merged, drawn.end["counts"])
    np.testing.assert_allclose(start["census"], drawn.end["census"], atol=0.51)
    assert np.abs(start["icu_census"] - start["census"] * carried.draws["icu_share"][:100]).max() < 2


@pytest.mark.parametrize(
    "config", [{}, {"current_stage": "red"}, {"stages": OWN_STAGES, "current_stage": "shut"}]
)
def test_rt_is_the_same_from_any_current_stage(carried, drawn, config):
    problem = Problem.pose(carried, config)
    rt = problem.simulator.epidemic.reproduction_number(*first_day(problem))
    np.testing.assert_allclose(rt, drawn.paths["rt"][-1], rtol=1e-4)


def test_the_first_days_admissions_and_discharges_are_the_filters(carried, drawn, fit):
    problem, model = Problem.pose(carried), fit.model()
    (counts, values), theirs = first_day(problem), drawn.end["counts"].astype(float)
    rates = {"beta": drawn.end["beta"], "discharge_rate": 1 / drawn.end["length_of_stay"]}
    tallies = model.stepper.advance(theirs, model.values(model.days) | rates)
    problem.simulator.epidemic.advance(state := {"counts": counts}, values, None)
    np.testing.assert_allclose(state["admissions"], tallies["admissions"], rtol=1e-6)
    # Whole patients cannot give the ICU its share exactly.
    np.testing.assert_allclose(state["census"], theirs[IH].sum(axis=0), atol=0.2)


def test_a_cohort_stays_as_long_as_in_the_filter_and_spends_its_share_in_the_icu(carried):
    problem = Problem.pose(carried)
    counts, values = first_day(problem)
    counts[:R], counts[COMPARTMENTS.index("IY"), -1] = 0, 1
    state, days = {"counts": counts}, np.zeros((3, 100))
    for _ in range(400):
        problem.simulator.epidemic.advance(state, values | {"beta": 0.0}, None)
        days += [state["admissions"], state["census"], state["icu_census"]]
    np.testing.assert_allclose(days[1] / days[0], carried.draws["length_of_stay"][:100], rtol=1e-5)
    np.testing.assert_allclose(days[2] / days[1], carried.draws["icu_share"][:100], rtol=1e-5)


def test_held_transmission_projects_as_the_filter_does(run, carried):
    medians = held_medians(run, carried)
    np.testing.assert_allclose(medians["scenarios"], medians["filter"], rtol=0.1)


def test_the_halves_share_no_state_and_the_seed_decides(run, carried):
    states = [lane.tobytes() for lane in np.moveaxis(carried.draws["counts"][:IH], -1, 0)]
    assert not set(states[:100]) & set(states[100:])
    assert scenarios(run, "O", count=100, jobs=1).to_xarray().identical(carried.to_xarray())


def test_triggers_start_from_the_reported_week_and_see_reporting_noise(carried):
    np.testing.assert_array_equal(
        carried.draws["recent_admissions"][:, 0], carried.observed["admissions"][-7:]
    )
    same = {name: values[..., [0] * 8000] for name, values in carried.draws.items()}
    same |= {"reporting": np.full(8000, 3.0), "overdispersion": np.full(8000, 0.05)}
    about = carried.about.model_copy(
        update={"model": carried.about.model.model_copy(update={"outlier_share": 0})}
    )
    problem = Problem.pose(replace(carried, draws=same, about=about), days=1)
    mean = 3 * problem.simulator.epidemic.expected_admissions(*first_day(problem))[0]
    reported = follow(problem, Policy((1, 2, 3))).daily["admissions"]
    assert reported.mean() == pytest.approx(mean, rel=0.02)
    assert reported.var() == pytest.approx(mean + 0.05 * mean**2, rel=0.08)


def test_default_stages_span_each_draws_fitted_range(carried, drawn):
    blue, yellow, orange, red = Problem.pose(carried).simulator.betas[:, 0, :100]
    np.testing.assert_allclose([orange, blue], [(red + yellow) / 2, yellow + (yellow - red) / 2])
    windows = np.lib.stride_tricks.sliding_window_view(np.median(drawn.paths["beta"], axis=1), 21).mean(
        axis=1
    )
    assert [np.median(red), np.median(yellow)] == pytest.approx([windows.min(), windows.max()], rel=0.05)


def test_configured_effects_are_relative_to_the_current_stage(carried):
    betas = Problem.pose(carried, {"stages": OWN_STAGES, "current_stage": "open"}).simulator.betas
    np.testing.assert_allclose(betas[..., 0] / carried.draws["recent_beta"][0], [[1, 1], [0.5, 0.25]])
    with pytest.raises(InputError, match="--current-stage"):
        Problem.pose(carried, {"stages": OWN_STAGES})


def test_a_set_comes_back_whole(carried, yang, tmp_path):
    for made in (carried, yang):
        made.save(tmp_path / "set.nc")
        loaded = ScenarioSet.load(tmp_path / "set.nc")
        assert loaded.about == made.about
        assert loaded.to_xarray().identical(made.to_xarray())


def test_the_stored_set_still_opens_and_projects_as_it_did(stored):
    source = ScenarioSet.load(stored)
    assert (source.count, source.about.as_of, source.about.simulated) == (
        40,
        datetime.date(2020, 6, 29),
        True,
    )
    problem = Problem.pose(source)
    walk = Simulation(
        replace(problem, simulator=problem.simulator.point_forecast()),
        problem.candidates([Policy((10, 20, 40))]),
        np.array([0]),
    ).finish()
    assert (walk.book["peak"][0], walk.book["cost"][0]) == pytest.approx((85, 32720), rel=0.02)
