"""The season's peak and FluSight's further targets, against answers that can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tsafilter.forecast import flusight
from tsafilter.forecast.outlook import Outlook
from tsafilter.forecast.season import Season, season_weeks

WEEKS = pd.date_range("2024-10-05", "2025-05-31", freq="7D")
REFERENCE = pd.Timestamp("2025-01-11")


@pytest.mark.parametrize(
    ("as_of", "first", "last"),
    [
        ("2025-01-08", "2024-10-05", "2025-05-31"),
        ("2025-05-28", "2024-10-05", "2025-05-31"),
        ("2025-05-31", "2025-06-07", "2025-09-27"),
        ("2025-09-29", "2025-10-04", "2026-05-30"),
    ],
)
def test_a_date_is_in_the_season_that_its_week_ends_in(as_of, first, last):
    weeks = season_weeks(pd.Timestamp(as_of), [(10, 5), (6, 9)])
    assert [weeks[0], weeks[-1]] == [pd.Timestamp(first), pd.Timestamp(last)]
    assert (season_weeks(pd.Timestamp(as_of), [(10, 5)]) is None) == (first == "2025-06-07")


def second_wave():
    """A peak of 500 on 28 December, and another on 8 February that is higher in 30 of 100 draws."""
    draws = np.full((len(WEEKS), 100), 50.0)
    draws[WEEKS == "2024-12-28"], draws[WEEKS == "2025-02-08"] = 500, 430.5 + np.arange(100)
    return draws


def test_the_peak_is_past_in_the_draws_that_never_pass_it():
    found = Season(WEEKS[0], {"admissions": second_wave()}, ("admissions",)).peak(pd.Timestamp("2025-01-08"))
    assert (found["p_peaked"], found["peak_size"], found["peak_size_lo"]) == (0.7, 500, 500)
    assert [f"{found[name]:%F}" for name in ("peak_week", "peak_week_hi")] == ["2024-12-28", "2025-02-08"]
    assert found["peak_size_hi"] == pytest.approx(527, abs=0.1)


def test_a_season_that_is_largely_unknown_gives_its_peak_to_another_signal_or_has_none():
    late = np.where((WEEKS < "2024-12-01")[:, None], np.nan, second_wave())
    season = Season(WEEKS[0], {"admissions": late, "ed_percent": second_wave()}, ("admissions", "ed_percent"))
    assert season.peak(REFERENCE)["peak_signal"] == "ed_percent"
    assert season.with_draws({"admissions": late}).peak(REFERENCE) == {}


def test_the_fitted_days_come_before_the_history_which_gives_the_earlier_weeks():
    days = pd.DataFrame(
        np.ones((200, 1)) * np.linspace(0.9, 1.1, 2001), pd.date_range("2024-12-04", periods=200)
    )
    history = pd.DataFrame({"admissions": 900.0}, WEEKS[1:14])
    draws = Season.of(WEEKS, {"admissions": days}, history, [], np.random.default_rng(1)).draws["admissions"]
    assert np.isnan(draws[0]).all() and np.allclose(draws[10:], 7 * days.iloc[0])
    # A week long past may still be revised.
    low, middle, high = np.quantile(draws[1:10] / 900, [0.025, 0.5, 0.975])
    assert (low, middle, high) == pytest.approx(
        np.exp(stats.t.ppf([0.025, 0.5, 0.975], 2, scale=0.015)), abs=0.005
    )


def test_a_sum_of_regions_has_the_peak_of_its_summed_weeks():
    def region(peak):
        draws = {"admissions": np.where(WEEKS.isin(peak), 80.0, 10.0)[:, None] * np.ones(4)}
        past, season = {"rt": np.ones((1, 4))}, Season(WEEKS[0], draws, ("admissions",))
        return Outlook(REFERENCE, 1000, past, {}, np.ones(4), 1, 1, season=season)

    found = (region(WEEKS[[3, 20]]) + region(WEEKS[[5, 20]])).season.peak(REFERENCE)
    assert (found["peak_week"], found["peak_size"], found["p_peaked"]) == (WEEKS[20], 160, 0)


@pytest.mark.parametrize(
    ("change", "people", "horizon", "reference", "category"),
    [
        (9, 100_000, 0, "2025-01-11", "stable"),
        (10, 100_000, 0, "2025-01-11", "large_increase"),
        (29, 10_000_000, 0, "2025-01-11", "stable"),
        (-31, 10_000_000, 0, "2025-01-11", "decrease"),
        (-170, 10_000_000, 0, "2025-01-11", "large_decrease"),
        (499, 10_000_000, 3, "2027-01-09", "increase"),
        (99, 10_000_000, 0, "2024-01-13", "stable"),
    ],
)
def test_changes_fall_in_the_hubs_categories(change, people, horizon, reference, category):
    (found,) = flusight.categories(np.array([change]), horizon, people, pd.Timestamp(reference))
    assert flusight.CHANGES[found] == category


def test_a_change_is_from_the_week_before_the_reference_date_in_each_draw():
    weeks = pd.DataFrame(1000.0 + 100 * np.arange(100) + np.zeros((len(WEEKS), 1)), WEEKS)
    weeks.loc[REFERENCE:, :24] += 40
    first = flusight.rate_changes(weeks, 10_000_000, REFERENCE)[0].set_index("output_type_id")["value"]
    assert first[["stable", "increase"]].tolist() == pytest.approx([0.75, 0.25], abs=0.01)
    assert first.sum() == pytest.approx(1, abs=1e-9) and first.min() > 0


def test_the_hubs_peak_is_among_its_own_weeks():
    season = pd.DataFrame(second_wave(), WEEKS)
    season.iloc[0] = 9000
    week, size = flusight.peak_targets(season, flusight.peak_weeks(REFERENCE))
    chances = week.set_index("output_type_id")["value"]
    assert [chances.index[0], chances.index[-1]] == ["2024-11-23", "2025-05-31"]
    assert chances["2025-02-08"] == pytest.approx(0.3, abs=0.01) and size["value"].between(500, 530).all()
