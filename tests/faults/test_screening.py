import numpy as np
import pandas as pd
import pytest

from tests.faults.judging import day, epidemic, flags, judged
from tsafilter.inputs import load_region
from tsafilter.quality.assessment import assess
from tsafilter.quality.screening import REASONS
from tsafilter.runs.settings import Config

LEVEL = [41, 38, 44, 40, 37, 43, 39, 42]


def test_stored_flags_keep_their_numbers():
    assert REASONS[:8] == ("", "spike", "dip", "false zero", "collapse", "dump", "repeat", "set aside")


@pytest.mark.parametrize(
    ("stream", "middle", "expected"),
    [
        ("census", [4], ["dip"]),
        ("census", [10, 12, 9], ["collapse"] * 3),
        ("census", [0, 0], ["false zero"] * 2),
        ("admissions", [800], ["spike"]),
        ("admissions", [0, 0, 121], ["false zero", "false zero", "dump"]),
    ],
)
def test_faults_are_found_with_or_without_hindsight(stream, middle, expected):
    assert flags(stream, LEVEL + middle + LEVEL) == dict(enumerate(expected, 8))
    at_end = judged(**{stream: LEVEL + middle})
    assert np.flatnonzero(at_end.flags[stream]).tolist() == list(range(8, 8 + len(middle)))
    assert day(8) in at_end.warnings[0]


@pytest.mark.parametrize("stream", ["admissions", "census"])
def test_real_epidemics_are_left_alone(stream):
    rng, days = np.random.default_rng(1), np.arange(50)
    for mean in (2 * 2 ** (days / 4), 500 * 0.5 ** (days / 6), np.full(50, 1.5), np.full(50, 0.1)):
        found = judged(**{stream: rng.poisson(mean)})
        assert not found.findings


def test_a_burst_of_admissions_is_a_fault_unless_it_lasts_a_week():
    burst = [420, 380, 450, 400, 430, 390, 410]
    assert flags("admissions", LEVEL + burst[:5] + LEVEL) == dict.fromkeys(range(8, 13), "spike")
    assert "spike" not in flags("admissions", LEVEL + burst + LEVEL).values()


def test_two_high_values_at_the_end_are_believed_until_the_series_comes_back():
    assert not flags("census", [*LEVEL, 90, 95])
    assert flags("census", [*LEVEL, 90, 95, *LEVEL]) == {8: "spike", 9: "spike"}


@pytest.mark.parametrize(
    "weeks",
    [
        [20, 26, 31, 45, 70, 130, 520],
        [900, 1260, 1750, 2500, 3450, 4800, 6800, 9500, 13300, 18500, 12500],
        [30, 33, 28, 35, 160, 170, 30, 28, 25, 27, 22, 20],
        [40, 30, 18, 9, 5, 4, 0, 0, 0],
        [7000, 7600, 8300, 9100, 10000, 11000, 12100, 16500, 13000, 12400, 11900, 11400, 11000],
        [5000, 5500, 6100, 6700, 7400, 8100, 8900, 9800, 10800, 7500, 5300],
    ],
    ids=["surge", "peak", "short outbreak", "end of season", "holiday peak", "two weeks of fall"],
)
def test_a_weekly_season_is_left_alone(weeks):
    assert not flags("admissions", weeks, every=7)


def test_a_weekly_fall_that_an_epidemic_can_make_is_no_change_of_definition():
    weeks = 20_000 * 1.03 ** np.arange(24) * np.where(np.arange(24) < 14, 1, 0.65)
    for length in (16, 24):
        found = judged(every=7, region="US", admissions=weeks[:length].round())
        assert not found.findings and not found.warnings


def test_a_low_share_may_stay_level_but_a_high_one_may_not():
    low = np.r_[0.3, 0.22, 0.15, 0.1, 0.07, 0.05, 0.04, 0.03, [0.02] * 12]
    assert not flags("ed_percent", low, 7, region="US")
    assert flags("ed_percent", 30 * low[:12] + 2.01, 7, region="US") == dict.fromkeys(range(9, 12), "repeat")


@pytest.mark.parametrize("every", [7, 14])
def test_a_weekly_collapse_is_caught(every):
    assert list(flags("admissions", [310, 290, 330, 350, 340, 370, 12], every)) == [6]
    assert list(flags("admissions", [310, 290, 330, 0, 340, 370, 390], every)) == [3]


def test_a_share_is_judged_by_the_visits_behind_it():
    weeks = [1.21, 0.93, 1.34, 1.12, 0.0, 1.05, 1.27]
    assert flags("ed_percent", weeks, 7, region="Q") == {4: "false zero"}
    assert not flags("ed_percent", [week / 2 for week in weeks], 7, region="K")
    assert not flags("ed_percent", [0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.1, 0.1, 0.1, 0.1], 7, region="TX")


@pytest.mark.parametrize(("level", "every", "stuck"), [(60, 1, 4), (3, 1, 14), (40, 7, 3)])
@pytest.mark.parametrize("stream", ["admissions", "census"])
def test_values_carried_forward_are_missing_and_stale(stream, level, every, stuck):
    counts = epidemic(level, 0.005, 30 * every)[stream == "census"][::every]
    found = judged(every=every, **{stream: np.r_[counts, [counts[-1]] * stuck]})
    assert np.isnan(found.reports[stream].counts[30 * every :]).all()
    assert found.warnings[0].startswith("Stale data") and "carried forward" in found.warnings[0]


def test_a_census_that_moves_once_a_week_keeps_one_day_of_each():
    found = judged(census=np.repeat(epidemic(50, 0.02)[1][::7], 7))
    assert np.flatnonzero(found.flags["census"] == 0).tolist() == list(range(0, 70, 7))


def test_a_series_made_without_noise_is_not_stuck():
    assert not flags("census", [50] * 40)
    assert not flags("admissions", np.round(3 * 1.02 ** np.arange(70)))


@pytest.mark.parametrize("size", [2, 5, 20, 60])
def test_true_zeros_are_kept_at_the_start(size):
    admissions = np.r_[np.zeros(30), np.random.default_rng(size).poisson(size, 8)]
    census = np.convolve(admissions, (7 / 8) ** np.arange(38))[:38].round()
    assert not judged(admissions=admissions, census=census).flags.to_numpy().any()


def test_zeros_before_reporting_began_are_not():
    admissions, census = epidemic(60)
    late = np.arange(70) >= 14
    assert list(flags("census", census * late)) == list(range(14))
    beside = judged(admissions=admissions * late, census=census)
    assert np.flatnonzero(beside.flags["admissions"]).tolist() == list(range(14))


@pytest.mark.parametrize("level", [20, 300])
@pytest.mark.parametrize("shares", [(0.9, 0.8, 0.2, 0.01), (0.8, 0.65, 0.5, 0.35, 0.2), (0.4,) * 4])
def test_an_incomplete_end_is_named(level, shares):
    admissions = epidemic(level, 0.03)[0]
    assert not judged(admissions=admissions).warnings
    admissions[-len(shares) :] = np.round(admissions[-len(shares) :] * shares)
    found = judged(admissions=admissions)
    assert np.isnan(found.reports["admissions"].counts[-2:]).all()
    assert day(69) in found.warnings[0] and "completeness" in found.warnings[0]
    assert not judged({"reporting": {"completeness": shares[::-1]}}, admissions=admissions).warnings


def test_an_end_that_may_be_incomplete_counts_for_less():
    weights = []
    for share in np.linspace(1, 0.4, 13):
        admissions = epidemic(60)[0]
        admissions[-4:] = np.round(share * admissions[-4:])
        reports = judged(admissions=admissions).reports["admissions"]
        weights.append(0 if np.isnan(reports.counts[-1]) else 1 / (1 + 50 * reports.revision_variance[-1]))
    assert weights == sorted(weights, reverse=True) and weights[0] == 1 and weights[-1] == 0
    assert any(0 < weight < 1 for weight in weights)


@pytest.mark.parametrize(
    ("stream", "level", "factor", "ago", "every"),
    [
        ("census", 40, 0.62, 6, 1),
        ("census", 400, 0.75, 3, 1),
        ("census", 15, 2.0, 20, 1),
        ("census", 100, 0.25, 30, 1),
        ("admissions", 200, 0.5, 12, 1),
        ("admissions", 100, 3.0, 40, 1),
        ("admissions", 2000, 0.4, 5, 7),
    ],
)
def test_a_change_of_definition_is_dated_and_sized(stream, level, factor, ago, every):
    sizes = []
    for seed in range(5):
        counts = epidemic(level, 0.01, 30 * every + 40, seed)[stream == "census"][::every]
        counts[-ago:] = np.round(factor * counts[-ago:])
        found = judged(every=every, **{stream: counts})
        dates = [f"{each.date:%Y-%m-%d}" for each in found.findings if each.kind == "definition-change"]
        if dates == [day(every * (len(counts) - ago + 1) - 1)]:
            assert bool(found.warnings) == (ago * every <= 14) and found.reports[stream].revision[-1] == 1
            sizes.append(1 / found.reports[stream].revision[0])
    assert len(sizes) >= 4 and np.median(sizes) == pytest.approx(factor, rel=0.12)


def test_a_break_can_be_declared_or_denied():
    census = epidemic(40)[1] * np.where(np.arange(70) < 68, 1, 0.3)
    declared = judged({"reporting": {"breaks": [{"date": day(68)}]}}, census=census)
    assert declared.reports["census"].revision[0] == pytest.approx(1 / 0.3, rel=0.1)
    assert not declared.warnings and not declared.flags["census"].any()
    exact = judged({"reporting": {"breaks": [{"date": day(68), "factor": 0.25}]}}, census=census)
    assert exact.reports["census"].revision[0] == 4
    elsewhere = judged({"reporting": {"breaks": [{"date": day(68), "region": "O"}]}}, census=census)
    assert elsewhere.warnings and elsewhere.reports["census"].revision[0] == 1

    census = epidemic(40)[1] * np.where(np.arange(70) < 60, 1, 0.6)
    assert not judged({"screening": {"keep": [{"start": day(60)}]}}, census=census).findings


def test_a_step_half_hidden_in_noise_is_doubted_when_admissions_stand_alone():
    alone = beside = 0
    for seed in range(10):
        admissions, census = epidemic(30, 0.01, seed=seed)
        admissions[-12:] = np.round(admissions[-12:] / 2)
        alone += "is taken as real" in "".join(judged(admissions=admissions).warnings)
        beside += "is taken as real" in "".join(judged(admissions=admissions, census=census).warnings)
    assert alone >= 3 and not beside


def test_a_mild_dip_that_comes_back_is_no_change_of_definition():
    census = epidemic(80)[1]
    census[40:46] *= 0.7
    assert flags("census", census) == dict.fromkeys(range(40, 46), "collapse")


def test_another_stream_stands_in_for_one_lost_report_but_not_for_two():
    admissions, census = epidemic(30)
    census[-1] = 10
    assert judged(census=census).warnings and not judged(admissions=admissions, census=census).warnings
    census[-2] = 12
    assert judged(admissions=admissions, census=census).warnings


def test_streams_are_checked_against_each_other():
    admissions, census = epidemic(30)
    assert not judged(admissions=admissions, census=census).warnings
    assert "swapped" in judged(admissions=census, census=admissions).warnings[0]
    assert "running total" in judged(admissions=admissions, census=5000 + admissions.cumsum()).warnings[0]
    weekly = judged(every=7, admissions=admissions.reshape(-1, 7).sum(axis=1), census=census[6::7])
    assert not weekly.warnings


@pytest.mark.parametrize("seed", range(5))
def test_later_data_leave_the_past_as_it_was(seed):
    rng = np.random.default_rng(seed)
    admissions, census = epidemic(10 ** rng.uniform(0, 2.5), rng.normal(0, 0.01), 160, seed)
    admissions[rng.integers(100)] *= 10
    census[rng.integers(20, 80) :] *= 0.6
    then, now = (judged(admissions=admissions[:days], census=census[:days]) for days in (150, 160))
    for name, reports in then.reports.items():
        for part, values in vars(reports).items():
            np.testing.assert_allclose(values[:120], getattr(now.reports[name], part)[:120], rtol=1e-10)


@pytest.mark.parametrize("seed", range(30))
def test_any_series_can_be_judged(seed):
    rng = np.random.default_rng(seed)
    days, every = rng.choice([1, 2, 6, 9, 45]), rng.choice([1, 1, 3, 7, 31])
    streams = {
        name: np.where(rng.random(days) < rng.random(), np.nan, rng.choice([0, 0, 1, 7, 90, 10**5], days))
        for name in ("admissions", "census", "ed_percent")
    }
    for reports in judged({"reporting": {"breaks": [{"date": day(4)}]}}, every, **streams).reports.values():
        assert (reports.weekday * reports.revision > 0).all() and np.isfinite(reports.revision).all()
        assert (reports.revision_variance >= 0).all()


@pytest.fixture(scope="module")
def texas(real_data):
    table = pd.read_csv(real_data / "texas/tsa_hospital.csv", parse_dates=["date"], index_col="date")

    def judge(region, last, days=90):
        rows = table.loc[table["region"] == region, ["admissions", "census"]].asfreq("D")
        return assess(rows.loc[:last].tail(days), {}, None, load_region(region), Config())

    return judge


@pytest.mark.parametrize(
    ("region", "stream", "first", "last"),
    [
        ("O", "census", "2020-07-22", "2020-07-23"),
        ("O", "census", "2020-05-16", "2020-05-16"),
        ("R", "census", "2021-05-09", "2021-05-09"),
        ("Q", "census", "2023-01-04", "2023-01-04"),
        ("V", "admissions", "2020-08-01", "2020-08-14"),
        ("S", "admissions", "2021-06-02", "2021-06-02"),
    ],
)
def test_the_faults_of_texas_are_caught_on_the_day_and_later(texas, region, stream, first, last):
    for later in (0, 30):
        found = texas(region, pd.Timestamp(last) + pd.Timedelta(days=later))
        assert found.flags.loc[first:last, stream].all()


@pytest.mark.parametrize(("region", "first"), [("I", "2020-10-01"), ("Q", "2021-12-15"), ("E", "2021-12-15")])
def test_the_surges_of_texas_are_not_doubted(texas, region, first):
    for last in pd.date_range(first, periods=8, freq="4D"):
        found = texas(region, last, 60)
        assert not found.warnings and not found.flags.loc[first:].isin([1, 2, 4, 8]).to_numpy().any()


def test_the_days_before_a_sudden_surge_are_no_collapse():
    """Simulated: R(t) goes from 0.9 to 1.9 in ten days."""
    from validation.recovery import epidemic

    counts = epidemic("new variant", 10, 1)[1]
    assert "collapse" not in flags("census", counts["census"].to_numpy(float)).values()


def test_a_second_report_that_is_many_times_the_first_is_not_believed():
    days = pd.DataFrame({"admissions": np.nan}, pd.date_range("2024-11-03", periods=14))
    days.iloc[[6, 13], 0] = 400, 3000
    found = assess(days, {"admissions": np.full(14, 7)}, None, load_region("CO"), Config())
    assert [REASONS[flag] for flag in found.flags["admissions"].iloc[[6, 13]]] == ["", "spike"]
    assert "far above those before them" in found.warnings[0]
