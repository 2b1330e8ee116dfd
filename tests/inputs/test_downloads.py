"""A folder of downloads, read as vintages."""

import datetime

import pandas as pd
import pytest

from tests.inputs.forms import days, nssp
from tsafilter.errors import InputError
from tsafilter.inputs import read_hospital_data
from tsafilter.inputs.places import named_regions

WEEKS = days("2024-11-09", 20, 7)


def download(folder, name, day, table):
    table.assign(as_of=datetime.date.fromisoformat(day)).to_parquet(folder / f"{name}_{day}.parquet")


def nhsn(counts):
    return pd.DataFrame(
        {"weekendingdate": WEEKS[: len(counts)], "jurisdiction": "TX", "totalconfflunewadm": counts}
    )


@pytest.fixture
def folder(tmp_path):
    first = [100.0] * 18
    download(tmp_path, "nhsn", "2025-03-14", nhsn(first))
    download(tmp_path, "nhsn-preliminary", "2025-03-19", nhsn([105, *first[1:], 70]).astype(str))
    download(tmp_path, "nhsn", "2025-03-26", nhsn([*first, 80, None]))
    download(tmp_path, "nhsn-preliminary", "2025-03-26", nhsn([105, *first[1:], 85, 60]))
    for day, share in [("2025-03-14", 1.0), ("2025-03-26", 1.5)]:
        weeks = {str(week): {"TX": 3.0, "hsa-408": 2.0} for week in WEEKS[:18]}
        download(tmp_path, "nssp", day, nssp(weeks | {str(WEEKS[0]): {"TX": 3.0, "hsa-408": share}}))
    (tmp_path / "notes.txt").write_text("not data")
    return tmp_path


@pytest.mark.parametrize(
    ("as_of", "first", "last", "share"),
    [("2025-03-18", 100, [], 2), ("2025-03-25", 105, [70], 2), ("2025-03-26", 100, [80, 60], 3)],
)
def test_each_day_has_its_newest_download_and_the_final_one_wins(folder, as_of, first, last, share):
    options = {"regions": named_regions("TX,harris"), "pathogen": "flu"}
    whole = read_hospital_data(folder, **options)
    for data in (read_hospital_data(folder, as_of=as_of, **options), whole.known_on(as_of)):
        table = data.table.set_index("region")
        assert table["admissions"]["TX"].tolist() == [first, *[100] * 17, *last]
        assert table["ed_percent"]["harris"].tolist() == [share, *[4] * 17]
    assert [source.name for source in whole.sources] == [folder.name]


def test_old_weeks_that_did_not_change_are_held_once(folder):
    vintages = read_hospital_data(folder, pathogen="flu").vintages
    rows = vintages.groupby(vintages["date"].dt.date)["admissions"].count()
    assert [rows[WEEKS[week]] for week in (0, 1, 17)] == [3, 1, 2]


def test_a_folder_that_cannot_serve_says_why(folder):
    with pytest.raises(InputError, match=r"before the first download in .*, of 2025-03-14"):
        read_hospital_data(folder, as_of="2025-01-01")
    (folder / "nssp_2025-04-02.parquet").write_bytes(b"PAR1 cut off")
    with pytest.raises(InputError, match=r"nssp_2025-04-02.parquet is a damaged"):
        read_hospital_data(folder)
    (folder / "empty").mkdir()
    with pytest.raises(InputError, match="folder without downloads"):
        read_hospital_data(folder / "empty")
