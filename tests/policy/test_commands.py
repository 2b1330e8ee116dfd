"""The commands as a user meets them."""

import json
import shutil

import h5py
import pandas as pd
import pytest

from tests.released.outputs import lost
from tsafilter.studies import duque
from validation.papers import filled

QUICK = ("--days", 35, "--jobs", 1)


def record(folder):
    return json.loads((folder / "policy.json").read_text(encoding="utf-8"))


def test_from_a_run_to_a_page_that_its_report_links(run, tmp_path, command):
    folder, scenarios = shutil.copytree(run.folder, tmp_path / "run"), tmp_path / "O.nc"
    status, said, _ = command(
        "scenarios", folder, "--region", "O", "--out", scenarios, "--count", 20, "--jobs", 1
    )
    assert (status, "SIMULATED" in said) == (0, True)
    options = ("--icu-capacity", 250, *QUICK)
    status, said, _ = command("optimize", scenarios, "--out", folder / "alerts", *options)
    best = record(folder / "alerts")
    assert (status, best["feasible"], best["format_version"]) == (0, True, 1)
    assert best["thresholds"] == sorted(set(best["thresholds"]))
    assert "assumed, not measured" in said
    assert 'href="alerts/policy.html"' in (folder / "report.html").read_text(encoding="utf-8")
    assert pd.read_csv(folder / "alerts" / "tradeoff.csv")["risk"].tolist()[-4:] == [0.05, 0.1, 0.2, 0.5]

    thresholds = ",".join(map(str, best["thresholds"]))
    out = tmp_path / "again"
    assert (
        command(
            "evaluate", scenarios, "--thresholds", thresholds, "--split", "train", "--out", out, *options
        )[0]
        == 0
    )
    assert [record(out)[split] for split in ("train", "test")] == [best["train"], best["test"]]
    paths = pd.read_csv(out / "paths.csv")
    assert list(paths) == ["scenario", "date", "stage", "admissions", "census", "icu_census", "added_beds"]
    assert (len(paths), paths["scenario"].max()) == (20 * 35, 19)


def test_when_nothing_is_feasible_it_says_so_and_shows_the_safest(stored, tmp_path, command):
    status, said, warned = command("optimize", stored, "--out", tmp_path, "--icu-capacity", 5, *QUICK)
    assert (status, record(tmp_path)["feasible"]) == (0, False)
    assert "No policy is feasible" in said and "in use already" in warned
    assert "No policy is feasible" in (tmp_path / "policy.html").read_text(encoding="utf-8")
    unserved = pd.read_csv(tmp_path / "benchmarks.csv", index_col="policy")["unserved_mean"]
    assert unserved["This policy"] == pytest.approx(unserved.min(), rel=0.02)


def test_searched_benchmarks_and_changing_thresholds(stored, tmp_path, command):
    policy = ("--thresholds", "5,10,20", "--later", "10,20,40", "--change-date", "2020-07-15")
    assert command("evaluate", stored, *policy, "--optimized-benchmarks", "--out", tmp_path, *QUICK)[0] == 0
    assert [record(tmp_path)[name] for name in ("shape", "later")] == ["stepped", [10, 20, 40]]
    rows = pd.read_csv(tmp_path / "benchmarks.csv", index_col="policy")
    assert len(rows) == 8
    assert rows.loc["Optimized, two stages", "thresholds"].startswith("0 / ")


def test_names_stay_text_and_the_same_seed_gives_the_same_files(stored, tmp_path, command):
    config = tmp_path / "config.toml"
    config.write_text(
        'stages = [{name = "<b>open", cost = 0}, {name = "<script>shut", cost = 1}]\n'
        'stresses = [{name = "=1+1", adherence = 0.5}]\n'
    )
    contents = []
    for out, seed in (("a", 1), ("b", 1), ("c", 2)):
        options = ("--config", config, "--seed", seed, "--out", tmp_path / out, *QUICK)
        assert command("evaluate", stored, "--thresholds", 20, *options)[0] == 0
        contents.append({path.name: path.read_text(encoding="utf-8") for path in (tmp_path / out).iterdir()})
    assert contents[0] == contents[1]
    assert contents[0]["paths.csv"] != contents[2]["paths.csv"]
    page = contents[0]["policy.html"]
    assert "<script>" not in page and "&lt;script&gt;shut" in page and "SIMULATED DATA" in page
    assert "\n'=1+1," in contents[0]["stress.csv"]


@pytest.mark.parametrize(
    ("options", "config", "message"),
    [
        (["--thresholds", "10,20"], "", "need 3"),
        (["--current-stage", "purple"], "", "no stage 'purple'"),
        (["--risk", 5], "", "risk is"),
        (["--later", "1,2,3", "--change-date", "2019-01-01"], "", "--change-date"),
        ([], "icu_capcity = 3", "c.toml: icu_capcity is not a known key"),
        (
            [],
            "[[stages]]\nname = 'a'\ncost = 1\nreduction = 0.5\n[[stages]]\nname = 'b'\ncost = 2",
            "every stage",
        ),
        ([], "[[conditions.variants]]\nfile = 'none.csv'", "none.csv"),
        ([], "[[conditions.variants]]\ntransmissibility = 2", "midpoint"),
    ],
)
def test_bad_settings_are_named_and_nothing_is_written(stored, tmp_path, command, options, config, message):
    (tmp_path / "c.toml").write_text(config)
    shared = ("--out", tmp_path / "out", "--config", tmp_path / "c.toml", "--thresholds", "1,2,3")
    status, _, error = command("evaluate", stored, *shared, *options)
    assert (status, (tmp_path / "out").exists()) == (2, False)
    assert message in error


def test_other_files_are_neither_read_as_sets_nor_replaced(run, stored, tmp_path, command):
    (tmp_path / "cut.nc").write_bytes(stored.read_bytes()[:5000])
    with h5py.File(shutil.copy(stored, tmp_path / "new.nc"), "r+") as file:
        file.attrs["format_version"] = 4
    files = {
        "none.nc": "does not exist",
        "cut.nc": "damaged",
        "new.nc": "Upgrade",
        run.posterior_path("O"): "not a scenario set",
    }
    for name, message in files.items():
        status, _, error = command("optimize", tmp_path / name, "--out", tmp_path / "out")
        assert (status, message in error) == (2, True)
    status, _, error = command("scenarios", run.folder, "--region", "O", "--out", run.posterior_path("O"))
    assert (status, "exists and is not a scenario set" in error) == (2, True)


@pytest.mark.parametrize("study", ["alerts", "variants"])
def test_a_reproduction_names_the_file_that_it_lacks(tmp_path, command, study):
    status, _, error = command("reproduce", study, "--data", tmp_path, "--out", tmp_path / "out")
    assert (status, "has no austin/daily_" in error) == (2, True)


def test_duques_results_need_no_data(tmp_path, command, monkeypatch):
    monkeypatch.setattr(duque, "SAFETY_PERCENTS", (20, 60))
    assert (
        command(
            "reproduce", "lockdown", "--data", tmp_path, "--out", tmp_path / "out", "--count", 4, "--jobs", 1
        )[0]
        == 0
    )
    table = pd.read_csv(tmp_path / "out" / "comparison.csv", index_col="quantity")
    assert lost("reproduce lockdown", tmp_path) == {}
    assert "| The staffing rule's limit | 215 | 215 |" in "".join(filled(duque, tmp_path / "out"))
    ratios = table["ours"] / table["published"]
    assert ratios["staffing_limit"] == 1
    assert ratios[["lockdown_days[leaky_cocooning]", "deaths[stepped]"]].between(0.9, 1.1).all()
    days = [table["ours"][f"lockdown_days[our_{case}]"] for case in ("stepped", "constant", "safety_20")]
    assert (min(days[1:]) > days[0] + 20, table["ours"]["safety_percent[our_search]"]) == (True, 60)
    assert (tmp_path / "out" / "figures" / "policies.png").is_file()
