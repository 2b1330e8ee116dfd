"""Compacting a folder of downloads loses nothing, and a run opens it once."""

import datetime
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tsafilter
from tests.released.test_stored import STORED
from tsafilter.inputs.fetch.cdc import DATASETS
from tsafilter.inputs.places import named_regions
from tsafilter.inputs.surveillance import files, peers
from tsafilter.inputs.tables import snapshots
from tsafilter.runs import pathogens
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.read import gather

KEYS = ("weekendingdate", "jurisdiction")
WEEKS = pd.date_range("2024-11-09", periods=16, freq="7D").date
FLU = "totalconfflunewadm"


def keep(folder, day, table):
    rows = pa.Table.from_pandas(table.assign(as_of=day), preserve_index=False)
    snapshots.write(rows, folder / f"nhsn_{day}.parquet")
    snapshots.compact(folder, "nhsn", KEYS)


def releases(seed, awkward):
    """Each adds a week and revises some. Awkward ones lose, blank and repeat rows, and drop a column."""
    rng = np.random.default_rng(seed)
    table = pd.MultiIndex.from_product([WEEKS, ["CO", "NM", "TX"]], names=KEYS).to_frame(index=False)
    table[[FLU, "numinptbeds"]] = rng.integers(50, 53, (len(table), 2)).astype(float)
    for week in WEEKS[-6:]:
        table[FLU] += rng.choice([-1, 0, 1], len(table), p=[0.1, 0.8, 0.1])
        known = table[table[KEYS[0]] <= week]
        if awkward:
            known = pd.concat([known.sample(frac=0.9, random_state=rng), known.sample(4, random_state=rng)])
            known[FLU] = known[FLU].mask(rng.random(len(known)) < 0.1) + (rng.random(len(known)) < 0.05)
            known = known.drop(columns=["numinptbeds"] * int(rng.integers(2)))
        yield week + datetime.timedelta(6), known


def rebuilt(folder):
    """Each download, from the files as the manual describes them."""
    table = None
    for path in sorted(folder.glob("changes/*")):
        changes = pd.read_parquet(path)
        if table is not None:
            touched = pd.MultiIndex.from_frame(changes[list(KEYS)])
            table = table[~pd.MultiIndex.from_frame(table[list(KEYS)]).isin(touched)]
        table = pd.concat([table, changes[~changes["removed"]]])[changes.columns.drop("removed")]
        yield table


def in_order(table):
    return table.astype({KEYS[1]: object}).sort_values(list(table), ignore_index=True)


@pytest.mark.parametrize("seed", range(3))
def test_every_download_can_be_rebuilt_from_the_changes(tmp_path, seed):
    published = list(releases(seed, awkward=True))
    for day, table in published:
        keep(tmp_path, day, table)
    assert [path.name for path in tmp_path.glob("*.parquet")] == [f"nhsn_{day}.parquet"]
    for found, (_, table) in zip(rebuilt(tmp_path), published[:-1], strict=True):
        pd.testing.assert_frame_equal(in_order(found), in_order(table))


@pytest.fixture
def folder(tmp_path):
    for day, table in releases(1, awkward=False):
        keep(tmp_path, day, table)
    return tmp_path


def test_only_changes_are_kept_and_each_day_reads_as_its_download(folder):
    whole = tsafilter.read_hospital_data(folder, pathogen="flu", regions=named_regions("CO,NM,TX"))
    before = None
    for day, table in releases(1, awkward=False):
        counts = table.set_index(list(KEYS[::-1]))[FLU].sort_index()
        assert whole.known_on(day).table["admissions"].dropna().tolist() == counts.tolist()
        if (path := folder / f"changes/nhsn_{day}.parquet").exists() and before is not None:
            assert (
                len(pd.read_parquet(path)) == (counts != before.reindex(counts.index)).sum() < len(counts) / 2
            )
        before = counts


def test_a_gap_a_damaged_file_and_a_later_format_are_refused(folder):
    *_, second, third, _, _ = sorted(folder.glob("changes/*"))
    second.unlink()
    with pytest.raises(
        tsafilter.InputError, match=rf"changes/{third.name} .* after {second.stem[-10:]}, but"
    ):
        tsafilter.read_hospital_data(folder)
    second.write_bytes(third.read_bytes()[:200])
    with pytest.raises(tsafilter.InputError, match=rf"changes/{second.name} is a damaged.*backup"):
        tsafilter.read_hospital_data(folder)
    pq.write_table(pq.read_table(third).replace_schema_metadata({"tsafilter_format": "3"}), second)
    with pytest.raises(tsafilter.InputError, match=r"has format 3.*Upgrade"):
        tsafilter.read_hospital_data(folder)
    shutil.rmtree(folder / "changes")
    assert tsafilter.read_hospital_data(folder).table["admissions"].count() == len(WEEKS)


def test_a_bad_value_is_traced_to_its_file(folder):
    *_, (day, table) = releases(1, awkward=False)
    keep(folder, later := day + datetime.timedelta(1), table.assign(**{FLU: np.r_[table[FLU][:-1], 1e12]}))
    with pytest.raises(tsafilter.InputError, match=rf"nhsn_{later}.parquet, row {len(table) + 1}, column"):
        tsafilter.read_hospital_data(folder)


def vintages(folder):
    return tsafilter.read_hospital_data(folder, pathogen="flu", regions=named_regions("K,O,NM,TX")).vintages


def test_a_folder_of_format_1_keeps_its_files_and_both_formats_read_alike(tmp_path):
    folder = shutil.copytree(STORED / "cdc", tmp_path / "cdc")
    for dataset in DATASETS:
        snapshots.compact(folder, dataset.name, dataset.keys)
    assert all((folder / path.name).read_bytes() == path.read_bytes() for path in (STORED / "cdc").iterdir())
    for compacted in (folder, Path(STORED.parent, "downloads_format_2")):
        assert len(list(compacted.glob("changes/*"))) == 5
        pd.testing.assert_frame_equal(vintages(compacted), vintages(STORED / "cdc"))


def test_three_viruses_open_the_folder_once_and_read_each_ones_peers_once(tmp_path, monkeypatch):
    calls, shared = [], {}
    for module, name in ((files, "open_downloads"), (peers, "read_requested")):
        work = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *given, work=work: calls.append(work.__name__) or work(*given)
        )

    def read(data, pathogen, out):
        shared[pathogen] = gather(data, None, "O", None, Options(pathogen=pathogen))

    monkeypatch.setattr(pathogens, "run", read)
    monkeypatch.setattr("tsafilter.report.write_overview", lambda *given: None)
    tsafilter.run_pathogens(STORED / "cdc", "covid,flu,rsv", out=tmp_path)
    assert calls == ["open_downloads", *["read_requested"] * 3]

    alone, last = gather(STORED / "cdc", None, "O", None, Options(pathogen="rsv")), shared["rsv"]
    assert last.findings == alone.findings and last.sources == alone.sources
    pd.testing.assert_frame_equal(last.hospital.vintages, alone.hospital.vintages)
    options = {"regions": named_regions("CO,NM,OK,TX"), "pathogen": "flu"}
    pd.testing.assert_frame_equal(
        last.other_viruses[1].vintages, tsafilter.read_hospital_data(STORED / "cdc", **options).vintages
    )


def test_a_blank_withdraws_a_value_and_a_lost_column_does_not(folder):
    *_, (day, table) = releases(1, awkward=False)
    blanked = table.assign(**{FLU: table[FLU].mask(table[KEYS[0]] == WEEKS[1])}).drop(columns="numinptbeds")
    keep(folder, day + datetime.timedelta(1), blanked)
    read = tsafilter.read_hospital_data(folder).table
    assert read.dropna(subset="admissions")["date"].dt.date.tolist() == [WEEKS[0], *WEEKS[2:]]
    assert read["beds_total"].count() == len(WEEKS)


def test_the_hospitals_reporting_reach_the_reader(tmp_path):
    coverage = {"totalconfflunewadmperchosprep": [95.0] * 15 + [55.0], FLU: 500.0}
    keep(
        tmp_path, WEEKS[-1] + datetime.timedelta(6), pd.DataFrame({KEYS[0]: WEEKS, KEYS[1]: "TX"} | coverage)
    )
    assert "low-coverage" in {each.kind for each in tsafilter.read_hospital_data(tmp_path).findings}
