"""`fetch`, against a local server with made-up tables."""

import datetime
import json
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsafilter
from tests.fetch.server import made_up_tables, serving
from tsafilter.inputs.fetch import cdc, socrata
from tsafilter.inputs.surveillance.files import Sources
from tsafilter.inputs.surveillance.supplements import read_supplements

NHSN, PRELIMINARY, NSSP = "ua7e-t2fy", "mpgq-jmmr", "rdmq-nq56"
TOKEN = "made-up-token"


@pytest.fixture(params=[2, 3], ids="SODA {}".format)
def site(monkeypatch, request):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv(socrata.TOKEN_VARIABLE, TOKEN)
    monkeypatch.setattr(socrata, "PAGE_ROWS", 4)
    monkeypatch.setattr(socrata, "RETRIES", socrata.RETRIES.new(total=2, backoff_factor=0))
    with serving(made_up_tables()) as server:
        server.versions = {request.param}
        yield server


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def fetched_earlier(site, folder):
    for download in tsafilter.fetch(folder, base_url=site.url):
        download.path.rename(folder / f"{download.dataset}_2025-01-03.parquet")
    return contents(folder)


def assert_equal_to_the_site(downloads, site):
    for download, dataset in zip(downloads, cdc.DATASETS, strict=True):
        kept, served = pd.read_parquet(download.path), site.tables[dataset.identifier]
        assert set(kept) == set(served) - {"unread"} | {"as_of"}
        assert list(map(str, kept[dataset.week])) == list(served[dataset.week].str[:10])
        for name in dataset.places:
            assert list(kept[name]) == list(served[name])
        np.testing.assert_array_equal(
            kept[list(dataset.numbers)], served[list(dataset.numbers)].astype(float)
        )


def test_ages_and_levels_are_kept_where_the_site_has_them(site, tmp_path):
    site.tables[NHSN]["numconfrsvnewadmped0to4"] = "7"
    site.tables[NSSP]["rsv_threshold_classification"] = ["Limited Data", None, *["Very High"] * 7]
    tsafilter.fetch(tmp_path, base_url=site.url)
    table = read_supplements(Sources(tmp_path), [tsafilter.load_region("TX")], "rsv", None, {})[0]
    assert table["cdc_level"].dropna().tolist() == [4] * 7
    kept = pd.read_parquet(next(tmp_path.glob("nhsn_*")))
    assert kept["numconfrsvnewadmped0to4"].tolist() == [7] * 9


def on_a_late_page(act, times=10**6):
    """Only after two datasets and a page of the third have come whole."""
    left = iter(range(times))

    def fault(request):
        due = request.dataset == NSSP and request.query.get("$offset") == "4"
        return due and next(left, None) is not None and (act(request) or True)

    return fault


def cut_off(request):
    request.send(request.answer()[:50], Content_Length=len(request.answer()))


PASSING_FAULTS = {
    "answered 202": lambda request: request.send(b"{}", 202),
    "answered 429.*SOCRATA_APP_TOKEN": lambda request: request.send(b"", 429, Retry_After=0),
    "answered 503": lambda request: request.send(b"<html>", 503),
    "cut off or garbled": cut_off,
    "cut off, or was not JSON": lambda request: request.send(request.answer()[:-1]),
    "not a list of rows": lambda request: request.send(b'{"error": true}'),
    "changed during|rows came": lambda request: request.send(b"[]", Last_Modified=request.server.modified),
}


def test_every_row_of_the_columns_that_are_read_is_kept_under_todays_date(site, tmp_path):
    downloads, today = tsafilter.fetch(tmp_path / "cdc", base_url=site.url), datetime.date.today()
    assert_equal_to_the_site(downloads, site)
    assert set(contents(tmp_path / "cdc")) == {
        f"{name}_{today}.parquet" for name in ("nhsn", "nhsn-preliminary", "nssp", "nhsn-first")
    }
    assert set(pd.read_parquet(downloads[0].path)["as_of"]) == {today}
    assert not any("unread" in request.query["$select"] for request in site.requests)


def test_the_folder_reads_as_data(site, tmp_path):
    tsafilter.fetch(tmp_path, base_url=site.url)
    read = tsafilter.read_hospital_data(tmp_path, pathogen="flu").table
    for column, dataset, name in (
        ("admissions", NHSN, "totalconfflunewadm"),
        ("ed_percent", NSSP, "percent_visits_influenza"),
    ):
        assert list(read[column].dropna()) == list(site.tables[dataset][name].astype(float))


def test_only_a_changed_table_becomes_a_new_vintage(site, tmp_path):
    before = fetched_earlier(site, tmp_path)
    site.tables[NSSP] = site.tables[NSSP][::-1]
    site.tables[PRELIMINARY].loc[8, "totalconfrsvnewadm"] = "999"
    downloads = tsafilter.fetch(tmp_path, base_url=site.url)
    assert [download.new for download in downloads] == [False, True, False]
    after, superseded = contents(tmp_path), "nhsn-preliminary_2025-01-03.parquet"
    assert after == before | {
        downloads[1].path.name: downloads[1].path.read_bytes(),
        superseded: after[superseded],
    }
    assert [path.parent.name for path in tmp_path.rglob(superseded)] == ["changes"]


@pytest.mark.parametrize("reason", PASSING_FAULTS)
def test_a_passing_fault_is_overcome_and_a_lasting_one_changes_nothing(site, tmp_path, reason):
    site.fault = on_a_late_page(PASSING_FAULTS[reason], times=2)
    assert_equal_to_the_site(tsafilter.fetch(tmp_path, base_url=site.url), site)
    before = contents(tmp_path)
    site.tables[NHSN].loc[0, "totalconfc19newadm"] = "999"
    site.fault = on_a_late_page(PASSING_FAULTS[reason])
    with pytest.raises(tsafilter.InputError, match=f"{NSSP}: .*({reason})"):
        tsafilter.fetch(tmp_path, base_url=site.url)
    assert contents(tmp_path) == before


def test_a_silent_server_times_out(site, tmp_path):
    site.fault = lambda request: time.sleep(0.3) or True
    with pytest.raises(tsafilter.InputError, match=r"no answer came for 0\.05 seconds"):
        tsafilter.fetch(tmp_path / "cdc", base_url=site.url, timeout=0.05)
    assert not (tmp_path / "cdc").exists()


@pytest.mark.parametrize("sign", ["time", "count"])
def test_pages_of_two_versions_are_never_mixed(site, tmp_path, sign):
    def publish(request):
        table = site.tables[NSSP].assign(percent_visits_rsv="0.5")
        if sign == "time":
            site.tables[NSSP], site.modified = table, "Fri, 10 Jan 2025 17:00:00 GMT"
        else:
            site.tables[NSSP] = pd.concat([table, table.tail(1).assign(week_end="2025-01-04T00:00:00.000")])
        request.send(request.answer(), Last_Modified=site.modified)

    # Whole pages, so that an added row does not show itself on the last.
    site.tables[NSSP] = site.tables[NSSP].head(8)
    site.fault = on_a_late_page(publish, times=1)
    assert_equal_to_the_site(tsafilter.fetch(tmp_path, base_url=site.url), site)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda table: table.rename(columns={"percent_visits_rsv": "rsv"}), "no column percent_visits_rsv"),
        (lambda table: table.assign(percent_visits_rsv="<0.1"), "percent_visits_rsv holds '<0.1'"),
        (lambda table: table.assign(percent_visits_rsv=None), "percent_visits_rsv is blank"),
        (
            lambda table: table.assign(week_end="11/02/2024"),
            "week_end holds '11/02/2024', which is not a date",
        ),
        (lambda table: table.head(0), "is empty"),
    ],
)
def test_a_changed_column_is_named(site, tmp_path, change, said):
    site.tables[NSSP] = change(site.tables[NSSP])
    with pytest.raises(tsafilter.InputError, match=said):
        tsafilter.fetch(tmp_path, base_url=site.url)
    assert contents(tmp_path) == {}


def test_the_command_shows_progress_and_warns_of_lost_beds(site, tmp_path, command):
    del site.tables[NHSN]["numicubeds"]
    status, out, err = command("fetch", "--out", tmp_path, "--base-url", site.url)
    assert (status, out.count("9 rows, to the week ending 2023-12-30; saved as")) == (0, 4)
    assert "Downloading nssp" in err and "warning: nhsn has no column numicubeds" in err


def test_the_token_goes_in_a_header_and_nowhere_else(site, tmp_path, command, monkeypatch):
    arguments = ("fetch", "--out", tmp_path, "--base-url", site.url)
    command(*arguments)
    assert {(each.headers["X-App-Token"], TOKEN in each.path) for each in site.requests} == {(TOKEN, False)}
    site.fault = lambda request: request.send(json.dumps({"message": f"Bad {TOKEN}"}).encode(), 403) or True
    status, _, err = command(*arguments)
    assert status == 2 and "403 'Bad [token]'" in err
    monkeypatch.setenv(socrata.TOKEN_VARIABLE, f"{TOKEN}\nmore")
    status, _, err = command(*arguments)
    assert status == 2 and TOKEN not in err


def test_a_redirect_to_another_server_drops_the_token(site, tmp_path):
    with serving(site.tables) as mirror:
        mirror.versions, mirror.wants_token = site.versions, False
        site.fault = lambda request: request.send(b"", 302, Location=mirror.url + request.path) or True
        assert_equal_to_the_site(tsafilter.fetch(tmp_path, base_url=site.url), site)
    assert {request.headers["X-App-Token"] for request in mirror.requests} == {None}


def test_the_systems_proxy_is_used(site, tmp_path, monkeypatch):
    with serving(site.tables) as proxy:
        monkeypatch.setenv("no_proxy", "")
        monkeypatch.setenv("http_proxy", proxy.url)
        assert_equal_to_the_site(tsafilter.fetch(tmp_path, base_url=site.url), site)
    assert proxy.requests and not site.requests


def test_a_file_that_cannot_be_placed_takes_the_others_with_it(site, tmp_path, monkeypatch):
    replace = Path.replace

    def failing(source, target):
        if target.name.startswith("nhsn_"):
            raise OSError(28, "No space left on device")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(OSError, match="No space"):
        tsafilter.fetch(tmp_path, base_url=site.url)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("token", [True, False])
def test_a_site_with_both_versions_is_asked_in_the_newer_if_there_is_a_token(
    site, tmp_path, monkeypatch, token
):
    site.versions = {2, 3}
    monkeypatch.setenv(socrata.TOKEN_VARIABLE, TOKEN * token)
    assert_equal_to_the_site(tsafilter.fetch(tmp_path, base_url=site.url), site)
    assert {request.version for request in site.requests} == {3 if token else 2}


def test_once_the_old_version_has_gone_the_token_is_explained(site, tmp_path, monkeypatch):
    site.versions = {3}
    monkeypatch.delenv(socrata.TOKEN_VARIABLE)
    with pytest.raises(tsafilter.InputError, match=r"403 .*free account.* put it in SOCRATA_APP_TOKEN"):
        tsafilter.fetch(tmp_path, base_url=site.url)
    site.wants_token = False
    assert_equal_to_the_site(tsafilter.fetch(tmp_path, base_url=site.url), site)


@pytest.mark.parametrize("fault", ["gone", "empty", "down"])
def test_the_rest_is_kept_without_the_preliminary_data(site, tmp_path, command, fault):
    site.tables[PRELIMINARY] = site.tables[PRELIMINARY].head(0 if fault == "empty" else 9)
    if fault != "empty":
        status = {"gone": 404, "down": 503}[fault]
        site.fault = lambda request: request.dataset == PRELIMINARY and (request.send(b"", status) or True)
    with pytest.warns(UserWarning, match=f"nhsn-preliminary is left out.*{PRELIMINARY}"):
        assert [each.dataset for each in tsafilter.fetch(tmp_path, base_url=site.url)] == ["nhsn", "nssp"]
    status, _, err = command("fetch", "--out", tmp_path, "--base-url", site.url)
    assert status == 0 and "warning: nhsn-preliminary is left out" in err


def test_the_final_data_cannot_be_done_without(site, tmp_path):
    del site.tables[NHSN]
    with pytest.raises(tsafilter.InputError, match=r"404 .*withdrawn or moved"):
        tsafilter.fetch(tmp_path, base_url=site.url)
    assert contents(tmp_path) == {}


def test_the_percentage_of_hospitals_that_report_is_kept(site, tmp_path):
    site.tables[NHSN]["totalconfflunewadmperchosprep"] = "55.5"
    nhsn, *_ = tsafilter.fetch(tmp_path, base_url=site.url)
    assert set(pd.read_parquet(nhsn.path)["totalconfflunewadmperchosprep"]) == {55.5}
