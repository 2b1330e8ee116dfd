"""The released manual's command lines parse as printed, and its Python and its files still work.

Its examples of regions, pypfilt, policies and reopening run beside those features' other tests.
"""

import inspect
import re
import sys
import tomllib
from functools import partial
from itertools import product

import pandas as pd
import pytest

import tsafilter
from tests.released.manual import pages, parsed, released_blocks, released_commands
from tests.released.test_stored import STORED
from tests.runs.conftest import BRIEF
from tsafilter import inference as ti
from tsafilter import policy


def usages(page, release):
    """A line of usage, with every option that it offers and the first of each choice."""
    for line in released_commands(page, language="usage", release=release):
        yield [re.sub(r"^N$", "2", word.strip("[].").split("|")[0]) for word in line]


@pytest.mark.parametrize(("release", "count"), [("9fddd7b", 36), ("1218ce1", 23)])
def test_every_command_line_parses(release, count):
    lines = [line for page in pages(release) for line in usages(page, release)]
    for page, language in product(pages(release), ("sh", "text")):
        lines += released_commands(page, language=language, release=release)
    assert len([parsed(line) for line in lines]) == count
    with pytest.raises(Exception, match="No such option"):
        parsed(["run", "--out", "out", "--unheard-of"])


def test_the_python_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(*released_blocks("docs/python.md", "python"), made := {})
    assert made["draws"].sizes == {"chain": 1, "draw": 200, "date": 60} and not made["run"].failed


def test_the_engines_example():
    exec(*released_blocks("docs/engine.md", "python"), made := {})
    assert made["rt"] == pytest.approx(made["values"]["beta"] * 16 * made["counts"][0, 0] / 10_000)


def test_the_config_file(tmp_path):
    (config := tmp_path / "config.toml").write_text(*released_blocks("docs/configuration.md", "toml"))
    assert len(tsafilter.simulate(regions="O", days=10, config=config).hospital) == 10


def test_the_plain_table_and_headings_of_ones_own(tmp_path):
    (table,) = released_blocks("docs/inputs.md", "csv")
    columns = tomllib.loads(*released_blocks("docs/inputs.md", "toml"))["columns"]
    (plain := tmp_path / "plain.csv").write_text(table)
    (own := tmp_path / "own.csv").write_text(
        table.replace("date,region,census,admissions", "Day of count,region,Pts in house,Admissions")
    )
    read = tsafilter.read_hospital_data(plain).table, tsafilter.read_hospital_data(own, columns=columns).table
    assert [each["census"].tolist() for each in read] == [[480, 492]] * 2
    assert [each["admissions"].count() for each in read] == [1, 0]


second_blocks = partial(released_blocks, release="1218ce1")


def test_the_config_files_of_1218ce1(tmp_path):
    for page in ("docs/examples.md", "docs/reporting.md"):
        (config := tmp_path / "config.toml").write_text(*second_blocks(page, "toml"))
        assert len(tsafilter.simulate(regions="O", days=10, config=config).hospital) == 10
    config = tomllib.loads(*second_blocks("docs/policy.md", "toml"))
    result = policy.evaluate(STORED / "O.nc", (10, 20), config=config, days=3, jobs=1)
    assert result.record["settings"]["icu_capacity"] == 330


def test_the_librarys_page_of_1218ce1(tmp_path):
    *blocks, two_strains = second_blocks("docs/library.md", "python")
    exec("".join(blocks), made := {})
    assert made["simulated"]["prior"]["I"].sizes["stratum"] == 2
    assert made["fitted"].values["drift"] == pytest.approx(0.46, abs=0.15)
    (model := tmp_path / "two_strains.py").write_text(two_strains)
    run = tsafilter.run(
        tsafilter.simulate(regions="K", days=15).hospital,
        model=model,
        horizon=7,
        effort="quick",
        config={"effort": BRIEF},
    )
    assert not run.failed and "second_share" in set(run.estimates["quantity"])


def overriding(method, options):
    def call(*arguments, **given):
        return method(**inspect.signature(method).bind(*arguments, **given).arguments | options)

    return call


@pytest.mark.filterwarnings("ignore::UserWarning")  # Of so few particles.
def test_the_tutorial_of_1218ce1(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["measles.py", "cases.csv"])
    cases = [round(60 * 0.9 ** ((week - 15) ** 2 / 5)) for week in range(1, 23)]
    pd.DataFrame({"cases": cases}, range(1, 23)).to_csv("cases.csv", index_label="week")
    search, paths = {"starts": 1, "iterations": 1, "particles": 200}, {"filters": 2, "draws": 100}
    cheaper = {"fit": search, "profile": search, "smooth": paths, "forecast": paths}
    for method, options in (cheaper | {"pmmh": {"draws": 8, "chains": 2, "particles": 200}}).items():
        monkeypatch.setattr(ti.Model, method, overriding(getattr(ti.Model, method), options))
    exec("".join(second_blocks("docs/tutorial.md", "python")), made := {})
    assert (tmp_path / "measles.png").stat().st_size and set(made["early"].values) >= {"beta", "eta", "rho"}
