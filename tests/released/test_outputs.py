"""The released manual's commands still run, and write every file, column, key and variable that they did.

Those of the pages on regions and examples run in tests/inputs/test_examples.py. `reproduce lockdown` and
`reproduce reopening` are held where their numbers are tested; the other two write as the first does.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import tsafilter
from tests.released.manual import released_blocks, released_commands
from tests.released.outputs import lost, parts
from tests.released.test_stored import STORED

_BRIEF_FIT = "--effort quick --config brief.toml"
CHEAPER = {
    **dict.fromkeys(["run", "backtest", "reproduce"], _BRIEF_FIT),
    "optimize": "--days 14 --risk 0.4 --optimized-benchmarks",
    "evaluate": "--days 14",
    "alerts": "--days 14 --count 20 --jobs 1",
    "loglik": "--particles 128",
    "pmmh": "--chains 2 --draws 4 --particles 64",
    "scenarios": "--count 20",
    "calibrate": "--count 2 --config unfitted.toml",
    "reopen": "--config few_draws.toml",
}
"""Added to each command. They replace its own options, which test_examples.py parses as printed."""
CONFIGS = {
    "brief.toml": "[effort]\nstarts = 1\niterations = 2\nsearch_particles = 128\n"
    "replicates = 2\nreplicate_particles = 128\nparticles = 512\n",
    "few_draws.toml": "draws = 10\nheld_out_weeks = 1\n",
    "unfitted.toml": "fit = false\nr_squared = 0\nfollow = 'fitted'\n",
}
PRINTING_TABLES = ("data", "loglik", "profile", "pmmh")


@pytest.fixture
def follow(command, tmp_path, monkeypatch):
    """Run commands in an empty folder. A table that one prints is kept as COMMAND.csv."""
    monkeypatch.chdir(tmp_path)
    for name, text in CONFIGS.items():
        Path(name).write_text(text)

    def run(*lines, status=0):
        for line in lines:
            name, *arguments = line.split() if isinstance(line, str) else line
            ended, printed, messages = command(name, *arguments, *CHEAPER.get(name, "").split())
            assert ended == status, messages
            if name in PRINTING_TABLES:
                Path(f"{name}.csv").write_text(printed, encoding="utf-8")
        return printed

    return run


def test_a_week_and_the_next(follow, tmp_path):
    follow(*released_commands("docs/outputs.md"), "report week2 --png --pdf")
    assert lost("weekly", tmp_path) == {}


def test_a_week_of_several_viruses_from_a_folder_of_downloads(follow, tmp_path):
    shutil.copytree(STORED / "cdc", "cdc")
    data, run, export, update = (
        line for line in released_commands("docs/first-week.md", release="1218ce1")[:6] if line[0] != "fetch"
    )
    fewer = "--pathogen flu,covid --regions O,TX --start 2023-11-19 --horizon 7 --as-of 2023-12-15 --jobs 1"
    follow(data, [*run, *fewer.split()], export, [*update, "--jobs", "1"])
    follow("export week2/flu --model-id team-model --out submissions/")
    follow("alerts week2/flu --regions TX --out alerts")
    assert lost("viruses", tmp_path) == {}


def test_inputs(follow, tmp_path):
    follow("simulate --regions K --days 20 --out counts.csv --mobility-out visits.csv")
    follow("data visits.csv --as-mobility")
    Path("data.csv").rename("mobility.csv")
    pd.read_csv("counts.csv").assign(as_of="2020-05-01").to_csv("counts_as_of.csv", index=False)
    follow("data counts_as_of.csv --vintages")
    Path("data.csv").rename("vintages.csv")
    pd.read_csv("counts.csv").to_excel("counts.xlsx", index=False)
    follow(*released_commands("docs/inputs.md"), "region build --like O --beds 9 --icu-beds 3 --out O.toml")
    assert follow("region list").split()[:4] == ["code", "name", "population", "counties"]
    assert lost("inputs", tmp_path) == {}


def test_a_backtest(follow, tmp_path):
    follow(*released_commands("docs/backtest.md"))
    assert lost("backtest", tmp_path) == {}


def test_checking_a_fit_and_drawing_it(follow, tmp_path):
    follow(*released_commands("docs/methods.md"))
    exec(*released_blocks("docs/report.md", "python"), {})
    assert lost("checks", tmp_path) == {}


def test_pypfilt_as_the_engine(follow):
    follow(*[[*line, "--as-of", "2020-04-30"] for line in released_commands("docs/pypfilt.md")])
    assert tsafilter.Run("out").record["settings"]["engine"] == "pypfilt"


def test_alert_stages(follow, tmp_path):
    follow(*released_commands("docs/policy.md"))
    follow("evaluate week/O.nc --bed-capacity 10 --thresholds 30,60,150 --out overflowing")
    missing = lost("policy", tmp_path)
    # Format 2 of a set describes the filter's model, in place of the one that it was handed over to.
    assert [key for key in missing.pop("week/O.nc") if not key.startswith("/@about.model.")] == []
    assert missing == {}


def test_calibration(follow, tmp_path):
    follow("simulate --regions austin --days 14 --out counts.csv")
    follow("calibrate counts.csv --region austin --out austin.nc")
    assert lost("calibration", tmp_path) == {}


def test_reopening(follow, tmp_path, monkeypatch):
    follow(*released_commands("docs/reopening.md")[:2])
    assert lost("reopening", tmp_path) == {}

    def with_few_draws(*arguments, config, reopen=tsafilter.reopening.reopen, **options):
        return reopen(*arguments, config=config | {"draws": 10, "held_out_weeks": 0}, **options)

    monkeypatch.setattr(tsafilter.reopening, "reopen", with_few_draws)
    exec(*released_blocks("docs/reopening.md", "python"), made := {})
    assert list(made["result"].effects) == list(pd.read_csv("out/reopening/effects.csv"))


def test_the_published_tables_beside_a_partial_run(follow, tmp_path):
    follow("simulate --regions O --start 2020-07-01 --days 22 --out tsa_hospital.csv")
    follow("reproduce tsa --data . --out paper", status=1)
    assert lost("reproduce tsa", tmp_path) == {}


def test_a_lost_or_moved_column_or_file_is_noticed(follow, tmp_path):
    follow("simulate --regions K --days 20 --out counts.csv")
    table = pd.read_csv("counts.csv")
    table.assign(added=1).to_csv("counts.csv", index=False)
    assert "counts.csv" not in lost("inputs", tmp_path) and "visits.csv" in lost("inputs", tmp_path)
    last = parts(Path("counts.csv"))[-2]
    table.iloc[:, :-1].to_csv("counts.csv", index=False)
    assert lost("inputs", tmp_path)["counts.csv"] == [last]
