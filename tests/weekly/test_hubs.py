"""Submissions against the hubs' own rules, and backtests beside other teams."""

import json

import numpy as np
import pandas as pd
import pytest
from pyarrow import parquet

import tsafilter
from tsafilter.forecast import flusight
from tsafilter.store.run import read_table


def allowed(rule):
    return (rule.get("required") or []) + (rule.get("optional") or [])


def faults(table, tasks):
    """What a hub's validation would refuse. `table` is all text, as read from the file."""
    found = []
    for (target, kind), rows in table.groupby(["target", "output_type"]):
        (task,) = (
            each
            for each in tasks["rounds"][-1]["model_tasks"]
            if target in allowed(each["task_ids"]["target"])
        )
        found += [
            name
            for name, rule in task["task_ids"].items()
            if set(rows[name].fillna("")) - set(map(str, allowed(rule) or [""]))
        ]
        rules, values = task["output_type"][kind], rows["value"].astype(float)
        found += ["range"] * (
            not values.between(rules["value"]["minimum"], rules["value"].get("maximum", np.inf)).all()
        )
        found += ["whole"] * (rules["value"]["type"] == "integer" and not rows["value"].str.isdigit().all())
        for _, own in rows.groupby(["location", "horizon"], dropna=False):
            if kind == "quantile":
                found += ["levels"] * (
                    own["output_type_id"].tolist() != list(map(str, allowed(rules["output_type_id"])))
                )
                found += ["order"] * (not own["value"].astype(float).is_monotonic_increasing)
            elif kind == "pmf":
                found += ["outcomes"] * (own["output_type_id"].tolist() != allowed(rules["output_type_id"]))
                found += ["sum"] * bool(abs(own["value"].astype(float).sum() - 1) > 1e-8)
            else:
                limits = rules["output_type_id_params"]
                found += ["count"] * (
                    not limits["min_samples_per_task"]
                    <= own["output_type_id"].nunique()
                    == len(own)
                    <= limits["max_samples_per_task"]
                )
                found += ["length"] * bool(own["output_type_id"].str.len().max() > limits["max_length"])
    samples = table[table["output_type"] == "sample"].groupby("output_type_id")
    # An identifier names one trajectory: of one target in one place, over every horizon.
    return found + ["compound"] * bool((samples[["location", "target"]].nunique() > 1).any(axis=None))


@pytest.mark.parametrize("pathogen", ["covid", "flu", "rsv"])
def test_a_hub_would_accept_the_submission(pathogen, rising, brief, real_data, command, tmp_path):
    # Simulated weeks, moved to a round that all three hubs list.
    data = rising.assign(date=rising["date"] + pd.Timedelta(weeks=46)).groupby("region").tail(4)
    run = tsafilter.run(data, pathogen=pathogen, regions="TX,CO,NM", **brief)
    assert command("export", run.folder, "--out", tmp_path, "--model-id", "team-model")[0] == 0
    table = pd.read_csv(tmp_path / "2025-12-06-team-model.csv", dtype=str)
    tasks = json.loads((real_data / f"weekly/published/{pathogen}_tasks.json").read_text())
    assert faults(table, tasks) == [] and faults(table.iloc[1:].replace("08", "CO"), tasks)
    assert set(table["horizon"].dropna()) == {"-1", "0", "1", "2", "3"}
    places = table.groupby("target")["location"].agg(set)
    assert places.pop(f"wk inc {pathogen} prop ed visits") == {"08", "35", "48"}
    assert places.tolist() == [{"08", "48"}] * (4 if pathogen == "flu" else 1)


def test_parquet_is_parquet_with_the_hubs_types(flu, command, tmp_path):
    assert command("export", flu.folder, "--out", tmp_path / "hub.parquet")[0] == 0
    table = parquet.read_table(tmp_path / "hub.parquet")
    types = ["date32[day]", "string", "int32", "date32[day]", "string", "string", "string", "double"]
    assert [str(field.type) for field in table.schema] == types
    rows = table.to_pandas().query("location == '48' and target == 'wk inc flu hosp' and horizon == 2")
    assert (rows["output_type"] == "sample").sum() == 100
    ours = flu.weekly.query("location == 'TX' and target == 'wk inc flu hosp' and horizon == 2")
    assert rows.query("output_type == 'quantile'")["value"].tolist() == ours["value"].tolist()


def test_a_weekly_backtest_beside_another_team(rising, brief, command, tmp_path):
    rising.to_csv(data := tmp_path / "counts.csv", index=False)
    truth = rising.query("region == 'CO'").set_index("date")["admissions"]
    theirs = pd.DataFrame(
        [
            ("rival", "2024-12-28", "wk inc flu hosp", horizon, day, "08", "quantile", level, truth[day] + 30)
            for horizon, day in enumerate(["2024-12-28", "2025-01-04"])
            for level in (0.25, 0.5, 0.75)
        ],
        columns=[
            "model_id",
            "reference_date",
            "target",
            "horizon",
            "target_end_date",
            "location",
            "output_type",
            "output_type_id",
            "value",
        ],
    )
    theirs.to_csv(tmp_path / "theirs.csv", index=False)
    options = {"pathogen": "flu", "regions": "CO", **brief}
    result = tsafilter.backtest(
        data, dates="2024-12-18,2024-12-25", compare=tmp_path / "theirs.csv", out=tmp_path / "out", **options
    )
    run = tsafilter.run(data, as_of="2024-12-25", **options)
    written = {name: read_table(tmp_path / f"out/{name}.csv") for name in ("weekly", "realtime", "scores")}
    assert (
        written["weekly"].tail(230)["value"].tolist()
        == run.weekly.query("location == 'CO'")["value"].tolist()
    )
    assert result.flusight.tail(20 + 28 + 23)["value"].tolist() == (
        tsafilter.export(run).set_index("target").loc[list(flusight.TARGETS), "value"].tolist()
    )
    assert written["realtime"]["rt"].iloc[-1] == pytest.approx(run.summary["rt"][0], abs=1e-4)
    assert set(written["scores"].query("model == 'tsafilter'")["target"]) == {
        "wk inc flu hosp",
        "wk inc flu prop ed visits",
    }

    ours = run.weekly.query(
        "location == 'CO' and target == 'wk inc flu hosp' and horizon in (0, "
        "1) and output_type_id in (0.25, 0.5, 0.75)"
    )
    errors = truth[ours["target_end_date"]].to_numpy() - ours["value"]
    pinball = np.maximum(ours["output_type_id"] * errors, (ours["output_type_id"] - 1) * errors)
    (row,) = result.comparison.itertuples()
    assert (row.model, row.forecasts, row.our_relative_wis) == (
        "rival",
        2,
        pytest.approx(2 * pinball.mean() / 30),
    )

    theirs.assign(value="many").to_csv(tmp_path / "theirs.csv", index=False)
    status, _, message = command(
        "backtest",
        data,
        "--dates",
        "2024-12-25",
        "--compare",
        tmp_path / "theirs.csv",
        "--out",
        tmp_path / "bad",
    )
    assert status == 2 and "theirs.csv, row 2, column 'value': 'many'" in message
