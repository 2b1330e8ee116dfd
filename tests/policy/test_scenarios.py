"""Scenarios on the filter's own model, against its forecast and its laws."""

import datetime
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import tsafilter
from tests.documents import ROOT
from tsafilter.forecast.projection import project
from tsafilter.inference.state_space import select
from tsafilter.policy import Policy, ScenarioSet, evaluate, scenarios
from tsafilter.policy.evaluation.outcomes import follow
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.simulation import Simulation
from tsafilter.policy.search.thresholds import Course
from tsafilter.policy.settings import NewVariants
from tsafilter.policy.simulators.new_variants import Arrivals
from tsafilter.runs.saved_fit import SavedFit
from tsafilter.scenario_sets.response import past_response
from tsafilter.signals.reported_count import ReportedCount

HALVING = [{"name": "open", "cost": 0, "reduction": 0.2}, {"name": "shut", "cost": 1, "reduction": 0.6}]


def many(source, lanes, copies):
    return replace(source, draws=select(source.draws, np.tile(lanes, copies)))


def first_infections(source, stage, config):
    """By scenario, on a first day in this stage."""
    simulator = Problem.pose(source, {"stages": HALVING} | config, days=1).simulator
    state = simulator.start(lanes := np.arange(2 * source.count))
    simulator.advance(state, 0, np.full(len(lanes), stage))
    return state["infections"]


def responding(source, response):
    return replace(source, draws=source.draws | {"response": np.full(2 * source.count, response, np.float32)})


@pytest.mark.parametrize("stage", ["blue", "red"])
def test_with_no_change_of_stage_they_are_the_forecast_in_median_and_spread(run, drawn, stage):
    source, fit = many(drawn, np.arange(200), 20), SavedFit.load(run, "O")
    end = {name: source.draws[name] for name in source.filter_model.state}
    theirs = project(fit.model(), fit.parameters, end, 28, ("independent",))
    ours = follow(Problem.pose(source, days=28, current_stage=stage), Course()).daily
    for name, needed in (("census", "beds_needed"), ("icu_census", "icu_beds_needed")):
        bands = (np.quantile(each[6::7], [0.05, 0.5, 0.95], axis=1) for each in (ours[name], theirs[needed]))
        np.testing.assert_allclose(*bands, rtol=0.08)


def test_a_stage_scales_transmission_and_peoples_own_response_is_not_counted_again(drawn):
    def ratio(response):
        source = responding(drawn, response)
        return first_infections(source, 1, {}).sum() / first_infections(source, 0, {}).sum()

    # Relaxed people leave the stage its whole effect, careful ones a part, and very careful ones none.
    assert [ratio(0.3), ratio(np.log(0.7) / 0.955), ratio(-2)] == pytest.approx(
        [0.5, 0.5 / 0.7, 1], abs=0.015
    )


def test_the_response_is_the_part_of_transmission_that_feedback_makes(drawn):
    def after_a_month(feedback):
        fit = drawn.filter_model
        dynamics = fit.options.config.dynamics.model_copy(
            update={"feedback": feedback, "baseline_adaptation": 0}
        )
        options = fit.options.model_copy(
            update={"config": fit.options.config.model_copy(update={"dynamics": dynamics})}
        )
        about = drawn.about.model_copy(update={"model": fit.model_copy(update={"options": options})})
        problem = Problem.pose(responding(replace(drawn, about=about), 0), days=30)
        state = Simulation(problem, problem.candidates([Course()]), np.arange(200)).finish().state
        return np.log(state["model_beta"]), state["response"]

    (careful, response), (careless, _) = after_a_month(0.01), after_a_month(1e-9)
    assert abs(response.mean()) > 0.03
    assert (careful - careless).mean() == pytest.approx(response.mean(), rel=0.25)


def test_a_steady_rise_meets_the_response_that_its_equations_give(run):
    fit = SavedFit.load(run, "O")
    dynamics, rising = fit.options.config.dynamics, 1000 * np.exp(0.01 * np.arange(900))[:, None]
    responses = past_response(fit.model().drift, fit.parameters, rising)
    unusual = 0.01 * dynamics.feedback_days
    assert responses[-1, 0] == pytest.approx(
        -dynamics.feedback * unusual / (1 - dynamics.transmission_persistence), rel=1e-3
    )


def test_a_stage_that_has_just_begun_keeps_its_effect_while_the_filters_noise_fades(drawn):
    source, as_of = responding(drawn, 0), drawn.about.as_of
    history = {as_of - datetime.timedelta(200): 0, as_of: 1}
    simulator = Problem.pose(
        source, {"stages": HALVING, "stage_history": history, "new_variants": {"a_year": 0}}
    ).simulator
    state, shut = simulator.start(np.arange(5)), np.ones(5, int)
    first, last = (
        simulator._multiplier(state, day, shut, simulator._luck_on(day, False)).mean() for day in (0, 300)
    )
    assert (first, last) == pytest.approx((0.97, 0.5), abs=0.01)


def test_cocooning_and_stated_variants_act_on_the_model(drawn):
    source = responding(drawn, 1)
    stages = [HALVING[0], {"name": "shut", "cost": 1, "reduction": 0.2, "cocooning": 0.99}]
    ratio = first_infections(source, 1, {"stages": stages}).sum() / first_infections(source, 0, {}).sum()
    assert 0.7 < ratio < 0.85  # About a quarter of the infected are protected people.
    usual, severe = (
        follow(Problem.pose(source, {"conditions": {"variants": variants}}, days=2), Course())
        .daily["admissions"][1]
        .sum()
        for variants in ([], [{"severity": 1.5, "midpoint": "2019-01-01"}])
    )
    assert 1.25 < severe / usual < 1.55


def test_triggers_start_from_the_reported_week_and_see_the_filters_reporting_noise(drawn):
    np.testing.assert_array_equal(drawn.draws["recent_admissions"][:, 0], drawn.observed["admissions"][-7:])
    simulator = Problem.pose(many(drawn, np.array([0]), 20_000), days=1).simulator
    simulator.advance(state := simulator.start(np.arange(20_000)), 0, np.ones(20_000, int))
    law = ReportedCount(state["model_admissions"], state["model_admissions_overdispersion"], 0.01)
    assert stats.ks_2samp(state["admissions"], law.sample(np.random.default_rng(1))).statistic < 0.02


def test_variants_arrive_at_the_stated_rate_and_take_weeks_to_tell():
    arrivals = Arrivals(NewVariants(a_year=2, transmissibility=1.5), 365, 2000, 2, 1)
    counts = (arrivals.days < 365).sum(axis=0)
    assert np.bincount(counts)[:5] / 4000 == pytest.approx(stats.poisson.pmf(range(5), 2), abs=0.02)
    assert np.median(arrivals.factors(364)[(counts == 1) & (arrivals.days[0] < 200)]) == pytest.approx(
        1.5, abs=0.04
    )
    assert np.quantile(arrivals.factors(21), 0.99) < 1.04


def test_a_path_is_the_same_whatever_shares_its_simulation(drawn):
    problem, policies = Problem.pose(drawn, days=40), [Policy((2, 5, top)) for top in (10, 30, 90)]
    lanes = problem.scenarios("test")[::-7]
    together = Simulation(problem, problem.candidates(policies), lanes).finish()
    for row, each in enumerate(policies):
        alone = follow(problem, each).daily["icu_census"][:, lanes].max(axis=0)
        assert together.booked("peak")[row].tolist() == alone.tolist()


def test_the_halves_share_no_state_and_the_seed_decides(run, drawn):
    states = [lane.tobytes() for lane in np.moveaxis(drawn.draws["counts"], -1, 0)]
    assert not set(states[:100]) & set(states[100:])
    assert scenarios(run, "O", count=100, jobs=1).to_xarray().identical(drawn.to_xarray())


def test_a_set_comes_back_whole(drawn, yang, tmp_path):
    for made in (yang, drawn):
        made.save(tmp_path / "set.nc")
        loaded = ScenarioSet.load(tmp_path / "set.nc")
        assert loaded.about == made.about
        assert loaded.to_xarray().identical(made.to_xarray())
    ours, theirs = (follow(Problem.pose(each, days=9), Policy((5, 9, 20))).daily for each in (drawn, loaded))
    np.testing.assert_equal(ours, theirs)


def test_a_set_of_format_1_evaluates_as_it_did_in_the_release(stored):
    test = evaluate(stored, (10, 20, 40), days=60, icu_capacity=80, config={"stresses": []}).record["test"]
    assert (test["expected_cost"], test["p_exceed"], test["deaths"]["mean"]) == pytest.approx(
        (85884.45, 0.85, 69.7), rel=0.02
    )


def test_a_set_of_format_2_still_opens_and_projects_as_its_run_did():
    source = ScenarioSet.load(Path(__file__).with_name("simulated_scenarios_v2.nc"))
    census = follow(Problem.pose(source, days=14), Course()).daily["census"]
    assert np.median(census[[0, -1]], axis=1) == pytest.approx([155, 143], rel=0.12)


@pytest.mark.parametrize(("version", "region"), [(1, "K"), (2, "CO")])
def test_runs_of_earlier_formats_give_scenarios_that_start_where_they_ended(tmp_path, version, region):
    run = tsafilter.Run(shutil.copytree(ROOT / f"tests/stored/run_format_{version}", tmp_path / "run"))
    census = follow(
        Problem.pose(scenarios(run, region, count=50, jobs=1), days=1, bed_capacity=900), Course()
    ).daily["census"]
    assert np.median(census) == pytest.approx(
        np.median(run.posterior(region)["predictions"]["beds_needed"][0, :, 0]), rel=0.3
    )
