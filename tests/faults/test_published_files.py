"""Simulated files like those of CDC, Delphi and the hubs, each against the same series without its fault."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tsafilter import InputError
from tsafilter.inputs import read_hospital_data
from tsafilter.inputs.hub_forecasts import read_hub_forecasts
from tsafilter.inputs.places import named_regions
from tsafilter.inputs.surveillance.files import Sources
from tsafilter.runs.autoregression import autoregressions_of
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.read import gather
from tsafilter.runs.stages.screen import prepare

FILES = Path(__file__).parent / "simulated"
FLU = Options(pathogen="flu")
VISITS, ADMISSIONS = "delphi-weeks-six-days-early/control.csv", "low-hospital-coverage/control.csv"
DELPHI = "delphi-exports-refused-or-misplaced"


def read(name, region="CO", **options):
    return read_hospital_data(FILES / name, regions=named_regions(region), pathogen="flu", **options)


def kinds(found):
    return [each.kind for each in found.findings]


def prepared_and_forecast(name, signal):
    """What the filter is told, and the regression's medians for the next weeks."""
    gathered = gather(FILES / name, None, "CO", None, FLU)
    ahead = autoregressions_of(gathered, FLU)["CO"][signal].daily_means(np.array([0.5]))[:, 0]
    return prepare(gathered.of(gathered.regions[0]), gathered.as_of, FLU), ahead


def test_a_week_of_low_coverage_reaches_neither_the_filter_nor_the_regression():
    pd.testing.assert_frame_equal(read("low-hospital-coverage/nhsn.csv").table, read(ADMISSIONS).table[:-1])
    (low, ahead), (control, expected) = (
        prepared_and_forecast(name, "admissions") for name in ("low-hospital-coverage/nhsn.csv", ADMISSIONS)
    )
    assert "hospitals reporting is 55 on 2024-01-27" in low.warnings[0] and not control.warnings
    assert ahead[1] == pytest.approx(expected[0], rel=0.2)  # It starts a week earlier.


@pytest.mark.parametrize(("days_later", "as_of"), [(None, "2024-01-27"), (4, "2024-01-31")])
def test_a_newest_week_that_is_set_aside_still_dates_the_run(days_later, as_of):
    rows = pd.read_csv(FILES / "low-hospital-coverage/nhsn.csv", parse_dates=[0])
    if days_later:
        rows["as_of"] = rows.iloc[:, 0] + pd.Timedelta(days=days_later)
    gathered = gather(rows, None, "CO", None, FLU)
    assert (gathered.as_of, gathered.hospital.table["date"].max()) == tuple(
        pd.to_datetime([as_of, "2024-01-20"])
    )
    assert "low-coverage" in kinds(gathered) and "low-coverage" not in kinds(
        gathered.known_on(pd.Timestamp("2024-01-26"))
    )


def test_so_does_a_week_of_visits_that_too_few_areas_reported():
    weeks = pd.date_range(end="2025-01-11", periods=6, freq="7D")
    areas = {"hsa-425": weeks[:-1], "hsa-510": weeks}
    rows = pd.concat(
        pd.DataFrame({"date": days, "region": code, "ed_percent": 2}) for code, days in areas.items()
    )
    gathered = gather(rows, None, "austin", None, FLU)
    assert (gathered.hospital.table["date"].max(), gathered.as_of) == tuple(weeks[-2:])


def test_readings_share_a_regions_mean_only_if_its_areas_values_are_the_same():
    weeks = pd.date_range(end="2025-01-11", periods=6, freq="7D")
    rows = pd.DataFrame({"date": weeks}).merge(pd.Series(["hsa-425", "hsa-510"], name="region"), how="cross")
    data = Sources(rows.assign(flu_ed_percent=2.0, rsv_ed_percent=0.5))
    for pathogen, share in (("flu", 2), ("rsv", 0.5), ("flu", 2)):
        table = read_hospital_data(data, regions=named_regions("austin"), pathogen=pathogen).table
        assert table["ed_percent"].tolist() == [share] * 6
    assert len(data.built) == 2


def test_an_unfinished_week_is_left_out_until_it_is_published_whole():
    name = "unfinished-week-taken-as-whole/time-series.csv"
    assert read(name).table["date"].max() == pd.Timestamp("2024-01-27") and kinds(read(name)) == [
        "unfinished"
    ]
    rows = pd.read_csv(FILES / name, dtype=str)
    later = read_hospital_data(
        pd.concat([rows, rows[-1:].assign(as_of="2024-02-07", observation="604")]),
        regions=named_regions("CO"),
    )
    assert later.table["admissions"].iloc[-1] == 604
    pd.testing.assert_frame_equal(later.known_on("2024-02-05").table, read(name).table)


@pytest.mark.parametrize(("name", "factor"), [("up", 1), ("down", 0.5)])
def test_restated_history_gives_the_forecast_of_its_last_release_alone(name, factor):
    (restated, ahead), (control, expected) = (
        prepared_and_forecast(f"restated-history-skews-forecast/{each}.csv", "ed_percent")
        for each in (name, "control")
    )
    assert ahead == pytest.approx(factor * expected, rel=0.1)
    # Its first reports are 97% complete.
    assert restated.series.streams["ed_percent"].revision.min() == pytest.approx(0.97, abs=0.01)
    assert kinds(restated) == ["restated"] and not kinds(control)


def test_a_conflict_in_an_old_release_costs_nothing():
    data, control = (read(f"conflict-in-an-old-release/{name}.csv") for name in ("time-series", "control"))
    pd.testing.assert_frame_equal(data.table, control.table)
    assert (data.vintages["admissions"] - control.vintages["admissions"]).value_counts()[4] == 3
    assert kinds(data) == ["contradiction"] and not data.findings[0].doubtful


@pytest.mark.parametrize(
    ("name", "control"),
    [
        ("delphi-weeks-six-days-early/delphi.csv", VISITS),
        ("delphi-weeks-six-days-early/delphi_all_columns.csv", VISITS),
        (f"{DELPHI}/api_weeks.csv", VISITS),
        (f"{DELPHI}/admissions.csv", ADMISSIONS),
    ],
)
def test_delphis_exports_read_as_cdcs_files(name, control):
    data = read(name)
    pd.testing.assert_frame_equal(data.table, read(control).table)
    assert data.vintages is None or set(data.vintages["as_of"]) == {pd.Timestamp("2024-01-31")}


def test_delphis_saturdays_and_days_stay_where_they_are():
    rows = pd.read_csv(FILES / "delphi-weeks-six-days-early/delphi.csv", parse_dates=["time_value"])
    saturdays = rows.assign(time_value=rows["time_value"] + pd.Timedelta(days=6))
    pd.testing.assert_frame_equal(read_hospital_data(saturdays).table, read(VISITS).table)
    assert (
        read_hospital_data(rows.assign(time_type="day"))
        .table["date"]
        .equals(rows["time_value"].dt.as_unit("ns"))
    )


@pytest.mark.parametrize("region", [None, "CA"])
def test_an_hhs_region_is_no_state_but_an_hsa_is_read(region):
    with pytest.raises(InputError, match="'geo_type': 'hhs'"):
        read(f"{DELPHI}/hhs_region_6.csv", region)
    rows = pd.read_csv(FILES / DELPHI / "hhs_region_6.csv")
    with pytest.raises(InputError, match="may be an HHS region"):
        read_hospital_data(rows.drop(columns="geo_type"), regions=named_regions(region))
    mixed = read_hospital_data(pd.concat([rows, pd.read_csv(FILES / DELPHI / "hsa_408.csv")]))
    assert set(mixed.table["region"]) == {"hsa-408"} and "unknown-region" in kinds(mixed)


def test_ilinets_patients_are_no_census():
    name = "ilinet-total-patients-as-census/ilinet.csv"
    with pytest.raises(InputError, match=r"'%UNWEIGHTED ILI' \(meant as ed_percent"):
        read(name, "TX")
    table = read(name, "TX", columns={"%UNWEIGHTED ILI": "ed_percent"}).table
    assert table["ed_percent"].iloc[-1] == 4 and table["census"].isna().all()


@pytest.mark.parametrize(
    "saved",
    [
        lambda rows: rows.to_csv(index=False),
        lambda rows: "Forecasts of team A\n\n" + rows.to_csv(index=False) + "Source: the hub\n",
        lambda rows: rows.assign(value=rows["value"].map("{:,.1f}".format)).to_csv(index=False),
        lambda rows: (
            rows.to_csv(index=False, sep=";", decimal=",")
            .replace("1/13/2024", "13.01.2024")
            .replace("1/20/2024", "20.01.2024")
        ),
        lambda rows: rows.replace({"1/13/2024": "45304", "1/20/2024": "45311"}).to_csv(index=False),
        lambda rows: pd.concat([rows, rows]).assign(location="Colorado").rename(columns=str.upper).to_csv(),
    ],
)
def test_a_teams_forecasts_are_read_as_any_other_table(saved, tmp_path):
    rows = pd.read_csv(FILES / "compare-file-saved-by-excel/teams.csv").eval("value = 3 * value").round(3)
    (tmp_path / "teams.csv").write_text(saved(rows))
    found = read_hub_forecasts(tmp_path / "teams.csv", {"08": "CO"})
    assert found["target_end_date"].tolist() == pd.to_datetime(rows["target_end_date"]).tolist()
    for name in ("output_type_id", "value"):
        assert found[name].tolist() == pytest.approx(rows[name].tolist())
    assert set(found["location"]) == {"CO"} and set(found["model"]) == {"team-a"}


def test_a_blank_quantile_is_refused(tmp_path):
    text = (FILES / "compare-file-saved-by-excel/teams.csv").read_text()
    (tmp_path / "teams.csv").write_text(text.replace("147.7", ""))
    with pytest.raises(InputError, match="row 2, column 'value': a blank"):
        read_hub_forecasts(tmp_path / "teams.csv", {"08": "CO"})


def test_the_hubs_saturdays_tell_the_day_from_the_month(tmp_path):
    text = (FILES / "compare-file-saved-by-excel/teams.csv").read_text()
    (tmp_path / "teams.csv").write_text(text.replace("1/13/", "3/2/").replace("1/20/", "10/2/"))
    found = read_hub_forecasts(tmp_path / "teams.csv", {"08": "CO"})
    assert set(found["target_end_date"].dt.strftime("%m-%d")) == {"02-03", "02-10"}
