"""The ICU and deaths are fitted where the data have them."""

import numpy as np
import pandas as pd
import pytest

import tsafilter
from tsafilter import policy

DATES = pd.date_range("2021-01-03", periods=84)


def counts(**more):
    rng = np.random.default_rng(1)
    table = pd.DataFrame(
        {"date": DATES, "region": "Q", "admissions": rng.poisson(100, 84), "census": rng.poisson(800, 84)}
    )
    return table.assign(**{name: rng.poisson(means, 84) for name, means in more.items()})


def forecast(data, target, horizon=7, **options):
    result = tsafilter.run(data, effort="quick", jobs=1, **options)
    rows = result.forecast.query("location == 'Q' and target == @target and horizon == @horizon")
    return rows.set_index("output_type_id")["value"], result.summary.iloc[0]


def test_the_icu_follows_its_own_counts_from_a_fifth_of_the_patients_to_two():
    quantiles, _ = forecast(counts(icu_census=np.interp(np.arange(84), [28, 63], [160, 320])), "icu_census")
    assert quantiles[0.5] == pytest.approx(320, rel=0.1) and 1.2 < quantiles[0.975] / quantiles[0.025] < 2.2


def test_without_recent_icu_counts_there_is_no_forecast_of_it_but_at_a_stated_share():
    stale = counts(icu_census=200).assign(icu_census=lambda table: table["icu_census"][:40])
    assert forecast(stale, "icu_census")[0].empty
    stated, _ = forecast(stale, "icu_census", config={"projection": {"icu_share": 0.5}})
    assert stated[0.5] == pytest.approx(400, rel=0.1)


@pytest.mark.parametrize("weekly", [False, True])
def test_deaths_are_forecast_at_their_reported_level_and_leave_the_trend_alone(weekly):
    data = counts(deaths=30)
    if weekly:
        sums = data.set_index("date")[["admissions", "deaths"]].resample("W-SAT").sum()
        data = sums.reset_index().assign(region="Q", period_days=7)
    quantiles, row = forecast(data, "deaths")
    assert quantiles[0.5] == pytest.approx(30, rel=0.25)
    assert row["status"] == "ok" and row["rt"] == pytest.approx(1, abs=0.1)


def test_a_new_definition_of_the_census_leaves_the_icu_within_it():
    data = counts(icu_census=320)
    data.loc[56:, ["census", "icu_census"]] //= 5
    breaks = [{"date": "2021-02-28", "stream": "census", "factor": 0.2}]
    quantiles, row = forecast(data, "icu_census", config={"reporting": {"breaks": breaks}})
    assert quantiles[0.5] == pytest.approx(64, rel=0.15) and row["rt"] == pytest.approx(1, abs=0.1)
    assert row["status"] == "ok"


def test_streams_that_contradict_each_other_are_not_ok():
    _, row = forecast(counts().assign(census=lambda table: table["census"] // 100), "census")
    assert row["status"] == "warning" and "reported admissions for each true one" in row["note"]


def test_deaths_that_an_empty_icu_cannot_give_are_not_ok():
    _, row = forecast(counts(icu_census=0, deaths=16), "deaths")
    assert row["status"] == "warning" and "cannot explain deaths" in row["note"]


def test_scenarios_have_the_deaths_of_the_forecast():
    result = tsafilter.run(counts(icu_census=200, deaths=16)[:42], effort="quick", jobs=1)
    scenarios = policy.scenarios(result, "Q", count=60, jobs=1)
    config = {"days": 14, "icu_capacity": 500, "conditions": {"hold_transmission": True}}
    found = policy.evaluate(scenarios, policy.Policy((0, 1000, 2000)), config=config)
    assert found.record["test"]["deaths"]["median"] == pytest.approx(14 * 16, rel=0.25)
