import io

import numpy as np
import pandas as pd
import pytest

import tsafilter
from tsafilter.inference.labelled import import_arviz
from tsafilter.store.run import read_table


def test_each_origin_equals_a_run_on_the_files_cut_there(small):
    data = tsafilter.simulate(regions="K,O", days=110, seed=5)
    given = small | {"config": small["config"] | {"inference": {"fit_days": 30}}}
    dates = ["2020-05-01", "2020-06-25", "2020-07-09"]
    result = tsafilter.backtest(data.hospital, mobility=data.mobility, dates=dates, **given)
    for date in dates:
        hospital, mobility = (table[table["date"] <= date] for table in (data.hospital, data.mobility))
        ours = result.forecast[result.forecast["reference_date"] == date].reset_index(drop=True)
        fresh = tsafilter.run(hospital, mobility=mobility, **given).forecast
        if date == dates[-1]:  # It carries on the fit of the origin before.
            middle = (ours["output_type_id"] == 0.5) & (ours["horizon"] == 7)
            assert not ours["value"].equals(fresh["value"])
            assert ours["value"][middle].tolist() == pytest.approx(
                fresh["value"][middle].tolist(), rel=0.12, abs=2
            )
            cut = tsafilter.backtest(
                hospital, mobility=mobility, dates=dates[1:], compare_mobility=False, **given
            )
            fresh = cut.forecast[cut.forecast["reference_date"] == date].reset_index(drop=True)
        pd.testing.assert_frame_equal(ours, fresh, check_dtype=False)
    assert set(result.summary["model"]) == {"tsafilter", "tsafilter_without_mobility", "flat", "damped_trend"}
    scored = result.scores.query("location == 'all' and target == 'census'")
    assert (
        scored["observed"] == scored["target_end_date"].map(data.hospital.groupby("date")["census"].sum())
    ).all()
    assert result.brier["forecasts"].tolist() == [4, 4], (
        "the last origin's horizon passes the end of the data"
    )


def test_the_backtest_command_writes_tables_and_figures(command, simulated, tmp_path):
    simulated.hospital.to_csv(tmp_path / "in.csv", index=False)
    origins = ["--from", "2020-04-12", "--to", "2020-06-29", "--every", 39]
    status, shown, errors = command(
        "backtest",
        tmp_path / "in.csv",
        *origins,
        "--regions",
        "O",
        "--effort",
        "quick",
        "--out",
        tmp_path / "out",
    )
    assert status == 1 and "O as of 2020-04-12: Not fitted" in errors and "SIMULATED" in shown
    assert read_table(tmp_path / "out/forecast.csv")["reference_date"].nunique() == 2
    scores = read_table(tmp_path / "out/scores.csv")
    assert scores.query("target == 'census'")["reference_date"].nunique() == 1
    assert set(scores["target"]) == {"admissions", "census", "icu_census", "wk inc covid hosp"}
    assert (tmp_path / "out/figures/scores_by_horizon.png").read_bytes().startswith(b"\x89PNG")


def test_export_sums_reported_and_projected_days_by_mmwr_week(command, saved, simulated, tmp_path):
    status, _, errors = command("export", saved.folder, "--out", tmp_path / "hub.csv")
    assert status == 2 and "does not cover all of Texas" in errors
    assert command("export", saved.folder, "--location", "48", "--out", tmp_path / "hub.csv")[0] == 0
    table = pd.read_csv(tmp_path / "hub.csv")
    assert set(table["reference_date"]) == {"2020-06-13"} and set(table["location"]) == {48}
    admissions = simulated.hospital.groupby("date")["admissions"].sum()
    last_week = table.query("horizon == -1")["value"]
    assert last_week.median() == pytest.approx(admissions["2020-05-31":"2020-06-06"].sum(), abs=2)
    projected = saved.posterior("all")["predictions"]["admissions"].sel(target_date=slice(None, "2020-06-13"))
    expected = admissions["2020-06-07":"2020-06-09"].sum() + projected.sum("target_date").values[0]
    revisions = table.query("horizon == 0 and output_type == 'sample'")["value"] - expected
    assert abs(revisions.mean()) < 1.5 and 0 < revisions.std() < 0.5 * expected.std()


def test_texas_is_location_48(small):
    result = tsafilter.run(tsafilter.simulate(regions="TX", days=30).hospital, horizon=28, **small)
    table = tsafilter.export(result)
    assert set(table["location"]) == {"48"} and set(table["horizon"]) == {-1, 0, 1, 2, 3}


def test_loglik_repeats_the_runs_likelihood_for_any_jobs(command, saved):
    arguments = ["loglik", saved.folder, "--region", "O", "--particles", 2000, "--replicates", 4]
    (status, shown, _), (_, again, _) = (command(*arguments, "--jobs", jobs) for jobs in (1, 2))
    assert status == 0 and shown == again
    assert pd.read_csv(io.StringIO(shown))["loglik"][0] == pytest.approx(saved.summary["loglik"][1], abs=2.5)
    assert command("loglik", saved.folder, "--region", "Q")[0] == 2


def test_the_profile_rules_out_an_absurd_value(command, saved):
    arguments = [
        "--region",
        "O",
        "--parameter",
        "admissions_overdispersion",
        "--values",
        "0.02,1",
        "--jobs",
        1,
    ]
    table = pd.read_csv(io.StringIO(command("profile", saved.folder, *arguments)[1]))
    assert table["in_95_interval"].tolist() == [True, False]


def test_pmmh_draws_open_in_arviz(command, saved, tmp_path):
    counts = ["--chains", 2, "--draws", 20, "--particles", 128]
    status, shown, errors = command(
        "pmmh", saved.folder, "--region", "K", *counts, "--out", tmp_path / "draws.nc"
    )
    assert status == 0 and "r_hat,ess_bulk" in shown and "R-hat is above" in errors
    assert import_arviz().from_netcdf(str(tmp_path / "draws.nc"))["posterior"]["stay"].shape == (2, 20)


def test_a_blend_is_scored_and_drawn_beside_its_parts(small, tmp_path):
    weeks = pd.date_range(end="2024-03-30", periods=80, freq="7D")
    counts = (400 + 300 * np.cos(2 * np.pi * weeks.day_of_year / 365)).round()
    data = pd.DataFrame({"date": weeks, "region": "CO", "admissions": counts, "period_days": 7})
    given = small | {"pathogen": "flu", "dates": [weeks[-5]], "start": weeks[-14]}
    scores = tsafilter.backtest(data, out=tmp_path, **given).scores.query("horizon == 3")
    unblended = given | {"config": given["config"] | {"projection": {"companion_weight": 0}}}
    own = tsafilter.backtest(data, **unblended).scores.query("horizon == 3").set_index("model")["median"]
    medians = scores.set_index("model")["median"]
    assert list(own.index) == ["flat", "tsafilter"]
    assert medians["tsafilter_filter"] == own["tsafilter"] != medians["tsafilter_companion"]
    parts = np.log(medians[["tsafilter_filter", "tsafilter_companion"]])
    assert medians["tsafilter"] == pytest.approx(np.exp(parts @ [0.25, 0.75]), abs=2)
    assert (tmp_path / "figures" / "scores_by_horizon.png").exists()
