"""Whole runs on small simulated files, each of a kind that health departments publish."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsafilter
from tests.faults.judging import START, day, epidemic
from validation.distortions import fitted

FILES = Path(__file__).parent / "simulated"
BRIEF = {"effort": {"starts": 1, "iterations": 2}}


def fit(name, regions=None, **config):
    return fitted(FILES / name, regions, BRIEF | config)


def table(region="O", **streams):
    days = len(next(iter(streams.values())))
    return pd.DataFrame({"date": pd.date_range(START, periods=days), "region": region, **streams})


@pytest.mark.parametrize("name", ["incomplete", "holiday"])
def test_incomplete_last_days_are_named_with_their_cure(name):
    result = fit(f"last-days-incomplete/{name}.csv")
    assert "2021-08-05 to 2021-08-08" in result.note and "completeness" in result.note
    assert result.rt > 1


def test_stated_completeness_gives_the_result_of_the_complete_counts():
    stated = fit("last-days-incomplete/incomplete.csv", reporting={"completeness": [0.3, 0.5, 0.7, 0.85]})
    complete = fit("last-days-incomplete/complete.csv")
    assert not stated.note and stated.rt == pytest.approx(complete.rt, abs=0.1)
    assert stated.in_a_week["admissions"] == pytest.approx(120, rel=0.15)


def test_a_census_carried_forward_is_stale():
    result = fit("census-carried-forward/stuck.csv")
    assert result.note.count("Stale data") == 1 and "2021-07-25" in result.note
    assert result.in_a_week["census"] > 500


def test_a_change_of_definition_is_fitted_through():
    result = fit("definition-change/counts.csv")
    assert "2021-08-03" in result.note and "--effort" not in result.note
    assert result.rt == pytest.approx(1, abs=0.1)
    assert result.in_a_week["census"] == pytest.approx(185, rel=0.12)


def test_an_outbreak_after_true_zeros_reads_as_a_rise():
    result = fit("true-zeros-before-outbreak/outbreak.csv")
    assert result.rt > 1.2 and "--effort" not in result.note
    assert "2021-07-07: too new" in fit("true-zeros-before-outbreak/first_day.csv").note


@pytest.mark.parametrize(("name", "cause"), [("swapped", "swapped"), ("rolling_sum", "sums over")])
def test_streams_that_disagree_are_told_so(name, cause):
    note = fit(f"census-and-admissions-disagree/{name}.csv").note
    assert "a stay of a day or less" in note and cause in note and "--effort" not in note


def test_counts_too_large_for_the_population():
    folder = FILES / "counts-too-large-for-population"
    assert "Check the population" in fit(folder / "counts.csv", str(folder / "town.toml")).note
    assert not fit(folder / "counts.csv", str(folder / "catchment.toml")).note


def test_a_fit_that_infects_most_people_is_doubted():
    mild = {"hospitalised_low_risk": [0.001] * 5, "hospitalised_high_risk": [0.001] * 5}
    note = fitted(table(admissions=epidemic(20)[0]), None, BRIEF | {"disease": mild}).note
    assert "the fit infects" in note and "Check the population" in note


def test_reports_that_the_fit_cannot_explain_are_named():
    census = epidemic(60)[1]
    census[[60, 63, 66]] *= 0.4
    note = fitted(table(census=census), None, BRIEF | {"screening": {"enabled": False}}).note
    assert all(day(each) in note for each in (60, 63, 66)) and "--effort" not in note


def test_a_chain_of_updates_learns_revisions_with_no_as_of_column():
    final, shares = epidemic(200, 0.02, 56)[0], np.array([0.85, 0.7, 0.5, 0.3])
    config = {"effort": {"starts": 1, "iterations": 0, "particles": 1024}}

    def known(days):
        return table(admissions=np.r_[final[: days - 4], final[days - 4 : days] * shares].round())

    result = tsafilter.run(known(42), effort="quick", config=config, jobs=1)
    assert result.summary["status"].tolist() == ["warning", "warning"]
    for days in (49, 56):
        result = tsafilter.update(result, known(days), jobs=1)
        learned = result.posterior("O")["constant_data"]["admissions_revision"].to_numpy()
        assert learned[-5:] == pytest.approx([1, *shares], abs=0.02)
        assert "incomplete" not in result.summary["note"][0]
    assert pd.read_csv(result.folder / "previous/counts.csv")["as_of"].nunique() == 2


def test_stale_mobility_is_told_on_the_terminal(command, tmp_path):
    table(census=epidemic(20, days=45)[1]).to_csv(tmp_path / "counts.csv", index=False)
    table(driving=np.sin(np.arange(20))).to_csv(tmp_path / "mobility.csv", index=False)
    given = ("--mobility", tmp_path / "mobility.csv", "--effort", "quick", "--jobs", 1)
    _, _, errors = command("run", tmp_path / "counts.csv", "--out", tmp_path / "out", *given)
    assert f"O: mobility stops on {day(19)}" in errors


def test_admissions_that_may_be_a_running_total_are_not_ok():
    config = {"effort": {"starts": 1, "iterations": 0}}
    counts = table(admissions=[20, 22, 23, 25, 28, 29, 32, 33, 37])
    summary = tsafilter.run(counts, effort="quick", config=config, jobs=1).summary
    assert "may be cumulative" in summary["note"][0]
