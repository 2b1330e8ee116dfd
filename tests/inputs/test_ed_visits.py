"""Shares of ED visits: plain tables, NSSP's file, and regions built from Health Service Areas."""

import gzip

import pandas as pd
import pytest

from tests.inputs.forms import days, delimited, kinds, nssp, region, series_text
from tsafilter.files import csv_text
from tsafilter.inputs import read_hospital_data
from tsafilter.inputs.places import named_regions
from tsafilter.inputs.places.counties import texas_populations
from tsafilter.inputs.tables import limits

AUSTIN = named_regions("austin")
IN_425, IN_510 = 1_273_954 + 590_551 + 88_723, 230_191 + 43_664  # Travis, Williamson, Bastrop; Hays, Caldwell
WEEK = {"TX": 2.0, "hsa-425": 1.0, "hsa-510": 4.0, "CO": 7.0, "08031": 6.0}


def shares(data):
    return data.table.groupby("region")["ed_percent"].apply(list).to_dict()


@pytest.mark.parametrize("heading", ["ed_percent", "ED %", "% of ED visits", "COVID ED visits (%)"])
def test_a_percentage_is_not_rounded_and_its_spacing_gives_its_period(read, heading):
    weekly = read(series_text(heading, [1.25, "0.5%", 0], step=7)).table
    assert weekly[["ed_percent", "ed_period_days"]].to_numpy().tolist() == [[1.25, 7], [0.5, 7], [0, 7]]
    assert read(series_text(heading, [1.25, 2])).table["ed_period_days"].tolist() == [1, 1]
    pd.testing.assert_frame_equal(read(csv_text(weekly)).table, weekly)


def test_weekly_shares_beside_daily_admissions_keep_their_own_period(read):
    rows = [[day, "O", 5 + n % 3, 1, "" if n % 7 else 1.5] for n, day in enumerate(days("2025-01-04", 15))]
    table = read(delimited([["date", "region", "admissions", "period_days", "ed_percent"], *rows])).table
    assert (
        table.dropna(subset="ed_percent")[["period_days", "ed_period_days"]].to_numpy().tolist()
        == [[1, 7]] * 3
    )


def test_a_number_of_visits_is_no_percentage(refusal):
    assert "row 3, column 'ed_percent': '140' is not a percentage" in refusal(
        series_text("ed_percent", [90, 140])
    )


@pytest.mark.parametrize(
    "form",
    [
        lambda table: table.to_csv(index=False),
        lambda table: table.to_parquet(),
        lambda table: table.astype(str).to_parquet(),
        lambda table: gzip.compress(table.to_csv(index=False).encode()),
        lambda table: table.to_json(orient="records"),
        lambda table: table.drop(columns=["fips", "hsa_nci_id"]).to_csv(index=False),
        lambda table: table.rename(columns=lambda name: name.replace("_", " ").title()).to_csv(
            sep=";", index=False
        ),
    ],
)
def test_nssp_in_each_form(read, form):
    content = form(nssp({"2025-01-04": WEEK}))
    assert shares(read(content)) == {"TX": [2.0]}
    denver = region("denver", counties=["08031"])
    data = read(content, regions=[*named_regions("austin,hsa-425,CO"), denver], pathogen="flu")
    mean = round(2 * (IN_425 + 4 * IN_510) / (IN_425 + IN_510), 4)
    assert shares(data) == {"CO": [14.0], "austin": [mean], "denver": [12.0], "hsa-425": [2.0]}
    assert set(data.ed_coverage) == {"austin", "denver"}
    assert data.table["ed_period_days"].tolist() == [7] * 4
    assert kinds(data) == {"aggregated"}


def test_only_the_wanted_rows_of_nssp_count_against_the_limits(read, refusal, monkeypatch):
    text = nssp({str(day): WEEK for day in days("2025-01-04", 9, 7)}).to_csv(index=False)
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    monkeypatch.setattr(limits, "ROWS", 40)
    assert shares(read(text, regions=named_regions("CO"))) == {"CO": [7.0] * 9}
    spoilt, row = "x".join(text.rsplit("7.0", 1)), len(text.splitlines()) - 1
    assert f"row {row}, column 'percent_visits_covid': 'x'" in refusal(spoilt, regions=named_regions("CO"))
    monkeypatch.setattr(limits, "EXCERPTED_ROWS", 50)
    assert "the limit of 50 rows" in refusal(text, regions=named_regions("CO"))


@pytest.mark.parametrize("absent", [0, 5, 9])
def test_an_area_that_is_missing_makes_no_step(read, absent):
    course = [1, 2, 4, 6, 8, 7, 5, 3, 2, 1]
    weeks = {
        str(day): {"hsa-425": n, "hsa-510": 4 * n}
        for day, n in zip(days("2025-01-04", 10, 7), course, strict=True)
    }
    whole = shares(read(nssp(weeks).to_csv(), regions=AUSTIN))["austin"]
    del list(weeks.values())[absent]["hsa-510"]
    data = read(nssp(weeks).to_csv(), regions=AUSTIN)
    assert shares(data)["austin"] == pytest.approx(whole, rel=0.005)
    covered = [IN_425 / (IN_425 + IN_510) if week == absent else 1 for week in range(10)]
    assert data.ed_coverage["austin"].tolist() == pytest.approx(covered, abs=1e-4)
    assert len(data.known_on("2025-01-11").ed_coverage["austin"]) == 2


@pytest.mark.parametrize(
    ("weeks", "factor", "sound"),
    [([9], 0, False), (range(4, 10), 0, False), ([5, 6], 0.1, False), ([9], 20, False), ([9], 0.6, True)],
)
def test_an_area_is_screened_before_it_is_averaged(read, weeks, factor, sound):
    def austin(factor):
        course = enumerate(zip(days("2025-01-04", 10, 7), [1, 1.5, 2, 3, 4, 4.5, 4, 3, 2.5, 2], strict=True))
        rows = {str(day): {"hsa-425": x, "hsa-510": 2 * x * factor ** (n in weeks)} for n, (day, x) in course}
        return read(nssp(rows).to_csv(), regions=AUSTIN)

    data = austin(factor)
    assert (shares(data)["austin"] == pytest.approx(shares(austin(1))["austin"], rel=0.005)) != sound
    assert ("faulty-area" in kinds(data)) != sound


def test_false_zeros_of_most_of_a_region_leave_it_without_a_value_and_in_doubt(read):
    weeks = {
        str(day): {"hsa-425": 3.0 * (n < 5), "hsa-510": 2.0} for n, day in enumerate(days("2025-01-04", 6, 7))
    }
    data = read(nssp(weeks).to_csv(), regions=AUSTIN)
    assert len(shares(data)["austin"]) == 5
    assert [each.kind for each in data.known_on(data.table["date"].max()).findings if each.doubtful] == [
        "faulty-area"
    ]


def test_a_few_of_a_regions_people_do_not_speak_for_it(read):
    weeks = {"2025-01-04": WEEK, "2025-01-11": {"hsa-510": 9.0, "TX": 2.0}}
    assert len(shares(read(nssp(weeks).to_csv(), regions=AUSTIN))["austin"]) == 1
    data = read(nssp({"2025-01-11": weeks["2025-01-11"]}).to_csv(), regions=named_regions("austin,TX"))
    assert list(shares(data)) == ["TX"]
    assert "ed-uncovered" in kinds(data)


def test_a_revision_of_one_area_revises_the_region(read):
    rows = [["2025-01-08", "2025-01-04", area, 1] for area in ("hsa-425", "hsa-510")]
    text = delimited(
        [["as_of", "date", "region", "ed_percent"], *rows, ["2025-01-15", "2025-01-04", "hsa-510", 2]]
    )
    revised = 1 + IN_510 / (IN_425 + IN_510)
    assert read(text, regions=AUSTIN).vintages["ed_percent"].tolist() == pytest.approx([1, revised], abs=1e-4)
    assert list(shares(read(text.replace("region", "HSA").replace("hsa-", "")))) == ["hsa-425", "hsa-510"]


def test_the_real_tsas_are_the_means_of_their_counties(real_data):
    path = real_data / "weekly" / "published" / "nssp_to_2025-08-30.parquet"
    tsas = named_regions("tsas")
    data = read_hospital_data(path, regions=tsas, pathogen="rsv")
    people = pd.Series(texas_populations())
    counties = pd.read_parquet(path, filters=[("geography", "==", "Texas")])
    counties = counties.pivot(index="week_end", columns="fips", values="percent_visits_rsv")
    for tsa in tsas:
        weights = people[counties.columns.intersection(tsa.counties)]
        expected = counties[weights.index] @ weights / weights.sum()
        differs = (expected - shares(data)[tsa.code]).abs() > 1e-4
        mended = [
            each.date for each in data.findings if (each.kind, each.region) == ("faulty-area", tsa.code)
        ]
        assert (
            list(pd.to_datetime(expected.index[differs]) - pd.Timedelta(weeks=1)) == mended
            and len(mended) <= 1
        )
    assert data.ed_coverage["D"].max() == pytest.approx(0.85, abs=0.005)
