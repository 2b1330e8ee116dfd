import tomllib

import numpy as np
import pandas as pd
import pytest

import tsafilter
from tests.documents import blocks
from tests.faults.judging import START, epidemic, judged
from tsafilter.quality.reporting import weekday_effects
from tsafilter.runs.settings import load_config
from tsafilter.signals import SIGNALS


def test_weekday_effects_are_learned_from_the_past_alone():
    pattern = np.array([0.8, 0.9, 1.1, 1.1, 1.1, 1.0, 1.0])
    counts = np.random.default_rng(1).poisson(300 * np.tile(pattern, 40)).astype(float)
    effects = weekday_effects(counts, SIGNALS["admissions"])
    assert effects[-7:] == pytest.approx(pattern, abs=0.03)
    for days in range(98, 105):
        assert np.array_equal(weekday_effects(counts[:days], SIGNALS["admissions"]), effects[:days])


@pytest.mark.parametrize("sunday", [50, 10])
def test_nine_low_sundays_foretell_the_tenth(sunday):
    week = np.array([100] * 6 + [sunday])
    found = judged(admissions=np.random.default_rng(0).poisson(np.tile(week, 9)))
    assert not found.findings
    assert week.mean() * found.reports["admissions"].observations().factors[69] == pytest.approx(
        sunday, rel=0.1, abs=2
    )


def test_noise_is_not_taken_for_a_weekly_pattern():
    counts = np.random.default_rng(2).poisson(4, (40, 63)).astype(float)
    effects = np.array([weekday_effects(each, SIGNALS["admissions"])[-7:] for each in counts])
    unshrunk = counts.reshape(40, 9, 7).mean(axis=1) / 4
    assert effects.std() < unshrunk.std() / 4


def test_holidays_widen_the_noise():
    def widened(config, every=1):
        config = {"screening": {"enabled": False}} | (config or {})
        counts = every * epidemic(50, days=140 // every)[0]
        variance = judged(config, every, admissions=counts).reports["admissions"].revision_variance
        return pd.Series(variance, pd.date_range(START, periods=140).strftime("%m-%d"))

    assert list(widened(None).loc[lambda variance: variance > 0].index) == [
        *("05-31", "06-01", "06-18", "06-19", "07-04", "07-05", "07-06")
    ]
    assert 0 < widened(None, 7)["06-04"] < widened(None)["05-31"] / 7
    assert widened({"reporting": {"holidays": ["2021-04-04"]}}).idxmax() == "04-04"
    assert not widened({"model": "published"}, 7).any()


def published(final, shares, every, ends, stream="admissions"):
    """Vintages that hold only what changed, and the newest values. `shares` are newest first."""
    dates, rows = START + pd.to_timedelta(every * np.arange(1, len(final) + 1) - 1, "D"), []
    for end in ends:
        values = final[:end] * np.r_[shares, np.ones(end)][:end][::-1]
        rows.append(pd.DataFrame({"as_of": dates[end - 1], "date": dates[:end], stream: values}))
    return {"vintages": pd.concat(rows).drop_duplicates(["date", stream]), "every": every, stream: values}


@pytest.mark.parametrize(
    ("shares", "every", "ends", "stream", "level"),
    [
        ([1.2], 1, range(14, 71, 7), "admissions", 900),
        ([0.3, 0.5, 0.7, 0.85], 1, [63, 70], "admissions", 900),
        (np.linspace(0.4, 0.95, 12), 1, range(50, 71), "admissions", 900),
        ([0.8, 0.9, 0.97], 7, range(60, 71), "admissions", 900),
        ([0.85, 0.95], 7, range(60, 71), "ed_percent", 3),
    ],
)
def test_revisions_are_learned_from_vintages(shares, every, ends, stream, level):
    final = epidemic(900)[0] * level / 900
    found = judged(**published(final, shares, every, ends, stream))
    factors = found.reports[stream].revision[::-every]
    assert factors == pytest.approx(np.r_[shares, np.ones(70 - len(shares))], abs=0.01)
    assert not found.warnings


def test_a_restatement_or_one_large_correction_is_no_habit():
    final = epidemic(900)[0]
    given = published(final, [1.0], 1, [63, 70])
    given["vintages"].loc[lambda rows: rows["as_of"] == rows["as_of"].min(), "admissions"] *= 0.8
    assert judged(**given).reports["admissions"].revision == pytest.approx(1, abs=0.01)

    weekly = published(final, [0.1], 7, [69, 70]) | {"admissions": final}
    reports = judged(**weekly).reports["admissions"]
    assert reports.counts[-1] == final[-1] and reports.revision[-1] > 0.8
    assert reports.revision_variance[-1] > 0.25


def test_weekly_reports_without_vintages_are_unbiased_but_not_exact():
    reports = judged({"reporting": {"holidays": False}}, 7, admissions=epidemic(900)[0]).reports["admissions"]
    assert (reports.revision == 1).all()
    assert np.flatnonzero(reports.revision_variance).tolist() == [482, 489]


@pytest.mark.parametrize("every", [1, 7])
def test_a_stated_delay_gives_the_completeness_of_simulated_delays(every):
    rng = np.random.default_rng(3)
    ages = rng.integers(0, 4 * every, 400_000)
    arrived = pd.Series(rng.geometric(1 / 3.5, len(ages)) - 1 <= ages).groupby(ages // every).mean()
    found = judged({"reporting": {"delay_days": 2.5}}, every, admissions=epidemic(50)[0])
    assert found.reports["admissions"].revision[::-every][:4] == pytest.approx(arrived, abs=0.01)


def test_what_is_stated_holds_when_nothing_is_learned():
    config = {"observation": {"revisions": False}, "reporting": {"completeness": {"census": [0.9]}}}
    reports = judged(config, **dict(zip(("admissions", "census"), epidemic(50), strict=True))).reports
    assert [reports[name].revision[-1] for name in ("admissions", "census")] == [1, 0.9]


def test_two_accounts_of_lateness_are_refused():
    with pytest.raises(tsafilter.InputError, match="not both"):
        load_config({"reporting": {"delay_days": 2, "completeness": [0.5]}})


def test_the_manuals_config_is_valid():
    config = load_config(tomllib.loads(blocks("docs/reporting.md", "toml")[0]))
    assert config.reporting.shares("admissions")[0] == 0.3 and config.screening.drop
