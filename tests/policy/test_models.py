"""The papers' models against their equations and their printed figures."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.policy.numpy_model import NumpyYang
from tsafilter.engine import generator
from tsafilter.paper_models.compartments import IY, PA, PY, E, S
from tsafilter.paper_models.epidemic import Epidemic
from tsafilter.paper_models.history import History
from tsafilter.paper_models.rates import icu_use, point_draws
from tsafilter.paper_models.settings import Vaccination, Variant
from tsafilter.paper_models.vaccination import Rollout
from tsafilter.paper_models.variants import Strain, Takeover
from tsafilter.policy import Policy
from tsafilter.policy.evaluation.outcomes import follow
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.simulation import Simulation
from tsafilter.scenario_sets.calibration import paper_model
from tsafilter.studies.yang.published import AUSTIN_STAGES

DATE = datetime.date
STAGES = [(*pair, index == 3) for index, pair in enumerate(AUSTIN_STAGES)]
DOSES = {"doses_a_day": 10_000, "until": "2021-12-15"}


def test_eq_6_gives_austins_stages(yang):
    simulator = Problem.pose(yang).simulator
    np.testing.assert_allclose(1 - simulator.betas[..., 0] / 0.06901, AUSTIN_STAGES, atol=2e-4)


def test_the_mean_run_follows_the_equations_through_every_stage(yang):
    stages = [
        {"name": str(index), "cost": 1, "reduction": kappa, "cocooning": cocooning, "closes_schools": shut}
        for index, (kappa, cocooning, shut) in enumerate(STAGES)
    ]
    problem = Problem.pose(yang, {"stages": stages, "days": 200})
    walks = [
        Simulation(
            replace(problem, simulator=simulator), problem.candidates([Policy((20, 25, 40))]), np.array([0])
        )
        for simulator in (problem.simulator.point_forecast(), NumpyYang(yang, STAGES))
    ]
    visited = set()
    for _ in range(200):
        for walk in walks:
            walk.step()
        visited.add(walks[0].book["stage"][0])
    np.testing.assert_allclose(walks[0].state["counts"][:-1], walks[1].state["counts"][:-1], rtol=1e-6)
    assert visited == {0, 1, 2, 3}


def test_random_paths_have_numpys_distribution(yang):
    one = replace(yang, draws={name: values[..., [0] * 600] for name, values in yang.draws.items()})
    problem = Problem.pose(one, days=12)
    plain = replace(problem, simulator=NumpyYang(one, STAGES, np.random.default_rng(1)))
    ours, theirs = (follow(each, Policy((10, 20, 120))).daily for each in (problem, plain))
    for name in ("admissions", "census", "icu_census"):
        assert stats.ks_2samp(ours[name].sum(axis=0), theirs[name].sum(axis=0), method="asymp").pvalue > 0.001


def test_icu_use_falls_from_the_first_values_to_the_last():
    assert icu_use(DATE(2020, 2, 28))[:2] == pytest.approx((1 - 0.6717, 0.1574))
    assert icu_use(DATE(2020, 2, 19))[:2] == pytest.approx((1 - 0.6635, 0.1614), rel=0.002)
    assert icu_use(DATE(2021, 1, 1))[:2] == pytest.approx((1 - 0.82788, 0.08252))
    assert [icu_use(DATE(2020, 7, day))[2][0, 0] for day in (17, 18)] == [0.2640, 0.2589]


def test_duques_weekday_r0_is_near_12():
    model = paper_model("duque", {})
    epidemic, counts = Epidemic(model), History(model, DATE(2020, 2, 15)).first_case(1, float)["counts"]
    values = epidemic.values(DATE(2020, 2, 18), point_draws(model), np.full((2, 1), model.beta))
    assert epidemic.reproduction_number(counts, values)[0] == pytest.approx(11.7, rel=0.03)


def test_weekends_holidays_and_closures_take_away_contacts():
    calendar = paper_model("yang", {}).calendar
    days = {(2020, 10, 8): (1, 1), (2020, 10, 10): (0, 0), (2020, 10, 12): (0, 0), (2020, 9, 8): (1, 0)}
    assert {
        day: (calendar.is_workday(DATE(*day)), calendar.is_school_day(DATE(*day))) for day in days
    } == days


def test_assumed_doses_stop_at_the_uptake_and_pass_through_the_layers():
    people, plan = np.array(paper_model("arslan", {}).people), Vaccination(**DOSES)
    rollout = Rollout(plan, people)
    assert rollout.first_doses[0].sum() == pytest.approx(10_000)
    np.testing.assert_allclose(rollout.first_doses.sum(axis=0), people * plan.uptake)
    assert (rollout.moves.sum(axis=2) > 0).argmax(axis=0).tolist() == [14, 35, 250, 271]
    boosted = people * plan.uptake * plan.booster_uptake
    np.testing.assert_allclose(rollout.moves.sum(axis=0), [*[people * plan.uptake] * 3, boosted], atol=1e-3)


def test_listed_doses_go_on_at_their_last_pace():
    listed = {
        DATE(2021, 1, 10) + datetime.timedelta(day): (0,) * 9 + (100 * (1 + (day > 5)),) for day in range(20)
    }
    rollout = Rollout(Vaccination(first_doses=listed, until="2021-02-03"), np.full(10, 10**6))
    assert rollout.first_doses.sum(axis=1)[18:27] == pytest.approx([200] * 7 + [0] * 2)


def test_without_infection_the_susceptible_fill_the_layers_as_scheduled():
    blocks = [{"start": "2021-01-01", "reduction": 1}]
    history = History(paper_model("arslan", {"blocks": blocks, "vaccination": DOSES}), DATE(2021, 11, 1))
    layers = history.mean_run()[0]["counts"][S].reshape(4, 10).sum(axis=1)
    moved = history.epidemic.rollout.moves[: len(history.dates) - 9].sum(axis=(0, 2))
    heads = [
        sum(history.model.people) - moved[0],
        moved[0] - moved[1],
        moved[1] - moved[2] + moved[3],
        moved[2] - moved[3],
    ]
    np.testing.assert_allclose(layers, heads, rtol=0.01, atol=10)


def test_vaccines_cut_infections_and_symptoms_by_their_efficacy_under_delta():
    model = paper_model("arslan", {"vaccination": DOSES})
    epidemic, counts = Epidemic(model), np.zeros((10, 40, 2))
    counts[S, 4::10, 0], counts[IY, 6, 0], counts[E, 4::10, 1] = 1000, 10, 1000
    values = epidemic.values(DATE(2022, 3, 1), point_draws(model), np.full((2, 1), 0.01))
    epidemic.advance({"counts": counts}, values | {"layer_rate": 0.0, "presymptomatic_rate": 0.0}, None)
    infected, (symptomatic, without) = 1000 - counts[S, 4::10, 0], counts[[PY, PA]][:, 4::10, 1]
    np.testing.assert_allclose(infected / infected[0], [1, 0.38, 0.3, 0.6], rtol=0.01)
    np.testing.assert_allclose(symptomatic / (symptomatic + without), 0.57 * np.array([1, 0.15, 0.05, 0.2]))


def test_random_runs_keep_everyone_and_some_die_at_home():
    blocks = [{"start": "2020-12-01", "reduction": 0.2}]
    history = History(paper_model("arslan", {"blocks": blocks, "vaccination": DOSES}), DATE(2021, 3, 1))
    state, rng, at_home = history.first_case(30, np.int32), generator(1), 0
    for day in range(len(history.dates)):
        history.advance(state, day, point_draws(history.model), rng)
        at_home += state["deaths_out_of_hospital"].sum()
    people = state["counts"].reshape(40, 10, 30).sum(axis=0)
    assert (people == np.array(history.model.people)[:, None]).all()
    assert state["counts"].min() == 0 < at_home


def test_a_later_variant_takes_over_from_delta():
    delta, later = (
        paper_model("arslan", {}).variants[0],
        Variant(transmissibility=2.5 / 1.65, midpoint="2022-01-01"),
    )
    blends = [Strain([(delta, 1), (later, share)]).transmissibility for share in (0, 0.5, 1)]
    assert blends == pytest.approx([1.65, 2.075, 2.5])
    assert Strain([(delta, 0.5)]).latent_rate(2.9) == pytest.approx(0.5 / 2.9 + 0.5 / 1.4)
    assert [Takeover(later).share(DATE(2022, 1, day)) for day in (1, 9)] == pytest.approx([1 / 2, 2 / 3])
    listed = Takeover(Variant(shares={"2022-01-02": 0.2, "2022-01-04": 0.6}))
    assert [listed.share(day) for day in pd.date_range("2022-01-01", periods=5)] == pytest.approx(
        [0, 0.2, 0.4, 0.6, 0.6]
    )
