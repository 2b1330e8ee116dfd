"""The report's account of its own forecasts, and its words where they go against the trend."""

import numpy as np
import pandas as pd
import pytest

import tsafilter
from tests.report.pages import copied, markup, set_summary
from tsafilter.report import observed
from tsafilter.report.reading import read_week
from tsafilter.report.track_record import records


def test_the_record_runs_back_through_every_update(surveillance, state, tmp_path):
    table = surveillance["flu"]
    later = pd.concat(
        table[table["date"] == "2023-12-16"].assign(date=pd.Timestamp(day), admissions=count)
        for day, count in (("2023-12-23", 1750), ("2023-12-30", 1900))
    ).query("region == 'TX'")
    runs = [state[0]]
    for weeks in (1, 2):
        data = pd.concat([table, later[:weeks]])
        runs.append(tsafilter.update(runs[-1], data, out=tmp_path / str(weeks), jobs=1))
    found = {each.weeks_ahead: each for each in records(read_week(runs[2])) if each.stream == "admissions"}
    assert {ahead: each.forecasts for ahead, each in found.items()} == {1: 2, 2: 1}
    next_week = "target == 'wk inc flu hosp' and location == 'TX' and horizon == 0 and output_type_id == 0.5"
    medians = np.array([run.weekly.query(next_week)["value"].item() for run in runs[:2]])
    last = table.query("region == 'TX'")["admissions"].iloc[-1]
    assert found[1].miss == pytest.approx(np.abs(medians - [1750, 1900]).sum() / 3650)
    assert found[2].miss_of_no_change == pytest.approx(abs(1900 - last) / 1900)
    assert "How the recent forecasts did" in markup(runs[2])
    assert "How the recent forecasts did" not in markup(runs[0])


@pytest.mark.parametrize(
    ("p_decline", "course", "ending"),
    [
        (0.02, [100, 120, 140, 160, 180], "the chance of growth is 98%."),
        (0.02, [100, 120, 110, 90, 70], "Admissions are expected to turn down after the week ending Dec 23."),
        (0.02, [100, 95, 90, 80, 70], "Admissions are expected to turn down about now."),
        (0.98, [100, 90, 100, 120, 150], "Admissions are expected to turn up after the week ending Dec 23."),
        (0.98, [100, 130, 100, 80, 70], "and are expected to turn down after the week ending Dec 23."),
        (0.5, [100, 120, 110, 90, 70], "the chance of growth is 50%."),
    ],
)
def test_a_projection_that_goes_against_the_trend_is_told(state, tmp_path, p_decline, course, ending):
    run = copied(state[0], tmp_path)
    weeks = pd.read_csv(run.folder / "weekly.csv").query("target == 'wk inc flu hosp'")
    weeks.assign(value=np.take(course, weeks["horizon"] + 1)).to_csv(run.folder / "weekly.csv", index=False)
    set_summary(run, p_decline={"TX": p_decline})
    assert observed.trend(read_week(run).overall).text.endswith(ending)
