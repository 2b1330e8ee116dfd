"""The files, the page and the command line."""

import json
import re
import subprocess
import sys

import pandas as pd
import pytest

from tests.released.outputs import lost
from tsafilter.reopening import held_out, reopen
from tsafilter.studies import huang as study
from validation.papers import filled


@pytest.fixture
def brief(tmp_path):
    (tmp_path / "brief.toml").write_text("draws = 10\nheld_out_weeks = 0\n")
    return "--config", tmp_path / "brief.toml"


def test_counterfactuals_csv_keeps_its_contract(saved):
    table = pd.read_csv(saved[1] / "counterfactuals.csv")
    assert list(table) == ["scenario", "date", "quantity", "lo95", "median", "hi95", "period"]
    assert table["scenario"].unique().tolist() == ["actual", "no_reopening", "phase_1_only"]
    assert table["quantity"].unique().tolist() == ["hospitalized", "critical", "deaths"]
    assert (len(table), table["date"].min(), table["date"].max()) == (9 * 88, "2020-05-01", "2020-07-27")
    assert (table["period"] == "fitted").equals(table["date"] <= "2020-06-29")
    assert table.eval("0 <= lo95 <= median <= hi95").all()
    assert json.loads((saved[1] / "reopening.json").read_text(encoding="utf-8")) == saved[0].record
    assert saved[0].record["format_version"] == 1


def test_the_page_shows_every_part(saved):
    page = (saved[1] / "reopening.html").read_text(encoding="utf-8")
    for words in (
        "model-based what-if",
        "SIMULATED DATA",
        "Week after Jun 22",
        "ARIMA",
        "High-contact group",
    ):
        assert words in page
    assert page.count('<svg class="chart"') == 18
    fitted, projected = page.split('<section id="projection">')
    assert ("Jul 27" in fitted, "Deaths by Jul 27" in projected) == (False, True)


def test_a_scenarios_name_stays_text(counts, quick, tmp_path):
    name = '=<script>alert("x")</script>'
    reopen(data=counts, out=tmp_path, config=quick | {"counterfactuals": {name: {"keep": "all"}}})
    page = (tmp_path / "reopening.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "The same as the actual schedule" in page
    assert f"'{name}" in set(pd.read_csv(tmp_path / "counterfactuals.csv")["scenario"])


def test_a_schedule_that_never_changed_gets_a_warning(counts, quick, tmp_path):
    opening = {"phases": [{"date": "2020-07-04", "high_contact_share": 0.8}]}
    result = reopen(
        data=counts, out=tmp_path, config=quick | {"phases": [], "counterfactuals": {"open": opening}}
    )
    assert "rest on the parameters’ bounds" in result.record["warnings"][0]
    page = (tmp_path / "reopening.html").read_text(encoding="utf-8")
    assert re.search(r"A projection, and only the assumption: about \S+ more patients at the peak", page)


def test_the_weekly_report_links_the_page(command, run, brief):
    status, said, _ = command(
        "reopen", run.folder, "--region", "harris", "--out", run.folder / "what", *brief
    )
    assert status == 0
    assert "they are assumed: 10% to 40% of critical stays" in said
    assert "On the filter’s smoothed β: " in said
    assert 'href="what/reopening.html"' in (run.folder / "report.html").read_text(encoding="utf-8")


def test_data_takes_several_files_and_a_refusal_loses_nothing(command, counts, brief, tmp_path):
    files, out = (tmp_path / "census.csv", tmp_path / "deaths.csv"), tmp_path / "out"
    for file, column in zip(files, ("census", "cumulative_deaths"), strict=True):
        counts[["date", column]].to_csv(file, index=False)
    status, said, _ = command("reopen", "--data", *files, "--region", "harris", "--out", out, *brief)
    assert (status, "Deaths are fitted" in said) == (0, True)
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    status, _, error = command("reopen", "--data", *files, "--as-of", "2020-04-30", "--out", out)
    assert (status, "census.csv, deaths.csv: the series is too short" in error) == (2, True)
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["reopen"], "either a run's folder or --data"),
        (["reopen", ".", "--data", __file__], "either a run's folder or --data"),
        (["reopen", __file__], "go after --data"),
        (["reopen", "nowhere"], "not a run folder"),
        (["reproduce", "reopening", "--data", "nowhere"], "lacks Harris County's hospital.csv"),
    ],
)
def test_a_wrong_command_exits_with_2(command, tmp_path, arguments, words):
    status, _, error = command(*arguments, "--out", tmp_path / "out")
    assert (status, words in error, (tmp_path / "out").exists()) == (2, True, False)


def test_reproduce_works_without_the_neural_extra(command, counts, tmp_path, monkeypatch):
    counts[["date", "census"]].to_csv(tmp_path / "hospital.csv", index=False)
    counts[["date", "cumulative_deaths"]].to_csv(tmp_path / "deaths_nyt.csv", index=False)
    load = study.load_config
    monkeypatch.setattr(
        study, "load_config", lambda config: load({"draws": 10, "starts": 1} | (config or {}))
    )
    monkeypatch.setattr(study, "ORIGINS", [study.ORIGIN])
    monkeypatch.setattr(held_out, "find_spec", lambda name: None)
    status, said, _ = command(
        "reproduce", "reopening", "--data", tmp_path, "--out", tmp_path / "out", "--jobs", 1
    )
    assert (status, 'pip install ".[neural]"' in said) == (0, True)
    table = pd.read_csv(tmp_path / "out" / "comparison.csv", index_col="quantity")
    assert list(table) == ["published", "ours"] and lost("reproduce reopening", tmp_path) == {}
    assert table["ours"].notna().all()
    assert table["published"]["hospitalized_mse_over_days[published]"] == 8.04
    assert {path.name for path in (tmp_path / "out" / "figures").iterdir()} == {
        "fit.png",
        "counterfactuals.png",
    }
    assert "NOT reproduced: SSIR-HCD's MSE in the test week" in said  # These are not the paper's counts.
    assert "by the authors' parameters | 1,291 |" in "".join(filled(study, tmp_path / "out"))


def test_importing_the_package_loads_nothing_heavy():
    code = (
        "import sys, tsafilter.cli, tsafilter.reopening; sys.exit(bool({'jax', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
