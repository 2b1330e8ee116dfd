"""Releases that withdraw a value, contradict themselves or rest on few hospitals; misleading headings."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.forms import kinds
from tsafilter import InputError
from tsafilter.files import csv_text
from tsafilter.forecast.autoregression import panel_of
from tsafilter.inputs import read_hospital_data
from tsafilter.inputs.places import named_regions
from tsafilter.policy.stage_files import read_stages

WEEKS = pd.date_range("2024-11-16", periods=12, freq="7D")
FIRST, SECOND, THIRD = pd.date_range("2025-02-05", periods=3, freq="7D")
COLORADO = named_regions("CO")
NHSN = {"date": "weekendingdate", "region": "jurisdiction", "admissions": "totalconfflunewadm"}


def release(as_of, blank=(), region="CO", name="admissions", **more):
    values = np.where(np.isin(np.arange(12), blank), np.nan, 20.0 + np.arange(12) % 5)
    return pd.DataFrame({"as_of": as_of, "date": WEEKS, "region": region, name: values, **more})


def weeks_with(data, name="admissions"):
    return [WEEKS.get_loc(date) for date in data.table.dropna(subset=name)["date"]]


@pytest.mark.parametrize(
    "form",
    [
        pd.concat,
        list,
        lambda parts: pd.concat([parts[0], parts[1].iloc[[4, 11]], parts[2].iloc[[4]]]),
        lambda parts: pd.concat(parts).assign(census=90),
        lambda parts: pd.concat(parts).rename(columns=NHSN),
    ],
    ids=["one table", "a table each", "only changes", "beside a census", "NHSN"],
)
def test_a_blank_withdraws_a_value_until_it_is_given_again(form):
    given = form([release(FIRST), release(SECOND, [4, 11]), release(THIRD, [11])])
    data = read_hospital_data(given, regions=COLORADO)
    for day, gone in ((FIRST, []), (SECOND, [4, 11]), (THIRD, [11])):
        known = data.known_on(day)
        assert weeks_with(known) == [week for week in range(12) if week not in gone]
        assert ("withdrawn" in kinds(known)) == bool(gone)
        pd.testing.assert_frame_equal(
            known.table, read_hospital_data(given, regions=COLORADO, as_of=day).table
        )
    pd.testing.assert_frame_equal(read_hospital_data(data.vintages).table, data.table)
    known = data.known_on(SECOND)
    assert np.isnan(
        panel_of(COLORADO, known.table, known.vintages, SECOND).signals["admissions"].early[:, 0, 4]
    ).all()


def test_a_blank_beside_a_changed_value_or_over_another_file_withdraws_nothing():
    changes = pd.concat([release(FIRST, census=90), release(SECOND, [4], census=95).iloc[[4]]])
    assert len(weeks_with(read_hospital_data(changes))) == 12
    own = release(FIRST).drop(columns="as_of")
    assert len(weeks_with(read_hospital_data([own, release(SECOND, [4])]))) == 12


def test_a_wednesdays_census_is_withdrawn_by_its_saturdays_row(read):
    rows = pd.concat(
        [release(FIRST, name="totalconffluhosppats"), release(SECOND, [11], name="totalconffluhosppats")]
    )
    table = read(csv_text(rows.rename(columns=NHSN)), regions=COLORADO).table
    assert list(table["date"]) == list(WEEKS[:11] - pd.Timedelta(days=3))


@pytest.mark.parametrize(("area", "weeks"), [("hsa-510", 12), ("hsa-425", 11)])
def test_an_areas_withdrawal_reaches_its_region(area, weeks):
    first = [release(FIRST, region=code, name="ed_percent") for code in ("hsa-425", "hsa-510")]
    first[1].loc[11, "ed_percent"] = 40
    data = read_hospital_data(
        [*first, release(SECOND, [11], area, "ed_percent")], regions=named_regions("austin")
    )
    assert data.known_on(FIRST).table["ed_percent"].iloc[11] > 23
    assert data.table["ed_percent"].tolist() == pytest.approx(first[0]["ed_percent"][:weeks].tolist())


def test_a_release_may_slip_but_a_missing_column_is_refused():
    twice = release(THIRD).assign(admissions=50)
    slipped = read_hospital_data(pd.concat([release(FIRST), release(SECOND), twice.assign(as_of=FIRST)]))
    assert (
        slipped.known_on(FIRST).table["admissions"].eq(50).all() and slipped.table["admissions"].lt(50).all()
    )
    assert not any(each.doubtful for each in slipped.findings)
    newest = read_hospital_data(pd.concat([release(THIRD), twice[-1:]]))
    assert [each.region for each in newest.findings if each.doubtful] == ["CO"]
    with pytest.raises(InputError, match="add the column that tells them apart"):
        read_hospital_data(pd.concat([release(THIRD), twice]))


@pytest.mark.parametrize(
    ("heading", "usual"),
    [
        ("totalconfflunewadmperchosprep", 96),
        ("Percent Hospitals Reporting Influenza Admissions", 0.7),
        ("totalconfflunewadmhosprep", 40),
    ],
)
@pytest.mark.parametrize(("low", "share"), [([11], 0.8), ([5], 0.3), (range(6, 12), 0.6), ([], 1)])
def test_weeks_of_unusually_low_coverage_are_missing(heading, usual, low, share):
    coverage = usual * np.where(np.isin(np.arange(12), low), share, 1 - 0.1 * (np.arange(12) == 10))
    rows = release(FIRST, **{heading: coverage, "totalconffluhosppats": 90}).rename(columns=NHSN)
    data = read_hospital_data(rows, regions=COLORADO)
    assert weeks_with(data) == [week for week in range(12) if week not in low]
    assert data.table["census"].count() == 12 - len(low)
    assert [each.doubtful for each in data.findings if each.kind == "low-coverage"] == [11 in low][: len(low)]


def test_nhsns_usual_coverage_begins_anew_after_its_lapse():
    before = release(FIRST, totalconfflunewadmperchosprep=100).assign(date=WEEKS - pd.Timedelta(weeks=52))
    rows = pd.concat([before, release(FIRST, totalconfflunewadmperchosprep=75)]).rename(columns=NHSN)
    assert read_hospital_data(rows, regions=COLORADO).table["admissions"].count() == 24


def test_a_week_counts_once_its_hospitals_have_reported():
    rows = pd.concat(
        release(day, **{"% hospitals reporting": [95] * 11 + [last]})
        for day, last in ((FIRST, 50), (SECOND, 94))
    )
    data = read_hospital_data(rows)
    assert [len(weeks_with(each)) for each in (data.known_on(FIRST), data)] == [11, 12]
    assert "low-coverage" not in kinds(data)


@pytest.mark.parametrize(
    ("beside", "is_census"), [("num_ili", False), ("flu_admissions", False), ("admissions", True)]
)
def test_total_patients_may_be_a_denominator(beside, is_census):
    rows = release(FIRST, name="ed_percent", total_patients=900, **{beside: 30})
    assert read_hospital_data(rows).table["census"].notna().all() == is_census
    assert read_hospital_data(rows, columns={"total_patients": "census"}).table["census"].notna().all()


@pytest.mark.parametrize(
    ("heading", "days"), [("epiweek", 6), ("MMWR week", 6), ("iso_week", 5), ("date", 6)]
)
def test_a_weeks_first_day_is_known_by_its_calendar(heading, days):
    rows = pd.DataFrame({heading: WEEKS - pd.Timedelta(days=days), "region": "O", "admissions": 9})
    moved = read_hospital_data(rows).table["date"] - rows[heading]
    assert set(moved.dt.days) == {0 if heading == "date" else 6}


def test_a_list_of_patients_is_not_taken_for_repeats(refusal):
    text = "id,date,region,admissions\n1,2025-01-01,O,1\n2,2025-01-01,O,1\n3,2025-01-02,O,1\n"
    assert "list of patients" in refusal(text)


@pytest.mark.parametrize(
    ("heading", "labels", "count", "advice"),
    [
        ("age", ["0-17", "18-64", "65+"], "admissions", "Else sum such rows"),
        ("age", ["0-4", "<18", "18+"], "admissions", "'0-4' and '<18' overlap"),
        ("age", ["0-17", "18-64", "0-130"], "admissions", "overlap"),
        ("group", ["Overall", "All ages", "Adults"], "admissions", "Keep only the rows of the total"),
        ("pulled", ["2025-01-08", "2025-01-15", "2025-01-22"], "admissions", "do not sum"),
        ("age", ["0-17", "18-64", "65+"], "ed_percent", "cannot be summed"),
    ],
)
def test_no_advice_counts_anyone_twice(heading, labels, count, advice):
    rows = pd.DataFrame({"date": WEEKS[0], "region": "O", count: [3, 5, 9], heading: labels})
    with pytest.raises(InputError, match=advice):
        read_hospital_data(rows)


def test_a_history_may_name_its_stages(save):
    names, text = (
        ["none", "yellow", "Stay home"],
        "date,stage\n2025-01-01,Yellow\n2025-02-01,stay-home\n2025-03-01,{}\n",
    )
    for last in ("None", 0):
        assert list(read_stages(save(text.format(last)), names, None).values()) == [1, 2, 0]
    with pytest.raises(InputError, match=r"row 4, column 'stage': 'purple' .* none, yellow, Stay home"):
        read_stages(save(text.format("purple")), names, None)


def test_a_folder_of_downloads_tells_of_withdrawals_and_coverage(tmp_path):
    for day, blank, last in ((FIRST, [], 95), (SECOND, [1], 50)):
        rows = release(day.date(), blank, totalconfflunewadmperchosprep=[95.0] * 11 + [last])[
            : 11 + len(blank)
        ]
        rows.assign(date=rows["date"].dt.date).rename(columns=NHSN).to_parquet(
            tmp_path / f"nhsn_{day.date()}.parquet"
        )
    data = read_hospital_data(tmp_path, regions=COLORADO)
    assert weeks_with(data) == [0, *range(2, 11)] and {"withdrawn", "low-coverage"} <= kinds(data)
