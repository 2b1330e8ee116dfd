import datetime
import gzip
import json
import re
import shutil
import tomllib
import zipfile
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pytest

import tsafilter
from tests.archive.conftest import COUNTS, SMALL, contents
from tests.documents import ROOT, blocks
from tsafilter.archive.settings import WeekSettings
from tsafilter.policy.config_files import policy_config

TODAY, LAST_WEEK = (str(datetime.date.today() - datetime.timedelta(days)) for days in (0, 7))


def index(archive):
    return (archive / "index.html").read_text(encoding="utf-8")


def broken_links(archive):
    links = re.findall(r'href="(?!data:)([^"#]+)', index(archive))
    assert len(links) > 3
    return [link for link in links if not (archive / unquote(link)).is_file()]


def test_a_fetched_week_has_its_briefing_hub_files_and_log(fetched):
    assert not broken_links(fetched) and f'class="newest" href="{TODAY}/report.html"' in index(fetched)
    assert f'href="{LAST_WEEK}/flu/report.html"' in index(fetched) and "Stale data" not in index(fetched)
    trends = re.findall(
        r'class="chip"[^>]*>\w+ likely (\w+)', index(fetched).replace("Likely", "Very likely")
    )
    assert trends[:2] == ["growing", "declining"]
    run = tsafilter.Run(fetched / TODAY / "flu")
    assert run.record["previous_as_of"] == LAST_WEEK
    expected = tsafilter.export(run)
    name = f"{expected['reference_date'][0]:%Y-%m-%d}-dept-model.csv"
    assert sorted(contents(fetched / TODAY / "hubs")) == [
        f"{hub}/{name}" for hub in ("flu", "metrocast", "rsv")
    ]
    written = pd.read_csv(fetched / TODAY / "hubs/flu" / name)
    assert written["value"].tolist() == pytest.approx(expected["value"].tolist())
    log = (fetched / "log.txt").read_text()
    assert log.count("Fetched nssp") == 2 and log.index(f"Published {LAST_WEEK}") < log.index(
        f"Making {TODAY}"
    )


def test_the_track_record_is_of_what_was_published_against_what_came(fetched):
    row = pd.read_csv(fetched / "track_record.csv").set_index("target").loc["wk inc flu hosp"]
    then, now = (tsafilter.Run(fetched / day / "flu") for day in (LAST_WEEK, TODAY))
    said = then.weekly.query("location == 'TX' and target == 'wk inc flu hosp' and horizon == 0")
    levels, values = said["output_type_id"].to_numpy(float), said["value"].to_numpy()
    assert (row["observed"], row["no_change"], row["median"]) == (750, 625, values[levels == 0.5][0])
    halves = [
        level * (values[-1 - k] - values[k]) + max(values[k] - 750, 0) + max(750 - values[-1 - k], 0)
        for k, level in enumerate(levels[:11])
    ]
    assert row["wis"] == pytest.approx((abs(row["median"] - 750) / 2 + sum(halves)) / 11.5)
    assert f"<td>{abs(row['median'] / 750 - 1):.0%}&nbsp;<small>(17%)" in index(fetched)
    visits = pd.read_csv(fetched / "track_record.csv").set_index("target").loc["wk inc flu prop ed visits"]
    assert visits["observed"] == 0.0167 and visits["median"] == pytest.approx(0.0167, rel=0.3)
    assert now.history["value"].max() == 750


def test_an_earlier_week_is_small_and_all_that_it_keeps_opens(fetched, command):
    then, now = contents(fetched / LAST_WEEK / "flu"), contents(fetched / TODAY / "flu")
    assert not [name for name in then if name.endswith((".nc", ".npz"))] and "posterior/TX.nc" in now
    run = tsafilter.Run(fetched / LAST_WEEK / "flu")
    assert all(len(table) for table in (run.summary, run.estimates, run.forecast, run.weekly, run.history))
    assert gzip.decompress(then["forecast.csv.gz"]) == now["previous/forecast.csv"]
    with zipfile.ZipFile(run.folder / "figures.zip") as slides:
        assert b"</svg>" in slides.read("rt.svg")
    status, _, said = command("report", run.folder)
    assert status == 2 and f"--as-of {LAST_WEEK}" in said and contents(run.folder) == then


def test_with_nothing_new_it_changes_nothing_and_exits_3(fetched, site, command):
    before, asked = contents(fetched), len(site.requests)
    status, out, said = command("weekly", fetched)
    assert (status, contents(fetched)) == (3, before) and len(site.requests) > asked
    assert "Nothing is new" in out and "STALE" not in said and "as last time, --config" in said


def test_a_failed_download_leaves_the_page_and_is_logged(fetched, site, command, monkeypatch):
    before = contents(fetched)
    monkeypatch.setattr(site, "tables", {})
    status, _, said = command("weekly", fetched)
    after = contents(fetched)
    assert status == 2 and "404" in said and "FAILED" in after.pop("log.txt").decode().splitlines()[-1]
    assert after | {"log.txt": before["log.txt"]} == before


def test_the_same_values_in_another_file_are_not_new_and_stale_data_are_said(own, tmp_path, command):
    before = contents(own)
    COUNTS[:-2][::-1].to_parquet(tmp_path / "again.parquet")
    for as_of, stale in (("2025-01-17", False), ("2025-01-18", True)):
        status, _, said = command("weekly", own, tmp_path / "again.parquet", "--as-of", as_of)
        assert (status, "STALE DATA. The newest usable admissions are of 2025-01-04" in said) == (3, stale)
    assert contents(own) == before
    assert "<b>Stale data.</b>" in index(own) and "STALE DATA" in (own / "log.txt").read_text()


def test_a_correction_sets_the_first_briefing_aside_and_is_compared_with_last_week(own):
    first = tsafilter.weekly(own, COUNTS[:-1])
    (first.folder / "notes.txt").write_text("mine")
    page = (first.folder / "report.html").read_bytes()
    corrected = COUNTS[:-1].assign(admissions=COUNTS["admissions"] + 40 * (COUNTS.index == 9))
    second = tsafilter.weekly(own, corrected)
    assert second.new and second.folder == first.folder and not broken_links(own)
    kept = contents(own / "replaced/2025-01-11_1")
    assert (kept["report.html"], kept["notes.txt"]) == (page, b"mine") and "total.nc" not in kept
    # Last week's draws had gone by then, and yet its counts are a vintage.
    assert second.runs[0].record["previous_as_of"] == "2025-01-04"
    assert pd.read_csv(second.folder / "previous/counts.csv")["as_of"].eq("2025-01-04").sum() == 8
    assert pd.read_csv(own / "track_record.csv")["observed"].tolist() == [corrected["admissions"][9]]


def test_mistaken_data_and_a_week_without_any_fit_leave_the_page(own):
    page = index(own)
    for data, said in ((COUNTS[:-3], "before the briefing"), (COUNTS[-2:], "whole history")):
        with pytest.raises(tsafilter.InputError, match=said):
            tsafilter.weekly(own, data)
    outcome = tsafilter.weekly(own, COUNTS.assign(admissions=5e6))
    assert not outcome.new and "too many for a population" in outcome.failures[0]
    assert index(own) == page and not (own / "2025-01-18").exists()


def test_what_fails_beside_the_briefing_is_said_on_the_page(own, tmp_path, command):
    options = '[weekly]\npathogen = "flu"\neffort = "quick"\njobs = 1\nregions = ["CO", "mine.toml"]'
    (tmp_path / "week.toml").write_text(f'{options}\n[hubs]\nregion = "NM"\n{SMALL}')
    region = (ROOT / "regions/O.toml").read_text().replace('"O"', '"mine"')
    (tmp_path / "mine.toml").write_text(re.sub(r"(?m)^name = .*", 'name = "<i>Mine</i>"', region))
    COUNTS.to_csv(tmp_path / "new.csv", index=False)
    (own / "2025-01-01").mkdir()
    (own / "2025-01-01/week.json").write_text("{")
    status, _, said = command("weekly", own, tmp_path / "new.csv", "--config", tmp_path / "week.toml")
    assert status == 1 and "No hub file for flu" in said and ".unfinished" not in said + index(own)
    assert all(words in index(own) for words in ("is incomplete", "in &lt;i&gt;Mine", "cannot be read"))
    # Other regions than last week's are not compared with them.
    assert tsafilter.Run(own / "2025-01-18").record["previous_as_of"] is None


def test_alert_stages_follow_last_weeks_and_a_changed_history_is_news(tmp_path):
    options = '[weekly]\npathogen = "flu"\neffort = "quick"\njobs = 1\nalert_count = 20'
    alerts = '[alerts]\nbed_capacity = 900\ndays = 14\nstage_history = "stages.csv"'
    (tmp_path / "week.toml").write_text(f"{options}\n{alerts}\n{SMALL}")
    archive, results = tmp_path / "archive", []
    for data, stage in ((COUNTS[:-1], 0), (COUNTS, 0), (COUNTS, 1)):
        (tmp_path / "stages.csv").write_text(f"date,stage\n2025-01-10,{stage}\n")
        outcome = tsafilter.weekly(archive, data, config=tmp_path / "week.toml")
        assert outcome.new and not outcome.failures
        results.append(json.loads((outcome.folder / "alerts/alerts.json").read_text())["regions"]["CO"])
    assert results[1]["settings"]["search"]["previous"] == results[0]["thresholds"]
    assert results[2]["today"]["stage_now"] != results[1]["today"]["stage_now"]
    assert f"<b>{results[2]['today']['stage_tomorrow'].capitalize()}</b> in Colorado" in index(archive)
    assert "2025-01-18/alerts/alerts.html" in index(archive) and not broken_links(archive)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('regions = "O"', r"week.toml: regions .* belongs under \[weekly\]"),
        ("[weekly]\nkeep_draws = 0", "weekly.keep_draws is"),
        ('[weekly]\nas_of = "soon"', "weekly.as_of"),
        ("[alerts]\nicu_capasity = 3", r"week.toml, under \[alerts\]: icu_capasity"),
    ],
)
def test_a_fault_in_the_config_is_told_before_any_work(tmp_path, text, said):
    (tmp_path / "week.toml").write_text(text)
    with pytest.raises(tsafilter.InputError, match=said):
        tsafilter.weekly(tmp_path / "archive", tmp_path / "absent.csv", config=tmp_path / "week.toml")


@pytest.mark.parametrize("name", ["index.html", "run.json", "2025-01-18/report.html"])
def test_what_is_not_the_archives_is_never_replaced(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(tsafilter.InputError, match=r"not (an|the) archive's"):
        tsafilter.weekly(tmp_path, COUNTS)
    assert (tmp_path / name).read_text() == "mine"


def test_the_manuals_config_is_valid_and_the_command_line_wins():
    config = tomllib.loads(blocks("docs/weekly.md", "toml")[0])
    settings = WeekSettings.of(config, {"seed": 7, "regions": ["O"]})
    assert (settings.options.seed, settings.options.regions) == (7, ("O",))
    assert len(settings.options.pathogen) == 3 and policy_config(settings.alerts, {}, {})


def test_a_stored_archive_of_format_1_carries_on(tmp_path):
    archive = shutil.copytree(Path(ROOT, "tests/stored/archive_format_1"), tmp_path / "archive")
    outcome = tsafilter.weekly(archive, COUNTS, jobs=1)
    assert outcome.runs[0].record["previous_as_of"] == "2025-01-04" and not broken_links(archive)
    assert pd.read_csv(archive / "track_record.csv")["horizon"].tolist() == [0, 1]
