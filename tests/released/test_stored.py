"""What release 1218ce1 stored opens whole, and can be used."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsafilter
from tsafilter import policy
from tsafilter.inputs.places import named_regions
from tsafilter.runs import retired
from tsafilter.runs.run_and_update import stored_options
from tsafilter.runs.saved_fit import SavedFit

STORED = Path(__file__).parents[1] / "stored/1218ce1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "stored")


def test_a_pooled_and_blended_run(folder):
    run = tsafilter.Run(folder / "week/flu")
    assert run.record["regions"]["TX"]["companion_weights"]["admissions"] == 0.75
    for name in ("summary", "estimates", "forecast", "weekly", "history"):
        on_disk = pd.read_csv(run.folder / f"{name}.csv").select_dtypes("number")
        np.testing.assert_allclose(getattr(run, name)[list(on_disk)].astype(float), on_disk)
    for row in run.summary.head(2).itertuples():
        posterior = run.to_arviz(row.region)["posterior"]
        assert float(posterior["rt"].isel(date=-1).median()) == pytest.approx(row.rt, abs=1e-3)
        assert "shared_movement" in posterior
        again = tsafilter.loglik(run, row.region, particles=500, replicates=2, jobs=1)["loglik"][0]
        assert again == pytest.approx(row.loglik, abs=3)
    chosen = "horizon == 1 and target == 'wk inc flu hosp' and output_type_id in (0.5, '0.5')"
    exported, stored = tsafilter.export(run).query(chosen), run.weekly.query(f"{chosen} and location == 'TX'")
    assert exported["value"].item() == pytest.approx(stored["value"].item(), abs=1)


def test_an_overview_is_drawn_again_with_its_alerts_and_carried_on(folder, command):
    assert command("report", folder / "week")[0] == 0
    assert "flu/report.html" in (folder / "week/report.html").read_text(encoding="utf-8")
    assert command("report", folder / "week/flu")[0] == 0
    thresholds = pd.read_csv(folder / "alerts/alerts.csv")["thresholds"].item()
    assert thresholds in (folder / "week/flu/report.html").read_text(encoding="utf-8")
    assert command("update", folder / "week", folder / "cdc", "--out", folder / "next", "--jobs", 1)[0] == 0
    assert tsafilter.Run(folder / "next/flu").regions == ["O", "TX"]


def test_alerts_are_carried_on(folder):
    options = {"regions": "TX", "days": 14, "count": 20, "jobs": 1}
    policy.alerts(folder / "week/flu", previous=folder / "alerts", out=folder / "next", **options)
    before, after = (
        json.loads((folder / name / "alerts.json").read_text(encoding="utf-8"))["regions"]["TX"]
        for name in ("alerts", "next")
    )
    assert after["settings"]["search"]["previous"] == before["thresholds"]


def test_a_scenario_set_projects_as_its_run_did():
    paths = policy.evaluate(STORED / "O.nc", (1e4, 2e4, 3e4), days=7, icu_capacity=100, jobs=1).paths
    needed = tsafilter.Run(STORED / "week/flu").posterior("O")["predictions"]["beds_needed"]
    last = paths[paths["date"] == paths["date"].max()]
    assert last["census"].median() == pytest.approx(float(needed[0, :, -1].median()), rel=0.3)


@pytest.mark.parametrize(
    ("as_of", "newest"),
    [
        ("2023-12-14", "nhsn_2023-12-08"),
        ("2023-12-19", "nhsn_2023-12-15"),
        ("2023-12-20", "nhsn-preliminary_2023-12-20"),
    ],
)
def test_a_download_folder_gives_each_days_newest_download(as_of, newest):
    options = {"regions": named_regions("TX,K"), "pathogen": "flu", "as_of": as_of}
    read = tsafilter.read_hospital_data(STORED / "cdc", **options).table.set_index("region")
    nhsn = pd.read_parquet(STORED / f"cdc/{newest}.parquet").query("jurisdiction == 'TX'")
    nssp = pd.read_parquet(STORED / f"cdc/nssp_{newest[-10:]}.parquet").query("fips == '48000'")
    assert read["admissions"]["TX"].dropna().tolist() == nhsn["totalconfflunewadm"].tolist()
    assert read["ed_percent"]["TX"].dropna().tolist() == nssp["percent_visits_influenza"].tolist()
    assert read["ed_percent"]["K"].count() == len(nssp)


def test_a_run_in_shared_waves_keeps_its_likelihood_and_its_feedback(folder):
    run = tsafilter.Run(folder / "waves")
    again = tsafilter.loglik(run, "O", particles=500, replicates=2, jobs=1)["loglik"][0]
    assert again == pytest.approx(run.summary["loglik"][0], abs=1)
    series, stored = SavedFit.load(run, "O").series, run.posterior("O")["constant_data"]["shared_responsive"]
    assert not series.regression.feedback[:30].any()
    np.testing.assert_allclose(series.regression.feedback[30:], 0.006 * (1 + 2.5 * stored[30:]), rtol=1e-5)


def test_an_update_takes_todays_defaults_and_keeps_the_users_own(folder):
    record = json.loads((path := folder / "week/flu/run.json").read_text(encoding="utf-8"))
    record["settings"]["config"]["dynamics"]["feedback_days"] = 40
    path.write_text(json.dumps(record), encoding="utf-8")
    config = retired.renewed(stored_options(tsafilter.Run(path.parent))).config
    assert (config.dynamics.depletion_days, config.dynamics.own_share) == (1, None)
    assert (config.disease.generation_days, config.dynamics.feedback_days) == pytest.approx((3.2, 40))
    assert config.projection.seasons == ((10, 5),)
