"""A disease of one's own is one file. Its counts are simulated."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import tsafilter
from tests.documents import blocks
from tsafilter.errors import InputError
from tsafilter.inputs.surveillance.pathogens import named_in

WEEKS = pd.date_range(end="2025-01-11", periods=6, freq="7D")
COUNTS = pd.DataFrame({"date": WEEKS, "region": "CO", "Ill in week": range(100, 160, 10), "period_days": 7})
OWN = """name = "<b>Parainfluenza</b>"
code = "hpiv"
[disease]
latent_days = 2.6
[columns]
"Ill in week" = "admissions"
"""
BRIEF = {"effort": "quick", "jobs": 1, "config": {"effort": {"particles": 128, "draws": 50}}}


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "own.toml").write_text(OWN, encoding="utf-8")
    return path


def test_it_is_fitted_reported_exported_and_updated_under_its_own_name(file, tmp_path):
    run = tsafilter.run(COUNTS[:-1], pathogen=file, out=tmp_path / "week", **BRIEF)
    config, page = run.record["settings"]["config"], (run.folder / "report.html").read_text(encoding="utf-8")
    assert (config["disease"]["latent_days"], config["inference"]["recent_weeks"]) == (2.6, 26)
    assert "&lt;b&gt;Parainfluenza" in page and "<b>Parainfluenza" not in page and "COVID-19 is" not in page
    assert "own.toml" in page
    file.unlink()
    for each in (run, tsafilter.update(run, COUNTS, jobs=1)):
        assert each.record["pathogen"]["name"] == "<b>Parainfluenza</b>"
        assert set(tsafilter.export(each)["target"]) == set(each.weekly["target"]) == {"wk inc hpiv hosp"}


def test_a_backtest_and_data_take_it_too(file, tmp_path, command):
    result = tsafilter.backtest(COUNTS, pathogen=file, dates=[WEEKS[3]], **BRIEF)
    assert set(result.weekly["target"]) == {"wk inc hpiv hosp"}
    COUNTS.to_csv(tmp_path / "counts.csv", index=False)
    status, printed, _ = command("data", tmp_path / "counts.csv", "--pathogen", file)
    assert status == 0 and ",150," in printed


def test_another_virus_counts_are_not_passed_off_as_its_own(file):
    with pytest.raises(InputError, match="The data name influenza, but --pathogen is <b>Para"):
        tsafilter.run(COUNTS.rename(columns={"Ill in week": "Flu admissions"}), pathogen=file)


def test_a_changed_copy_of_a_shipped_file_reads_that_virus_with_its_own_constants(tmp_path):
    path = Path(shutil.copy(Path(tsafilter.__file__).with_name("pathogens") / "flu.toml", tmp_path))
    path.write_text(path.read_text(encoding="utf-8").replace("latent_days = 1.0", "latent_days = 1.5"))
    counts = COUNTS.rename(columns={"Ill in week": "Flu admissions"}).assign(**{"COVID admissions": 7})
    run = tsafilter.run(counts, pathogen=path, **BRIEF)
    assert run.record["settings"]["config"]["disease"]["latent_days"] == 1.5
    assert run.history["value"].max() == 150


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('code = "hpiv"', "", "own.toml: .*code.* is missing"),
        ('"hpiv"', '"../up"', "own.toml: code.*such as hmpv"),
        ("latent_days", "latent_day", "own.toml: .*latent_day.* is not a known key"),
        ("[disease]", 'nhsn = "piv"\n[disease]', "own.toml: .*nhsn.* is not a known key"),
    ],
)
def test_a_fault_in_it_is_named(file, old, new, message):
    file.write_text(OWN.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        tsafilter.run(COUNTS, pathogen=file)


def test_the_manuals_file_is_valid(file):
    file.write_text(blocks("docs/pathogens.md", "toml")[0], encoding="utf-8")
    with pytest.raises(InputError, match=r"no-such\.csv"):
        tsafilter.run("no-such.csv", pathogen=file)


def test_parainfluenza_is_not_influenza():
    assert (named_in("Parainfluenza admissions"), named_in("Influenza admissions")) == (set(), {"flu"})
