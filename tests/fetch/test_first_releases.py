"""NHSN's first releases teach a new user's run how reports are revised, and lend nothing to the past."""

import numpy as np
import pandas as pd
import pytest

import tsafilter
from tests.fetch.server import made_up_tables, serving
from tsafilter.inputs.fetch.cdc import DATASETS, FIRST_RELEASES
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.read import gather
from tsafilter.runs.stages.screen import prepare

WEEKS = pd.date_range("2024-11-09", periods=20, freq="7D")
DOWNLOADED = WEEKS[-1] + pd.Timedelta(days=6)
FLU = Options(pathogen="flu")


@pytest.fixture
def folder(tmp_path):
    """A level epidemic, of which first reports have 85%."""
    weeks = pd.DataFrame({"weekendingdate": WEEKS.date, "jurisdiction": "CO"})
    final = np.random.default_rng(1).poisson(1000, len(WEEKS)).astype(float)
    first = np.rint(0.85 * final)
    weeks.assign(totalconfflunewadm=first).to_parquet(tmp_path / "nhsn-first_2025-03-28.parquet")
    today = weeks.assign(totalconfflunewadm=np.r_[final[:-1], first[-1]], as_of=DOWNLOADED.date())
    today.to_parquet(tmp_path / "nhsn_2025-03-28.parquet")
    return tmp_path


def newest_share(folder):
    gathered = gather(folder, None, "CO", None, FLU)
    reports = prepare(gathered.of(gathered.regions[0]), gathered.as_of, FLU).series.streams["admissions"]
    assert not [each for each in gathered.findings if each.kind == "restated"]
    return reports.revision[np.isfinite(reports.counts)][-1], gathered.hospital.table


def test_one_download_is_enough_to_correct_the_newest_week(folder):
    share, table = newest_share(folder)
    assert share == pytest.approx(0.85, abs=0.025)
    (folder / "nhsn-first_2025-03-28.parquet").write_bytes(b"PAR1 cut off")
    unaided, same = newest_share(folder)
    assert unaided == 1
    pd.testing.assert_frame_equal(table, same)


def test_nothing_is_known_before_the_first_download(folder):
    gathered = gather(folder, None, "CO", None, FLU)
    for each in (gathered, gathered.alone(gathered.regions[0])):
        assert each.known_on(DOWNLOADED - pd.Timedelta(days=1)).hospital.table.empty
        assert len(each.known_on(DOWNLOADED).hospital.table) == len(WEEKS)


def test_they_are_fetched_once_and_can_be_done_without(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with serving(tables := made_up_tables()) as site:
        first = tables.pop(FIRST_RELEASES.identifier)
        with pytest.warns(UserWarning, match="nhsn-first is left out"):
            tsafilter.fetch(tmp_path, base_url=site.url)
        tables[FIRST_RELEASES.identifier] = first
        assert len(tsafilter.fetch(tmp_path, base_url=site.url)) == len(DATASETS)
        site.requests.clear()
        tsafilter.fetch(tmp_path, base_url=site.url)
    assert FIRST_RELEASES.identifier not in {request.dataset for request in site.requests}
    assert gather(tmp_path, None, "TX", None, FLU).hospital.vintages["as_of"].min() == pd.Timestamp(
        "2023-11-10"
    )
