"""Which counts reach the fit, and what is refused."""

import numpy as np
import pandas as pd
import pytest

from tsafilter import InputError
from tsafilter.reopening.data.sources import from_data, from_run
from tsafilter.reopening.settings import load_config


def read(data, region=None, **config):
    return from_data(data, region, None, load_config(config))


def with_total(counts, date, total):
    return counts.assign(cumulative_deaths=counts["cumulative_deaths"].mask(counts["date"] == date, total))


def test_smoothing_is_the_mean_of_the_last_seven_days(counts):
    observed = read(counts).observed
    week = counts.set_index("date")["2020-04-25":"2020-05-01"]
    assert observed.start == pd.Timestamp("2020-05-01")
    assert observed.first("census") == pytest.approx(week["census"].mean())
    assert observed.first("deaths") == pytest.approx(week["cumulative_deaths"].mean())


def test_daily_and_weekly_deaths_add_up_to_the_running_total(counts):
    totals, census = counts.set_index("date")["cumulative_deaths"], counts.drop(columns="cumulative_deaths")
    daily = census.assign(deaths=counts["cumulative_deaths"].diff())
    assert read(daily).observed.window["deaths"].tolist() == totals["2020-05-01":].tolist()
    weekly = totals[::7].diff().rename("weekly_deaths").reset_index().assign(region="harris")
    found = read([census, weekly]).observed.window["deaths"]
    np.testing.assert_allclose(found[::7], totals["2020-05-01"::7])


def test_a_gap_in_deaths_is_no_zero(counts):
    daily = counts.drop(columns="cumulative_deaths").assign(deaths=np.resize([4.0, 2.0, 3.0], len(counts)))
    whole = read(daily).observed.window["deaths"].iloc[-1]
    daily.loc[32, "deaths"] = np.nan
    evidence = read(daily)
    assert evidence.observed.window["deaths"].iloc[-1] == whole
    assert any("unknown on 1 day" in note for note in evidence.notes)


def test_a_total_that_falls_is_refused_unless_revised_or_before_the_fit(counts):
    falling = with_total(counts, "2020-06-01", 900)
    with pytest.raises(InputError, match=r"fall from 900 to \d+ on 2020-06-02.*revise_deaths"):
        read(falling)
    assert read(falling, revise_deaths=True).observed.window["deaths"].is_monotonic_increasing
    assert read(with_total(counts, "2020-04-19", 900)).observed.has("deaths")


def test_a_dip_is_left_out_of_the_default_model_alone(counts):
    dipped = counts.assign(census=counts["census"].mask(counts["date"] == "2020-06-01", 9))
    assert np.isnan(read(dipped).observed.window["census"]["2020-06-01"])
    assert read(dipped, model="published").observed.window["census"]["2020-06-01"] == 9


def test_what_is_assumed_or_not_used_is_said(counts):
    assert "taken to be of Harris County" in read(counts.drop(columns="region")).warnings[0]
    assert read(counts.drop(columns="region"), "Q").region.code == "Q"
    late = read(counts.assign(cumulative_deaths=counts["cumulative_deaths"][30:]))
    assert "Deaths are not used" in late.warnings[0]
    assert not late.observed.has("deaths")


@pytest.mark.parametrize(
    ("change", "config", "words"),
    [
        (lambda counts: counts[14:26], {}, "too short.*21 days.*has 12 days"),
        (lambda counts: counts[20:30], {}, "too short"),
        (lambda counts: counts[20:], {}, "no_reopening parts from the actual schedule on 2020-05-01, before"),
        (lambda counts: counts, {"start": "2020-03-01"}, "Choose a date within"),
        (lambda counts: counts.drop(columns="census"), {}, "no census"),
        (lambda counts: pd.concat([counts, counts.assign(region="Q")]), {}, "Choose one with --region"),
        (lambda counts: counts, {"population": 5000}, "too many for a population of 5,000"),
    ],
)
def test_unusable_data_get_a_clear_message(counts, change, config, words):
    with pytest.raises(InputError, match=words):
        read(change(counts), **config)


def test_each_draw_brings_its_own_start(run):
    first, draws = (
        from_run(run, None, None, load_config(None)).draws.first,
        run.posterior("harris")["posterior"],
    )
    assert first["infected"].tolist() == draws["prevalence"].sel(date="2020-05-01")[0].values.tolist()
    assert first["patients"].tolist() == draws["census"].sel(date="2020-05-01")[0].values.tolist()
    by_then = draws.sel(date=slice("2020-05-01")).isel(chain=0)
    ended = by_then["infections"][:, 1:].sum("date") - by_then["prevalence"].diff("date").sum("date")
    # The smoother's joins keep a sum of quantities only nearly, and in a rare draw less than that.
    assert np.quantile(np.abs(first["recovered"] / ended.values - 1), 0.98) < 0.15
    assert 7 < np.median(first["infectious_days"]) < 13


def test_the_harris_files_are_read_as_they_are(real_data):
    for deaths in ("deaths_jhu.csv", "deaths_nyt.csv"):
        observed = read([real_data / "harris" / name for name in ("hospital.csv", deaths)]).observed
        assert observed.has("deaths")
    assert (observed.first("census"), observed.first("deaths")) == pytest.approx((372.43, 104), abs=0.005)
