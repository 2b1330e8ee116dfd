"""`alerts` and `evaluate --stages`, as a user meets them."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import tsafilter
from tests.runs.conftest import BRIEF
from tsafilter import policy
from tsafilter.policy import weekly_alerts
from tsafilter.report import stages_page, write_report
from tsafilter.store import alerts as stored

SMALL = {"days": 28, "count": 40, "jobs": 1}
QUICK = ("--days", 28, "--count", 40, "--jobs", 1)


def text(path):
    return path.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    counts, folder = (
        tsafilter.simulate(regions="K,O", days=56, seed=3).hospital,
        tmp_path_factory.mktemp("weeks"),
    )
    options = {"effort": "quick", "jobs": 1, "config": {"effort": BRIEF}}
    last = counts["date"].max()
    return [
        tsafilter.run(counts, as_of=last - pd.Timedelta(days=ago), out=folder / str(ago), **options)
        for ago in (7, 0)
    ]


def test_all_regions_in_one_command_and_in_the_report(weeks, tmp_path, command):
    run, out = shutil.copytree(weeks[1].folder, tmp_path / "run"), tmp_path / "alerts"
    (config := tmp_path / "c.toml").write_text('[regions.O]\nicu_capacity = 400\ncurrent_stage = "orange"')
    status, said, warned = command("alerts", run, "--out", out, "--config", config, *QUICK)
    assert (status, "SIMULATED" in said, "assumed in 1 of 2" in warned) == (0, True, True)
    table = pd.read_csv(out / "alerts.csv")
    contract = "region thresholds indicator stage_now stage_called_for p_stricter p_exceed feasible"
    assert list(table)[:8] == contract.split()
    assert table["stage_now"].tolist() == ["yellow", "orange"] and table["capacity"][1] == 400
    for row in table.itertuples():
        week = weeks[1].posterior(row.region)["observed_data"]["admissions"][-7:]
        reached = sum(float(level) <= row.indicator for level in row.thresholds.split(" / "))
        assert row.indicator == pytest.approx(float(week.mean()))
        assert row.stage_called_for == ["blue", "yellow", "orange", "red"][reached]
    for page in (text(run / "report.html"), text(out / "alerts.html")):
        assert "The stage advised" in page and table["thresholds"][1] in page
        assert page.count("The weekly forecast gives") == 2

    alone = policy.optimize(policy.scenarios(run, "O", count=40, jobs=1), config=config, days=28, jobs=1)
    assert (str(alone.policy), alone.record["test"]["p_exceed"]) == (
        table["thresholds"][1],
        table["p_exceed"][1],
    )

    shutil.copytree(weeks[0].folder, run, dirs_exist_ok=True)
    write_report(tsafilter.Run(run))
    assert "The stage advised" not in text(run / "report.html")


def test_it_resumes_and_carries_last_weeks_advice_on(weeks, tmp_path, monkeypatch):
    runs = [shutil.copytree(each.folder, tmp_path / each.folder.name) for each in weeks]
    advise, asked = weekly_alerts._advice, []

    def interrupted(task, *rest):
        asked.append(task.posterior.fit.region.code)
        if asked == ["K", "O"]:
            raise KeyboardInterrupt
        return advise(task, *rest)

    monkeypatch.setattr(weekly_alerts, "_advice", interrupted)
    with pytest.raises(KeyboardInterrupt):
        policy.alerts(runs[0], out=tmp_path / "first", current_stage="red", **SMALL)
    first = policy.alerts(runs[0], out=tmp_path / "first", current_stage="red", **SMALL).iloc[1]
    assert asked == ["K", "O", "O"]

    second = policy.alerts(
        runs[1], out=tmp_path / "second", previous=tmp_path / "first", regions="o", **SMALL
    )
    record = json.loads(text(tmp_path / "second/alerts.json"))["regions"]["O"]
    assert second["stage_now"].tolist() == [first["stage_tomorrow"]] != ["red"]
    assert str(policy.Policy(record["settings"]["search"]["previous"])) == first["thresholds"]
    assert record["settings"]["days_in_stage"] == 7 and "current_stage" in second["assumed"][0]
    with pytest.raises(tsafilter.InputError, match="Name an earlier week"):
        policy.alerts(runs[0], out=tmp_path / "third", previous=tmp_path / "second", **SMALL)


def test_stored_advice_of_format_1_is_still_shown_and_carried_on(weeks, tmp_path):
    shutil.copy(Path(__file__).with_name("simulated_alerts_v1.json"), tmp_path / stored.FILE)
    assert "50 / 80 / 120" in stages_page(weeks[:1], stored.read(tmp_path / stored.FILE))
    run = shutil.copytree(weeks[1].folder, tmp_path / "run")
    assert (
        policy.alerts(run, out=tmp_path / "out", previous=tmp_path, regions="O", **SMALL)["stage_now"][0]
        == "blue"
    )


@pytest.mark.parametrize(
    ("options", "config", "message"),
    [
        (["--regions", "Z"], "", "no region 'Z'"),
        (["--previous", "."], "", "has no alerts.json"),
        (["--stage-history", "none.csv"], "", "none.csv"),
        ([], "[regions.Q]\nicu_capacity = 3", "[regions.Q]"),
        ([], "[regions.O]\ncurrent_stage = 'pink'", "no stage 'pink'"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(weeks, tmp_path, command, options, config, message):
    (tmp_path / "c.toml").write_text(config)
    status, _, error = command(
        "alerts", weeks[1].folder, "--out", tmp_path / "out", "--config", tmp_path / "c.toml", *options
    )
    assert (status, message in error, (tmp_path / "out").exists()) == (2, True, False)


def test_an_imposed_course_is_followed_to_the_day_and_its_past_is_the_history(drawn, tmp_path, command):
    drawn.save(tmp_path / "O.nc")
    dates = pd.Timestamp(drawn.about.as_of) + pd.to_timedelta([-70, -30, 3, 5], unit="D")
    pd.DataFrame({"date": dates, "stage": [1, 2, 3, 0]}).to_csv(
        stages := tmp_path / "stages.csv", index=False
    )
    options = (tmp_path / "O.nc", "--days", 7, "--out", tmp_path / "out")
    status, said, _ = command("evaluate", *options, "--stages", stages)
    assert (status, "updated from 1 change of stage" in said) == (0, True)
    paths = pd.read_csv(tmp_path / "out/paths.csv").pivot(index="scenario", columns="date", values="stage")
    assert paths.drop_duplicates().to_numpy().tolist() == [[2, 2, 3, 3, 0, 0, 0]]

    stages.write_text("date,stage\n2020-05-01,4\n")
    for more, message in {
        ("--stages", stages): "stage is 4 on 2020-05-01",
        (): "either --thresholds",
    }.items():
        status, _, error = command("evaluate", *options, *more)
        assert (status, message in error) == (2, True)
