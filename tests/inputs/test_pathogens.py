"""Which pathogen is read, the hubs' files, and the months in which NHSN was voluntary."""

import pandas as pd
import pytest

from tests.inputs.forms import days, delimited, kinds, nssp, series_text, workbook
from tsafilter.errors import InputError
from tsafilter.inputs import read_hospital_data
from tsafilter.inputs.places import named_regions

BY_COLUMN = (
    "date,region,COVID-19 admissions,FluAdmissions,rsv_admissions,census,total beds\n"
    "2025-01-04,O,1,2,3,40,90\n"
)
BY_ROW = "date,region,pathogen,admissions\n" + "".join(
    f"2025-01-04,O,{name},{n}\n" for n, name in enumerate(["COVID-19", "Influenza", "RSV", "Combined"], 1)
)
BY_TARGET = "target_end_date,location,target,observation\n" + "".join(
    f"2025-01-04,48,wk inc {name} hosp,{n}\n" for n, name in enumerate(["covid", "flu", "rsv"], 1)
)
BY_SHEET = workbook(
    {
        name: [["date", "region", "admissions"], ["2025-01-04", "O", n]]
        for n, name in enumerate(["COVID", "Flu", "RSV"], 1)
    }
)
NHSN = (
    "weekendingdate,jurisdiction,totalconfc19newadm,totalconfflunewadm,"
    "totalconfrsvnewadm,totalconfrsvicupats\n"
)


@pytest.mark.parametrize(
    "content", [BY_COLUMN, BY_ROW, BY_TARGET, BY_SHEET, NHSN + "2025-01-04,TX,1,2,3,\n"], ids=range(5)
)
@pytest.mark.parametrize(
    ("asked", "read_as", "count"), [(None, "covid", 1), ("flu", "flu", 2), ("RSV", "rsv", 3)]
)
def test_one_of_several_pathogens_is_read(read, content, asked, read_as, count):
    data = read(content, pathogen=asked)
    assert (data.pathogen, data.table["admissions"].tolist()) == (read_as, [count])


def test_a_column_without_a_pathogen_is_not_taken_for_influenzas_beside_others(read):
    row = read(BY_COLUMN, pathogen="flu").table.iloc[0]
    assert pd.isna(row["census"]) and row["beds_total"] == 90
    both = "date,region,admissions,flu admissions\n2025-01-04,O,1,2\n"
    assert [read(both, pathogen=name).table["admissions"][0] for name in (None, "flu")] == [1, 2]


@pytest.mark.parametrize(
    ("name", "text", "columns", "pathogen"),
    [
        ("counts.csv", series_text("admissions", [4]), None, None),
        ("fluid_confluence.csv", series_text("admissions", [4]), None, None),
        ("flu_2025.csv", series_text("admissions", [4]), None, "flu"),
        ("covid_and_flu.csv", series_text("admissions", [4]), None, None),
        ("covid.csv", series_text("Patients with influenza", [4]), None, "flu"),
        ("counts.csv", "RSV in Austin\n" + series_text("admissions", [4]), None, "rsv"),
        ("counts.csv", series_text("RSV pts", [4]), {"RSV pts": "census"}, "rsv"),
        ("counts.csv", series_text("census", [4]), {"flu pts": "census"}, None),
        ("counts.csv", "date,region,census,note\n2025-01-04,O,4,flu\n", None, None),
        ("counts.csv", "date,region,census,disease\n2025-01-04,O,4,measles\n", None, None),
        (
            "target-hospital-admissions.csv",
            "date,location,value,weekly_rate\n2025-01-04,48,4,0.1\n",
            None,
            "flu",
        ),
    ],
)
def test_the_pathogen_is_inferred(read, name, text, columns, pathogen):
    data = read(text, name, columns=columns)
    assert (data.pathogen, len(data.table)) == (pathogen, 1)


def test_files_of_several_pathogens(save):
    flu, rsv = (
        save(series_text("admissions", [n], "TX"), f"{name}.csv") for n, name in enumerate(["flu", "rsv"], 2)
    )
    shares = save(nssp({"2020-07-18": {"TX": 1.0}}).to_csv(), "shares.csv")
    assert read_hospital_data([flu, shares]).table["ed_percent"].max() == 2
    data = read_hospital_data([flu, rsv], pathogen="flu")
    assert (data.table["admissions"].tolist(), kinds(data)) == ([2], {"other-pathogen"})
    with pytest.raises(InputError, match=r"flu.csv is of influenza.*Choose one with --pathogen"):
        read_hospital_data([flu, rsv])
    with pytest.raises(InputError, match=r"no data on COVID-19: flu.csv is of influenza, going by its name"):
        read_hospital_data(flu, pathogen="covid")
    with pytest.raises(InputError, match="Did you mean 'covid'"):
        read_hospital_data(flu, pathogen="covd")


def test_the_printed_table_keeps_its_pathogen(command, save, read):
    table = command(
        "data", save(NHSN + "2025-01-04,CO,1,2,3,\n"), "--pathogen", "flu", "--regions", "states"
    )[1]
    assert table.splitlines()[1] == "2025-01-04,CO,,2,,,,,,,7,flu"
    assert read(table).pathogen == "flu"


def test_a_hubs_proportions_become_percentages_and_its_cities_areas(read):
    text = "target_end_date,observation,location,as_of,target\n" + "".join(
        f"2025-01-04,{value},{place},{day},wk inc covid prop ed visits\n"
        for value, place, day in [
            (0.0213, 8, "2025-01-08"),
            (0.03, "08", "2025-01-15"),
            (0.5, "US", "2025-01-15"),
        ]
    )
    assert read(text, regions=named_regions("CO")).vintages["ed_percent"].tolist() == [2.13, 3]
    cities = [
        ["2025-01-04", city, "Flu ED visits pct", 1.5]
        for city in ("houston", "el-paso", "fort-worth", "denver", "colorado")
    ]
    data = read(delimited([["target_end_date", "location", "target", "observation"], *cities]))
    assert (data.table["region"].tolist(), data.table["ed_percent"].max()) == (
        ["hsa-408", "hsa-415", "hsa-434"],
        1.5,
    )


WEEKS = days("2024-04-06", 35, 7)  # the fifth to the 31st hold voluntary days


@pytest.mark.parametrize(("pathogen", "kept"), [("covid", [*WEEKS[:4], *WEEKS[31:]]), ("rsv", WEEKS[31:])])
def test_nhsns_voluntary_months_are_missing(read, pathogen, kept):
    data = read(NHSN + "".join(f"{week},TX,5,5,5,2\n" for week in WEEKS), pathogen=pathogen)
    assert data.table.dropna(subset="admissions")["date"].dt.date.tolist() == kept
    assert data.table["icu_census"].count() == (len(kept) if pathogen == "rsv" else 0)
    assert "voluntary" in kinds(data)


@pytest.mark.parametrize(
    ("places", "during", "start", "left"),
    [
        ("TX", 3, "2024-04-06", 8),
        ("AL AK AZ CO TX", 90, "2024-04-06", 8),
        ("TX", 90, "2024-04-06", 35),
        ("TX", 3, "2024-04-07", 35),
        ("O", 3, "2024-04-06", 35),
    ],
)
def test_only_a_copy_of_nhsn_loses_those_months(read, places, during, start, left):
    counts = [100, 110, 90, 100] + [during] * 27 + [100, 90, 110, 100]
    text = "".join(series_text("admissions", counts, place, start, 7) for place in places.split())
    assert read(text, regions=named_regions(places.split()[-1])).table["admissions"].count() == left


def test_a_file_with_vintages_beside_one_without(save):
    revised = "as_of,date,region,admissions,period_days\n"
    revised += "2025-01-08,2025-01-04,TX,50,7\n2025-01-15,2025-01-04,TX,60,7\n"
    files = [save(revised), save(series_text("ed_percent", [1.5, 2.5], "TX", "2025-01-04", 7), "ed.csv")]
    for day, admitted, shares in [("04", [], [1.5]), ("10", [50], [1.5]), ("15", [60], [1.5, 2.5])]:
        date = f"2025-01-{day}"
        for data in (read_hospital_data(files, as_of=date), read_hospital_data(files).known_on(date)):
            assert data.table["admissions"].dropna().tolist() == admitted
            assert data.table["ed_percent"].tolist() == shares


@pytest.mark.parametrize(
    ("name", "pathogen", "column", "theirs", "factor"),
    [
        ("published/flu_target-hospital-admissions.csv", "flu", "admissions", "value", 1),
        ("published/flu_target-ed-visits-prop.csv", "flu", "ed_percent", "value", 100),
        ("published/covid-hospital-admissions.csv", "covid", "admissions", "value", 1),
        ("rsv_admissions_final.csv.gz", "rsv", "admissions", "admissions", 1),
    ],
)
def test_real_weekly_files(real_data, name, pathogen, column, theirs, factor):
    path = real_data / "weekly" / name
    data = read_hospital_data(path, regions=named_regions("NM"))
    plain = pd.read_csv(path).rename(columns={"target_end_date": "date"})
    plain = plain[plain.isin(["NM", "New Mexico"]).any(axis=1)].dropna(subset=theirs).sort_values("date")
    if column == "admissions":
        plain = plain[~plain["date"].between("2024-05" if pathogen != "rsv" else "2020", "2024-11-02")]
        assert set(data.table["period_days"]) == {7}
    assert data.pathogen == pathogen
    assert data.table[column].tolist() == pytest.approx((factor * plain[theirs]).tolist())
