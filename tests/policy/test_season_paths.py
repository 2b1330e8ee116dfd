"""Several viruses in one pool of beds: on draws whose answers are known, and from a run."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tsafilter
from tsafilter import InputError, policy
from tsafilter.policy import Policy, ScenarioSet
from tsafilter.policy.evaluation.outcomes import follow
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.thresholds import Course
from tsafilter.report import stages_page
from tsafilter.scenario_sets.season_paths import joint_paths
from tsafilter.scenario_sets.virus_draws import Revision, VirusDraws, daily_patients
from tsafilter.store import alerts as stored
from tsafilter.store.overview import runs_of

DAYS = pd.date_range("2021-07-04", "2025-05-31")
STORED = Path(__file__).parents[1] / "stored"
REGION = tsafilter.load_region("O")


def wave(heights):
    """Admissions a day, which peak each 15 January at that winter's height."""
    winters = (DAYS.year - (DAYS.month < 7) - 2021).to_numpy()
    shape = np.exp(3 * (np.cos(2 * np.pi * (DAYS.day_of_year.to_numpy() - 15) / 365) - 1))
    return np.array(heights)[winters] * shape


def virus(as_of="2024-12-18", heights=(90, 10, 20, 20), level_sd=0.0, counted=True, name="flu", seed=1):
    """Stays are of 5 days, and ten admissions a day are 1% of visits. Each draw's future is lognormal."""
    as_of, rng = pd.Timestamp(as_of), np.random.default_rng(seed)
    doubt = ((DAYS - as_of).days.to_numpy()[:, None] / 28).clip(0, 1) * rng.normal(0, 0.2, 400)
    admitted = pd.DataFrame(wave(heights)[:, None] * np.exp(doubt), DAYS)
    level, weeks = np.exp(level_sd * rng.standard_normal(400)), admitted.resample("W-SAT").sum()
    finals = {"admissions": weeks * level, "ed_percent": weeks / 70}
    history = pd.DataFrame(
        {"admissions": weeks[0].round() if counted else np.nan, "ed_percent": (weeks[0] / 70).round(2)}
    )
    return VirusDraws(
        name,
        as_of,
        5 * admitted.ewm(alpha=0.2).mean().loc["2024-08-01":] * level,
        {signal: each.loc["2024-08-01":] for signal, each in finals.items()},
        history.loc[:as_of],
        {},
        5.0,
    )


def paths(*viruses, correlation=0.0, count=200):
    matrix = np.full((len(viruses),) * 2, correlation) + (1 - correlation) * np.eye(len(viruses))
    return joint_paths(viruses, REGION, matrix, count, 1)


def test_patients_are_the_sum_of_the_viruses_own_draws_and_rise_together():
    flu, rsv = virus(), virus(name="rsv", seed=2)
    last = [each.patients.iloc[-1] for each in (flu, rsv)]
    assert sorted(paths(flu).draws["census"][-1]) == pytest.approx(sorted(last[0]))
    for correlation in (0, 0.8):
        total = paths(flu, rsv, correlation=correlation).draws["census"][-1]
        assert total.mean() == pytest.approx(last[0].mean() + last[1].mean())
        assert total.var() == pytest.approx((1 + correlation) * (last[0].var() + last[1].var()), rel=0.15)
    assert paths(flu, count=1000).count == 200


def test_weekly_means_are_joined_at_the_middle_of_their_weeks():
    weekly = pd.DataFrame([0, 17, 31], pd.to_datetime(["2025-01-04", "2025-01-11", "2025-01-18"]))
    days = daily_patients(pd.Timestamp("2024-12-31"), np.array([[9]]), np.array([[10]]), weekly)[0]
    assert days.tolist() == pytest.approx([*range(9, 18), *range(19, 32, 2), 31, 31, 31])


def test_triggers_read_what_is_published_and_then_each_week_as_late_and_rough_as_it_comes():
    flu = replace(virus(), revisions={"admissions": Revision(0.8, 0.01)})
    problem = Problem.pose(paths(flu))
    assert policy.evaluate(problem.source, (1, 2, 3), days=1).record["today"][
        "indicator"
    ] * 7 == pytest.approx(flu.history["admissions"]["2024-12-14"])
    # On the eve of the ninth Wednesday to come, it is the week that ended four days before.
    daily, final = follow(problem, Policy((1e3,) * 3)).daily, flu.weeks["admissions"].loc["2025-02-15"]
    seen, final = np.log(7 * daily["statistic"][62]), np.log(final)
    assert seen.mean() == pytest.approx(final.mean() + np.log(0.8), abs=0.02)
    assert seen.var() == pytest.approx(final.var() + 0.01, rel=0.12)
    assert stats.pearsonr(seen, np.log(daily["census"][58])).statistic > 0.8


def test_a_region_without_counts_is_triggered_on_its_visits_and_a_tie_triggers():
    both = [virus(counted=False, name=name) for name in ("flu", "rsv")]
    source, published = paths(*both), 2 * both[0].history["ed_percent"].iloc[-1]
    assert Problem.pose(source).config.search.indicator == "ed_percent"
    record = policy.evaluate(source, Policy((1, published, 99), "ed_percent"), days=1).record
    assert (record["today"]["indicator"], record["today"]["stage_tomorrow"]) == (published, "orange")
    assert "reads an estimate" not in str(record["warnings"])
    assert "reads an estimate" in str(policy.evaluate(source, (1, 2, 3), days=1).record["warnings"])


@pytest.mark.parametrize("counted", [True, False])
def test_the_capacity_is_the_median_of_earlier_winters_peaks_of_all_the_viruses(counted):
    flu, rsv = virus(counted=counted), virus(heights=(0, 25, 5, 20), counted=counted, name="rsv")
    problem = Problem.pose(paths(flu, rsv))
    assert problem.limit == ("census", pytest.approx(5 * 35, rel=0.04))
    assert "2021-22, 2022-23 and 2023-24" in problem.assumed["bed_capacity"]


def test_an_unsure_level_counts_against_a_stated_capacity_but_not_against_the_load_that_was_carried():
    source = paths(virus(counted=False, level_sd=0.4))
    carried, stated = (
        np.log(follow(Problem.pose(source, days=1, bed_capacity=beds), Course()).daily["census"]).std()
        for beds in (None, 77)
    )
    assert carried < 0.1 and stated == pytest.approx(0.4, abs=0.04)


def test_without_a_capacity_or_an_earlier_winter_there_is_no_stage():
    new = replace(flu := virus(), history=flu.history.loc["2024-01-01":])
    with pytest.raises(InputError, match=r"--bed-capacity.*earlier winter"):
        Problem.pose(paths(new))


@pytest.mark.parametrize(
    ("as_of", "height", "advised"),
    [
        ("2024-10-02", 20, "blue"),
        ("2025-01-01", 20, "yellow"),
        ("2025-01-01", 50, "red"),
        ("2025-03-26", 50, "blue"),
    ],
)
def test_the_advice_follows_the_season(as_of, height, advised):
    source = paths(virus(as_of, (90, 10, 20, height)), count=100)
    record = policy.optimize(
        source, days=120, risk=0.05, config={"search": {"tradeoff": []}, "stresses": []}, jobs=1
    ).record
    assert record["today"]["stage_tomorrow"] == advised
    assert record["feasible"] == (advised != "red")


def test_a_shortfall_is_priced_unless_a_risk_is_stated():
    source = paths(virus(), count=2)
    usual, stated = (Problem.pose(source, risk=risk).config for risk in (None, 0.1))
    assert (usual.unserved_weight, usual.risk, stated.unserved_weight, stated.risk) == (20, 0.5, 0, 0.1)


def test_a_rule_is_replayed_on_the_earlier_winters():
    source = paths(virus(), count=2)
    table = policy.evaluate(source, (1e3,) * 3, bed_capacity=80, days=1).replay.set_index(
        ["policy", "winter"]
    )
    patients = 5 * pd.Series(wave((90, 10, 20, 20)), DAYS).ewm(alpha=0.2).mean()
    beyond = [
        (patients[f"{year}-10" : f"{year + 1}-04"] - 80).clip(lower=0).sum() for year in (2021, 2022, 2023)
    ]
    assert table.loc["This policy", "unserved"].tolist() == pytest.approx(beyond, rel=0.05)
    calendar = table.loc["A fixed calendar"]
    assert calendar["cost"].nunique() == 1 and calendar["unserved"].iloc[-1] == 0


def test_fixed_paths_cannot_lower_transmission():
    stages = [{"name": "open", "cost": 0, "reduction": 0}, {"name": "shut", "cost": 1, "reduction": 0.3}]
    with pytest.raises(InputError, match="the run of one virus"):
        Problem.pose(paths(virus()), {"stages": stages})


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    """Simulated. Austin has visits alone, and New Mexico no earlier winter."""
    rng, tables = np.random.default_rng(1), []
    for pathogen, heights in (("flu", (0, 300, 300, 400)), ("rsv", (0, 100, 100, 100))):
        weeks = pd.Series(wave(heights), DAYS).resample("W-SAT").sum().loc["2022-10":]
        rows = pd.DataFrame({"admissions": rng.poisson(weeks), "ed_percent": (weeks / 400).round(2)})
        places = {
            "TX": rows,
            "O": rows.assign(admissions=np.nan),
            "NM": (rows.loc["2024-09":] / [15, 1]).round({"admissions": 0}),
        }
        tables += [
            each.assign(region=code, pathogen=pathogen, period_days=7) for code, each in places.items()
        ]
    config = {
        "effort": {"particles": 128},
        "inference": {"recent_weeks": 6, "pooled": False},
        "projection": {"companion_weight": 0},
    }
    out = tmp_path_factory.mktemp("week")
    data = pd.concat(tables).rename_axis("date").reset_index()
    tsafilter.run_pathogens(
        data, "flu,rsv", regions="O,NM", as_of="2024-12-18", effort="quick", config=config, out=out, jobs=1
    )
    return out


def test_alerts_take_several_viruses_and_reach_their_overview(week, tmp_path, command):
    status, said, warned = command(
        "alerts", week, "--out", tmp_path, "--count", 40, "--days", 60, "--jobs", 1
    )
    austin, other = pd.read_csv(tmp_path / "alerts.csv").itertuples()
    assert (status, other.status, "--bed-capacity" in warned) == (1, "failed", True)
    runs = runs_of(week)[1]
    published = sum(
        run.history.query("region == 'O' and stream == 'ed_percent'")["value"].iloc[-1] for run in runs
    )
    assert (austin.indicator_name, austin.indicator) == ("ed_percent", pytest.approx(published))
    briefed = sum(run.posterior("O")["posterior"]["census"][0, :, -1].median() for run in runs)
    assert austin.patients == pytest.approx(float(briefed), rel=0.15)
    assert austin.action in said and austin.next_threshold > published
    for page in (week / "report.html", tmp_path / "alerts.html"):
        text = page.read_text(encoding="utf-8")
        assert f"We advise {austin.stage_tomorrow} in Austin.</b> {austin.action}" in text
        assert f"{austin.next_threshold:g}%" in text and "has carried" in text

    policy.scenarios(week, "O", count=40, out=tmp_path / "O.nc")
    alone = policy.optimize(tmp_path / "O.nc", days=60, out=tmp_path / "O", jobs=1)
    assert (str(alone.policy), alone.record["test"]["p_exceed"]) == (austin.thresholds, austin.p_exceed)
    assert "Earlier winters" in (tmp_path / "O/policy.html").read_text(encoding="utf-8")


def test_one_virus_keeps_its_model_for_stages_that_lower_transmission(week, tmp_path):
    policy.scenarios(week / "flu", "O", count=20, out=tmp_path / "O.nc", jobs=1)
    source = ScenarioSet.load(tmp_path / "O.nc")
    stages = [{"name": "open", "cost": 0, "reduction": 0}, {"name": "shut", "cost": 1, "reduction": 0.3}]
    usual, own = Problem.pose(source), Problem.pose(source, {"stages": stages})
    assert (usual.source.fixed, own.source.on_filter, own.limit) == (True, True, usual.limit)


def test_stored_advice_of_format_2_and_stored_paths_open(week, tmp_path):
    shutil.copy(STORED / "alerts_format_2.json", tmp_path / stored.FILE)
    then = json.loads((tmp_path / stored.FILE).read_text(encoding="utf-8"))["regions"]["O"]
    assert then["policy"] in stages_page(runs_of(week)[1], stored.read(tmp_path / stored.FILE))
    rule = Policy(then["thresholds"], "ed_percent")
    record = policy.evaluate(STORED / "paths_format_3.nc", rule, days=60, config={"stresses": []}).record
    assert record["test"]["expected_cost"] == then["test"]["expected_cost"] > 0
