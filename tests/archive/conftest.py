"""Archives of simulated weeks, made once. A test that alters one takes a copy."""

import datetime
import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import tsafilter
from tests.fetch.server import serving
from tsafilter.archive import command
from tsafilter.forecast.weekly import week_end
from tsafilter.inputs.fetch import cdc

SMALL = """
[effort]
particles = 256
draws = 50
[inference]
recent_weeks = 8
pooled = false
[projection]
companion_weight = 0
"""
SATURDAYS = pd.date_range(end="2025-01-18", periods=11, freq="7D")
COUNTS = pd.DataFrame(
    {"date": SATURDAYS, "region": "CO", "admissions": np.rint(200 * 1.1 ** np.arange(11)), "period_days": 7}
)


@pytest.fixture(scope="package", autouse=True)
def no_other_host():
    def local(url, timeout, site=command.Socrata):
        assert url.startswith("http://127.0.0.1:")
        return site(url, timeout)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(command, "Socrata", local)
        patch.setenv("no_proxy", "*")
        yield


def contents(folder):
    """Every file that a reader could come upon."""
    paths = [path for path in folder.rglob("*") if path.is_file() and ".unfinished" not in path.parts]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def published(last):
    """CDC's tables for Texas up to a Saturday. Influenza rises by a fifth a week, and the others fall."""
    weeks = pd.date_range(end=last, periods=9, freq="7D")
    number = (weeks - week_end(pd.Timestamp.today())).days.to_numpy() / 7
    places = {"jurisdiction": "TX", "geography": "Texas", "county": "All", "hsa_nci_id": "All", "fips": "0"}
    tables = {}
    for dataset in cdc.DATASETS:
        table = pd.DataFrame(
            {dataset.week: weeks.strftime("%Y-%m-%d")} | {n: places[n] for n in dataset.places}
        )
        for name in dataset.numbers:
            level = (1.2 if "flu" in name else 0.85) ** number
            table[name] = (np.round(2 * level, 2) if "percent" in name else np.rint(900 * level)).astype(str)
        tables[dataset.identifier] = table
    return tables


@pytest.fixture(scope="package")
def site(no_other_host):
    with serving({}) as server:
        yield server


@pytest.fixture(scope="package")
def _fetched(site, tmp_path_factory):
    """Two viruses, fetched a week ago and today, with every option in the config."""
    folder = tmp_path_factory.mktemp("fetched")
    options = f'pathogen = "flu,rsv"\nregions = "TX"\neffort = "quick"\njobs = 1\nbase_url = "{site.url}"'
    hubs = '[hubs]\nmodel_id = "dept-model"\nmetrocast = true'
    (folder / "week.toml").write_text(f"[weekly]\n{options}\n{hubs}\n{SMALL}")
    for day in (datetime.date.today() - datetime.timedelta(days) for days in (7, 0)):
        site.tables = published(week_end(pd.Timestamp(day)) - pd.Timedelta(weeks=1))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(cdc, "datetime", SimpleNamespace(date=SimpleNamespace(today=lambda day=day: day)))
            assert tsafilter.weekly(folder / "archive", config=folder / "week.toml").new
    return folder


@pytest.fixture
def fetched(_fetched, tmp_path):
    return shutil.copytree(_fetched / "archive", tmp_path / "archive")


@pytest.fixture(scope="package")
def _own(no_other_host, tmp_path_factory):
    """One week of the user's own counts, as of 2025-01-04."""
    folder = tmp_path_factory.mktemp("own")
    options = 'data = "counts.csv"\npathogen = "flu"\neffort = "quick"\njobs = 1'
    (folder / "week.toml").write_text(f"[weekly]\n{options}\n{SMALL}")
    COUNTS[:-2].to_csv(folder / "counts.csv", index=False)
    tsafilter.weekly(folder / "archive", config=folder / "week.toml")
    return folder


@pytest.fixture
def own(_own, tmp_path):
    return shutil.copytree(_own / "archive", tmp_path / "archive")
