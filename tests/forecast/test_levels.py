import datetime

import numpy as np
import pandas as pd
import pytest

from tsafilter.forecast.levels import (
    LEVELS,
    Thresholds,
    bounds_from_history,
    cdc_level,
    rank,
    thresholds_in_force,
)

day = datetime.date.fromisoformat


@pytest.mark.parametrize(
    ("as_of", "level"),
    [
        ("2024-10-05", None),
        ("2024-10-06", "moderate"),
        ("2026-09-03", "moderate"),
        ("2026-09-04", "very high"),
    ],
)
def test_the_issue_in_force_on_the_day_decides(as_of, level):
    assert cdc_level(3.0, "TX", "covid", day(as_of)) == level


def test_a_bound_belongs_to_the_level_above_and_a_blank_to_none():
    assert rank([0, 0.99, 1, 2.5, 3, 4, 99, np.nan], (1, 2, 3, 4)).tolist() == [0, 0, 1, 2, 3, 4, 4, -1]
    assert cdc_level(np.nan, "TX", "flu", day("2025-01-01")) is None
    assert cdc_level(1.0, "PR", "flu", day("2025-01-01")) is None


def test_a_users_issue_wins_from_its_date_until_the_next():
    own = Thresholds(since="2025-11-23", pathogen="flu", region="TX", low=1, moderate=2, high=3, very_high=4)
    found = [
        thresholds_in_force("TX", "flu", day(d), [own]) for d in ("2025-11-22", "2025-11-23", "2026-09-04")
    ]
    assert [each is own for each in found] == [False, True, False]


@pytest.mark.parametrize(("pathogen", "column"), [("covid", "covid"), ("flu", "influenza"), ("rsv", "rsv")])
def test_the_issue_of_november_2025_gives_cdcs_labels_in_texas(real_data, pathogen, column):
    names = [f"percent_visits_{column}", f"{column}_threshold_classification"]
    path = real_data / "weekly/published/nssp_to_2025-08-30.parquet"
    table = pd.read_parquet(path, columns=names, filters=[("geography", "==", "Texas")]).drop_duplicates()
    table = table[table[names[1]].str.lower().isin(LEVELS)]
    ours = [cdc_level(percent, "TX", pathogen, day("2025-12-01")) for percent in table[names[0]]]
    assert len(ours) > 100
    assert ours == table[names[1]].str.lower().tolist()


def history(values):
    return pd.Series(values, pd.date_range(end="2025-01-04", periods=len(values), freq="7D"), float)


def test_bounds_from_history_are_evenly_spaced_within_the_last_three_years():
    weeks = history([9999] * 20 + list(range(1, 157)))
    assert bounds_from_history(weeks, 10) == pytest.approx(np.linspace(72.3, 149.8, 4), abs=1e-3)


@pytest.mark.parametrize("values", [[], range(51), [100, 110] * 50, [0] * 90 + [5] * 10])
def test_a_short_or_flat_or_sparse_history_gives_no_levels(values):
    assert bounds_from_history(history(list(values)), 10) is None
