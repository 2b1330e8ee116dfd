"""The autoregression, on simulated panels whose true law is known."""

import numpy as np
import pandas as pd
import pytest

from tsafilter.forecast.autoregression import forecast_panel, panel_of
from tsafilter.inputs import load_region, read_hospital_data
from tsafilter.inputs.places.shipped import states
from tsafilter.runs.autoregression import autoregressions_of
from tsafilter.runs.settings import Options, load_config
from tsafilter.runs.stages.forecast import usable_autoregressions
from tsafilter.runs.stages.read import gather
from tsafilter.runs.stages.screen import RegionData, prepare

WEEKS = pd.date_range(end="2024-03-30", periods=130, freq="7D")
CODES = sorted(state.code for state in states()[:12])
FLU = Options(pathogen="flu")


def table(**columns):
    """Each column by place and week."""
    places, weeks = next(iter(columns.values())).shape
    keys = {"region": np.repeat(CODES[:places], weeks), "date": np.tile(WEEKS[:weeks], places)}
    return pd.DataFrame(
        keys | {name: values.ravel() for name, values in columns.items()} | {"period_days": 7}
    )


def walks(seed, places=12, sd=0.1):
    return np.cumsum(np.random.default_rng(seed).normal(0, sd, (places, len(WEEKS))), axis=1)


def forecasts(data, regions=None, as_of=None):
    gathered = gather(data, None, regions, as_of, FLU)
    found = autoregressions_of(gathered, FLU)
    return {region.code: found[region.code] for region in gathered.regions if region.code in found}


def medians(found, signal="admissions"):
    return np.array([7 * found[code][signal].daily_means(np.array([0.5]))[:, 0] for code in found])


@pytest.mark.parametrize("places", [12, 1])
def test_a_random_walk_is_forecast_flat_with_its_own_spread(places):
    counts = np.rint(3000 * np.exp(walks(1, places)))
    found = forecasts(table(admissions=counts))
    spread = 0.1 * np.sqrt(np.arange(1, 5))
    assert (np.abs(np.log(medians(found) / counts[:, -1:])).mean(axis=0) < 0.6 * spread).all()
    quartiles = np.mean([each["admissions"].logs(np.array([0.25, 0.75])) for each in found.values()], axis=0)
    np.testing.assert_allclose(np.diff(quartiles)[:, 0], 1.349 * spread, rtol=0.3)


def test_visits_that_lead_by_a_week_are_used():
    course = walks(2, sd=0.15)
    counts = np.rint(3000 * np.exp(course))
    found = forecasts(table(admissions=counts[:, :-1], ed_percent=np.round(np.exp(course[:, 1:]), 3)))
    missed, changed = (np.abs(np.log(each / counts[:, -1])) for each in (medians(found)[:, 0], counts[:, -2]))
    assert missed.mean() < 0.5 * changed.mean()


def test_a_yearly_turn_at_the_new_year_is_foreseen():
    peak = np.exp(-np.abs((WEEKS.day_of_year + 180) % 365 - 182) / 40)
    counts = np.random.default_rng(3).poisson(np.tile(100 + 2000 * peak, (12, 1)))
    week = WEEKS.get_loc("2023-12-30")
    found = medians(forecasts(table(admissions=counts), as_of=WEEKS[week]))
    np.testing.assert_allclose(np.median(found / counts[:, week + 1 : week + 5], axis=0), 1, atol=0.12)


def vintages(counts, complete):
    final = table(admissions=counts)
    first = final.assign(admissions=np.rint(complete * final["admissions"]))
    rows = pd.concat(
        [
            part.assign(as_of=part["date"] + pd.Timedelta(days=days))
            for part, days in ((first, 4), (final, 11))
        ]
    )
    return rows[rows["as_of"] <= WEEKS[-1] + pd.Timedelta(days=4)]


def test_first_reports_that_run_low_are_corrected():
    counts = np.rint(3000 * np.exp(walks(4, sd=0.03)))
    found = medians(forecasts(vintages(counts, 0.8)))
    assert np.median(found[:, 0] / counts[:, -1]) == pytest.approx(1, abs=0.03)


def test_neither_later_data_nor_the_choice_of_regions_matter():
    rows, day = vintages(np.rint(300 * np.exp(walks(5))), 0.8), WEEKS[100] + pd.Timedelta(days=4)
    from_all = autoregressions_of(gather(rows, None, None, None, FLU).known_on(day), FLU)
    assert forecasts(rows[rows["as_of"] <= day], CODES[3]) == {CODES[3]: from_all[CODES[3]]}


def test_trust_grows_with_history():
    counts = np.rint(300 * np.exp(walks(6)))
    assert forecasts(table(admissions=counts[:, :28])) == {}
    trusts = [forecasts(table(admissions=counts[:, :weeks]))["AK"]["admissions"].trust for weeks in (40, 70)]
    assert 0 < trusts[0] < trusts[1] == 1


def test_a_wild_newest_report_is_reined_in():
    counts = np.rint(3000 * np.exp(walks(7)))
    counts[0, -1] = 3
    found = forecasts(table(admissions=counts))
    assert found[CODES[0]]["admissions"].daily_means(np.array([0.5]))[0, 0] * 7 > counts[0, -2] / 2


def test_a_dropped_report_does_not_reach_it():
    counts, found = np.rint(300 * np.exp(walks(10, 1))), []
    options = Options(pathogen="flu", config=load_config({"screening": {"drop": [{"start": "2024-03-23"}]}}))
    for factor in (1, 5):
        counts[0, -2] *= factor
        found.append(autoregressions_of(gather(table(admissions=counts), None, None, None, FLU), options))
    assert found[0] == found[1] and found[0]


def test_only_tables_that_name_another_virus_are_of_it():
    counts = np.rint(300 * np.exp(walks(8)))
    visits = pd.concat(table(ed_percent=counts / 300).assign(pathogen=name) for name in ("flu", "rsv"))
    (other,) = gather([table(admissions=counts), visits], None, "CO", None, FLU).other_viruses
    assert other.pathogen == "rsv"
    assert other.table["admissions"].isna().all()
    assert other.table["ed_percent"].notna().sum() == counts.size


@pytest.mark.parametrize("last", ["2023-03-01", "2023-03-05"])
def test_weeks_of_daily_counts_end_on_their_last_day(last):
    days = pd.date_range(end=last, periods=70)
    counts = pd.Series(np.random.default_rng(9).poisson(40, 70), days)
    rows = pd.DataFrame({"date": days, "region": "O", "admissions": counts, "census": 5 * counts})
    panel = panel_of([load_region("O")], read_hospital_data(rows).table, None, days[-1])
    totals = counts.rolling(7).sum()[6::7]
    assert list(panel.week_ends) == list(totals.index)
    np.testing.assert_allclose(np.exp(panel.signals["admissions"].now[0]) - 2, totals)
    np.testing.assert_allclose(np.exp(panel.signals["census"].now[0]) - 2, 5 * totals / 7)


@pytest.mark.parametrize(
    ("config", "used"),
    [
        ({}, True),
        ({"reporting": {"completeness": [0.7]}}, False),
        ({"reporting": {"breaks": [{"date": "2024-03-20", "factor": 0.5}]}}, False),
        ({"screening": {"drop": [{"start": "2024-03-30"}]}}, False),
    ],
)
def test_it_is_left_out_where_the_filter_was_told_more(config, used):
    gathered = gather(table(admissions=np.rint(300 * np.exp(walks(10, 1)))), None, None, None, FLU)
    (region,), options = gathered.regions, Options(pathogen="flu", config=load_config(config))
    autoregressions = autoregressions_of(gathered, FLU)[region.code]
    prepared = prepare(
        RegionData(region, gathered.hospital.table, autoregressions=autoregressions), WEEKS[-1], options
    )
    assert list(usable_autoregressions(prepared, options)) == ["admissions"] * used


@pytest.mark.parametrize(
    ("model", "weeks_earlier", "ensembled"),
    [("default", 0, True), ("published", 0, False), ("default", 110, False)],
)
def test_neither_the_published_model_nor_the_pandemic_has_an_autoregression(model, weeks_earlier, ensembled):
    options = Options(pathogen="covid", config=load_config({"model": model}))
    rows = table(admissions=np.rint(300 * np.exp(walks(10, 1))))
    rows["date"] -= pd.Timedelta(weeks=weeks_earlier)
    assert bool(autoregressions_of(gather(rows, None, None, None, options), options)) == ensembled


@pytest.mark.parametrize(("weekday", "counted"), [("W-WED", True), ("W-SAT", False)])
def test_one_census_a_week_stands_for_it_only_from_its_middle(weekday, counted):
    stopped = pd.DataFrame({"date": pd.date_range("2023-01-01", "2023-05-09"), "admissions": 9})
    census = pd.DataFrame({"date": pd.date_range("2024-01-01", WEEKS[-1], freq=weekday), "census": 50})
    visits = pd.DataFrame({"date": WEEKS[-12:], "ed_percent": 2.0})
    rows = read_hospital_data([stopped, census, visits], regions=[load_region("O")]).table
    panel = panel_of([load_region("O")], rows, None, WEEKS[-1])
    assert panel.week_ends[-1] == WEEKS[-1]
    assert np.isfinite(panel.signals["census"].now[0, -1]) == counted


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("mean", "missing"), [(0, 0), (0.05, 0.1), (3, 0.2), (1e5, 0.1)])
def test_sparse_and_gappy_counts_give_finite_forecasts_near_their_mean(mean, missing):
    rng = np.random.default_rng(11)
    counts = rng.poisson(mean, (12, len(WEEKS))).astype(float)
    counts[:, :-1][rng.random((12, len(WEEKS) - 1)) < missing] = np.nan
    rows = table(admissions=counts).assign(ed_percent=np.nan, census=np.nan, ed_period_days=7)
    panel = panel_of([load_region(code) for code in CODES], rows, None, WEEKS[-1])
    found = forecast_panel(panel, WEEKS[-1] + pd.Timedelta(weeks=2))
    for signals in (found[code] for code in CODES):
        low, median, high = 7 * signals["admissions"].daily_means(np.array([0.01, 0.5, 0.99])).T
        np.testing.assert_allclose(median, mean, rtol=0.02, atol=1.5)
        assert (low <= mean + 0.01).all()
        assert (mean <= high + 0.1).all()
