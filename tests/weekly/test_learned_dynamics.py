"""Whole runs on simulated seasons: the filter knows the calendar, and one posterior answers all."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tsafilter
from tsafilter.engine import generator
from tsafilter.inputs import TSA_CODES
from tsafilter.models.ed_scale import borrowed_scale
from tsafilter.models.hierarchy import covariates
from tsafilter.models.hierarchy.learning import Autoregression
from tsafilter.models.lumped import LumpedHospital
from tsafilter.models.simulation import Truth, simulate_epidemic
from tsafilter.pathogens import Pathogen
from tsafilter.policy import evaluate, scenarios
from tsafilter.policy.search.problem import Problem
from tsafilter.report import write_report
from tsafilter.runs.saved_fit import SavedFit
from tsafilter.runs.settings import load_config
from tsafilter.runs.stages.pool import evidence_of

DAYS = pd.date_range("2020-07-05", "2024-06-29")
BRIEF = {"effort": {"particles": 256}, "inference": {"recent_weeks": 8}}
OWN = BRIEF | {"projection": {"companion_weight": 0}}
STATES = ["CO", "NM", "OK", "UT"]


def seasons(codes, care=0.0, seed=1):
    """Each year peaks on 1 February, at twenty times its trough. Admissions trail visits by two days."""
    rng, tables = generator("seasons", seed), []
    for code in codes:
        drift = pd.Series(rng.normal(0, 0.25, len(DAYS))).ewm(span=40).mean().to_numpy()
        daily = np.exp(1.5 * np.cos(2 * np.pi * (DAYS.day_of_year - 32) / 365.25) + drift).to_numpy()
        visits = daily * np.exp(care * covariates.clinics_closed(DAYS))
        people = sum(tsafilter.load_region(code).population)
        weeks = {
            "ed_percent": rng.poisson(visits.reshape(-1, 7).mean(axis=1) * people / 1e4) * 1e4 / people,
            "admissions": rng.poisson(np.roll(daily, 2).reshape(-1, 7).sum(axis=1) * people / 3e5),
        }
        tables.append(pd.DataFrame({"date": DAYS[6::7], "region": code, "period_days": 7, **weeks}))
    return pd.concat(tables).round({"ed_percent": 2})


def run(data, regions, as_of, config=OWN, **options):
    given = {"pathogen": "flu", "effort": "quick", "jobs": 1}
    return tsafilter.run(data, regions=regions, as_of=as_of, config=config, **given | options)


def medians(result, region, group, name):
    return result.posterior(region)[group][name][0].median("draw").to_pandas()


@pytest.fixture(scope="module")
def autumn():
    return run(seasons(STATES, care=0.3), "CO", "2023-11-08", horizon=200)


def test_rt_goes_where_the_season_takes_it_to_the_seasons_end(autumn):
    rt, weeks = medians(autumn, "CO", "predictions", "rt"), autumn.posterior("CO")["weekly"]["admissions"][0]
    assert rt[:"2024-01-05"].min() > 1.01 and rt["2024-03-01":].max() < 0.98
    truth = seasons(STATES).query("region == 'CO'").set_index("date")["admissions"]["2023-11-18":"2024-05-25"]
    low, high = (weeks.quantile(level, "draw").to_pandas()[truth.index] for level in (0.025, 0.975))
    assert truth.between(low, high).mean() > 0.9 and (high / low).max() < 12
    row, highest = autumn.summary.iloc[0], truth.rolling(3, center=True).mean()
    assert row["p_peaked"] < 0.02 and abs(row["peak_week"] - highest.idxmax()) <= pd.Timedelta(weeks=3)
    assert row["peak_size_lo"] < truth.max() < row["peak_size_hi"] and row["peak_signal"] == "admissions"


def test_each_draw_meets_a_season_of_its_own_size_once_the_reports_end(autumn):
    fit = SavedFit.load(autumn, "CO")
    drift, days = fit.model().drift, len(fit.series)
    walks, row = np.zeros((len(drift.walks), 2), np.float32), drift.index["season"]
    sds = [drift.sds(walks, fit.parameters, day)[row, 0] for day in (days - 1, days, days + 1)]
    walks[row, 1] = np.log(2)
    usual, twice = drift.caution(walks, np.full(2, 50_000, np.float32), days)
    assert sds == [0, 0.5, 0] and twice < usual


def test_holidays_fill_emergency_departments_without_moving_rt_or_admissions(autumn):
    def bump(name):
        logs = np.log(autumn.posterior("CO")["predictions"][name][0].mean("draw").to_pandas())
        return (
            logs["2023-11-23":"2023-11-26"].mean()
            - logs[["2023-11-21", "2023-11-22", "2023-11-27", "2023-11-28"]].mean()
        )

    assert bump("ed_percent") == pytest.approx(0.3, abs=0.08)
    assert abs(bump("admissions")) < 0.08 and abs(bump("rt")) < 0.01


def test_the_growth_rate_is_the_counts_own_whatever_the_generation_interval_or_the_share_admitted(autumn):
    disease = Pathogen.named("flu").settings["disease"]
    rarely = {
        name: [each / 3 for each in shares] for name, shares in disease.items() if "hospitalised" in name
    }
    first, fewer, longer = (
        each.summary.iloc[0]
        for each in (
            autumn,
            *(
                run(seasons(STATES, 0.3), "CO", "2023-11-08", OWN | {"disease": changed})
                for changed in (rarely, {"presymptomatic_days": 4.0})
            ),
        )
    )
    truth = np.expm1(7 * 1.5 * 2 * np.pi / 365.25)
    assert [each["growth_per_week"] for each in (first, fewer, longer)] == pytest.approx(
        [truth] * 3, abs=0.06
    )
    assert fewer["rt"] == pytest.approx(first["rt"], abs=0.01) and longer["rt"] > first["rt"] + 0.04


def test_the_approximation_restates_the_particles_own_days(autumn):
    """A particle that runs through a sharp turn must leave every term of the approximation near zero."""
    fit = SavedFit.load(autumn, "CO")
    regression, days = fit.series.regression, len(fit.series)
    turn = np.where(np.arange(len(regression.calendar)) < days // 2, 0.35, -0.35)
    model = replace(fit, series=replace(fit.series, regression=replace(regression, calendar=turn))).model()
    state = model.start(fit.parameters, 64, rng := generator("particle"))
    path = [model.lumped_variables(state)]
    for day in range(days):
        model.move(state, fit.parameters, day, rng)
        path.append(model.lumped_variables(state))
    path = np.moveaxis(np.array(path, float), 0, -1)
    lumped = LumpedHospital(model, lambda _: fit.parameters, [])
    for lane in range(4):
        own = path[:, lane : lane + 1]
        terms = lumped.terms(own[..., :-1], own[..., 1:], np.zeros(0))
        sizes = [np.median(np.abs(term.deviation) / np.sqrt(term.variance)) for term in terms]
        # Only the two misses of real reports may be large, and their variance is infinite on most days.
        assert max(sizes) < 3
    for term in (each for each in terms if np.isinf(each.variance).any()):
        assert np.isfinite(term.variance).sum() == 8
    reports, visits = model.observer.observations["ed_percent"], terms[-1].deviation[0]
    last = np.flatnonzero(np.isfinite(reports.values))[-1]
    total = np.exp(own[model.lumping.names.index("_ed_percent_total"), 0, last + 1]) - 0.001
    assert visits[last] + reports.values[last] == pytest.approx(total / 7 * reports.factors[last], rel=0.01)


def test_a_region_says_nothing_of_the_common_factor_in_weeks_before_its_first_count(autumn):
    """Or the prior would be counted once for each region."""
    fit, factor = SavedFit.load(autumn, "CO"), Autoregression(0.97, 0.02)
    found = evidence_of(fit.region, replace(fit.series, shared=None), factor, fit.options.config)
    assert np.abs(found.precision[:8]).max() < 0.01 and np.diag(found.precision)[-4] > 100


@pytest.mark.parametrize("name", ["covid", "flu", "rsv"])
@pytest.mark.parametrize("rt", [0.8, 1.3])
def test_the_growth_of_an_rt_is_that_of_the_simulated_epidemic(name, rt):
    config = load_config({"disease": {"imported_prevalence": 0}}, Pathogen.named(name).settings)
    region, truth = tsafilter.load_region("TX"), Truth(steps_per_day=1)
    days = simulate_epidemic(
        region, np.full(36, rt), 100 if rt > 1 else 2000, config, truth, generator(name)
    )["true_infections"]
    assert config.disease.weekly_growth(rt) == pytest.approx(days[35] / days[28] - 1, abs=0.04)


def test_a_tied_level_allows_for_admissions_that_trail_visits():
    dates = pd.date_range("2024-10-01", periods=70)
    odds = 0.01 * np.exp(0.08 * np.arange(70))
    state = pd.DataFrame(
        {"ed_percent": odds / (1 + odds / 100), "admissions": 5e4 * odds * np.exp(-0.16)}, dates
    )
    config = load_config(None, Pathogen.named("flu").settings)
    found = borrowed_scale(tsafilter.load_region("O"), state["ed_percent"], state, dates, config)
    np.testing.assert_allclose(found.per_point, 0.0677 * 5e4, rtol=0.01)


def test_a_steep_rise_to_a_record_levels_off():
    path = Path(__file__).parents[1] / "faults/simulated/visit-forecasts-above-any-record/nssp.csv"
    weeks = run(path, "NM", None, None).weekly.query("location == 'NM' and horizon >= 0")
    middle = weeks.loc[weeks["output_type_id"] == 0.5, "value"].to_numpy()
    assert middle.max() < 0.25 and middle[-1] / middle[-2] < 1.05


@pytest.fixture(scope="module")
def texas():
    """The regions' visits, and the state's admissions and patients, who stay half as long as is assumed."""
    state = seasons(["TX"]).tail(90)
    patients = state[["region"]].assign(
        date=state["date"] - pd.Timedelta(days=3), census=state["admissions"] * 5 // 14
    )
    return [
        seasons(TSA_CODES).drop(columns=["admissions", "period_days"]).query("date > '2022-10-01'"),
        state,
        patients,
    ]


@pytest.fixture(scope="module")
def whole(texas):
    return run(texas, "tsas", "2023-12-06", BRIEF)


def test_the_states_draws_are_the_sum_of_its_regions(whole):
    state, parts = whole.posterior("all"), [whole.posterior(code) for code in TSA_CODES]
    sums = {
        "weekly": "admissions",
        "season": "admissions",
        "predictions": "beds_needed",
        "posterior": "census",
    }
    for group, name in sums.items():
        np.testing.assert_allclose(
            *xr.align(
                sum(part[group][name] for part in parts),
                state[group][name].where(parts[0][group][name].notnull()),
            ),
            rtol=1e-4,
        )
    assert "are shares of it" in (whole.folder / "report.html").read_text(encoding="utf-8")
    rt = whole.summary.set_index("region")["rt"]
    assert rt.drop("all").min() < rt["all"] < rt.drop("all").max()
    austin = [
        medians(whole, "O", "posterior", name) / medians(whole, "all", "posterior", name)
        for name in ("admissions", "census")
    ]
    assert np.abs(np.diff(np.log(medians(whole, "O", "posterior", "census")))).max() < 0.15
    assert austin[1].iloc[-1] == pytest.approx(austin[0].iloc[-1], rel=0.1)


def test_a_reconciled_region_is_the_same_when_it_is_run_alone(texas, whole):
    alone = run(texas, "O", "2023-12-06", BRIEF)
    assert alone.regions == ["O"]
    pd.testing.assert_frame_equal(
        *(each.weekly.query("location == 'O'").reset_index(drop=True) for each in (alone, whole))
    )


@pytest.fixture(scope="module")
def contradicted():
    """An autoregression that is sure of a fall, in a rising autumn."""
    from tsafilter.runs.stages import pool

    def falling(*arguments, real=pool.autoregressions_of, **options):
        return {
            code: {
                name: replace(each, centre=tuple(each.centre - 0.12 * np.arange(1, 5) ** 1.5))
                for name, each in signals.items()
            }
            for code, signals in real(*arguments, **options).items()
        }

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pool, "autoregressions_of", falling)
        return run(seasons(STATES, 0.3), "CO", "2023-11-08", BRIEF)


def test_rt_inherits_the_autoregressions_evidence(autumn, contradicted):
    before, after = (each.summary.iloc[0] for each in (autumn, contradicted))
    assert after["rt"] < before["rt"] - 0.01
    assert float(medians(contradicted, "CO", "posterior", "rt").iloc[-1]) == pytest.approx(
        after["rt"], abs=1e-3
    )
    assert (
        medians(contradicted, "CO", "predictions", "rt")[:14].mean()
        < medians(autumn, "CO", "predictions", "rt")[:14].mean() - 0.01
    )


def test_scenarios_inherit_it_too(autumn, contradicted):
    source = scenarios(contradicted, "CO", count=100, jobs=1)
    conditions = {"conditions": {"hold_transmission": True}, "bed_capacity": 10_000, "constraint": "beds"}
    simulator = Problem.pose(source, conditions, days=24).simulator
    state, admitted = simulator.start(np.arange(200)), []
    for day in range(24):
        simulator.advance(state, day, np.zeros(200, int))
        admitted.append(state["admissions"])
    own, published = (
        medians(each, "CO", "weekly", "admissions")["2023-12-02"] for each in (autumn, contradicted)
    )
    assert published < 0.7 * own
    assert np.median(np.sum(admitted[-7:], axis=0)) == pytest.approx(published, rel=0.08)


def test_a_backtest_scores_the_trend(tmp_path):
    given = {"pathogen": "flu", "effort": "quick", "jobs": 1, "config": BRIEF, "out": tmp_path}
    result = tsafilter.backtest(seasons(STATES), regions="CO", dates="2023-11-08,2024-04-03", **given)
    ours = result.trend.query("model == 'tsafilter'")
    assert ours["declined"].tolist() == [0, 1]
    assert ours["probability"].tolist() == result.realtime["p_decline"].tolist()
    assert pd.read_csv(tmp_path / "trend_scores.csv")["brier"].max() < 0.05
    assert (tmp_path / "figures/trend.png").exists()


def test_a_retired_key_centres_a_prior_and_is_noted():
    counts = seasons(["CO"]).tail(3)
    usual, rising = (run(counts, "CO", None, OWN | {"dynamics": each}) for each in ({}, {"resting_rt": 1.2}))
    assert rising.summary["rt"][0] > usual.summary["rt"][0] + 0.01
    said = [
        [each["message"] for each in one.record["findings"] if each["kind"] == "retired-setting"]
        for one in (usual, rising)
    ]
    assert not said[0] and "resting_rt" in said[1][0]


def test_a_stored_run_of_format_4_and_its_scenario_set_open(tmp_path):
    stored = Path(__file__).parents[1] / "stored"
    saved = tsafilter.Run(shutil.copytree(stored / "run_format_4", tmp_path / "run"))
    assert saved.record["format_version"] == 4 and SavedFit.load(saved, "CO").series.regression.calendar.any()
    again = tsafilter.loglik(saved, "CO", particles=500, replicates=2, jobs=1)["loglik"][0]
    assert again == pytest.approx(saved.summary["loglik"][0], abs=1)
    write_report(saved)
    paths = evaluate(
        stored / "scenarios_format_3.nc", (1e4, 2e4, 3e4), days=7, bed_capacity=999, jobs=1
    ).paths
    needed = medians(saved, "CO", "predictions", "beds_needed").iloc[-1]
    assert paths.loc[paths["date"] == paths["date"].max(), "census"].median() == pytest.approx(
        needed, rel=0.2
    )
