import json

import numpy as np
import pandas as pd
import pytest

import tsafilter
from tsafilter.forecast.outlook import HUB_QUANTILES
from tsafilter.runs.settings import Options, load_config
from tsafilter.store.folder import staged

TABLES = ("summary.csv", "estimates.csv", "forecast.csv")


def same_tables(one, other):
    return all((one.folder / name).read_bytes() == (other.folder / name).read_bytes() for name in TABLES)


def counts_table(days, region="O", **columns):
    return pd.DataFrame({"date": pd.date_range("2021-01-01", periods=days), "region": region, **columns})


def test_the_files_keep_their_contract(saved):
    summary, estimates, forecast = (pd.read_csv(saved.folder / name) for name in TABLES)
    assert " ".join(summary.columns).startswith(
        "region name as_of status note rt rt_lo rt_hi p_decline prevalence_per_1000 prevalence_per_1000_lo "
        "prevalence_per_1000_hi cumulative_incidence cumulative_incidence_lo cumulative_incidence_hi "
        "p_exceed_beds p_exceed_icu loglik loglik_se"
    )
    assert summary["region"].tolist() == ["K", "O", "all"]
    assert summary["note"].str.startswith("Simulated data.").all()
    assert " ".join(estimates.columns) == "region date quantity mean lo95 lo50 median hi50 hi95"
    assert (
        " ".join(estimates["quantity"].unique())
        == "rt beta infections prevalence admissions census length_of_stay"
    )
    assert (np.diff(estimates[["lo95", "lo50", "median", "hi50", "hi95"]]) >= 0).all()
    assert " ".join(forecast.columns) == (
        "reference_date target horizon target_end_date location output_type output_type_id value"
    )
    assert len(forecast) == 3 * 3 * 21 * 23 and set(forecast["output_type_id"]) == set(HUB_QUANTILES)
    assert (np.diff(forecast["value"].to_numpy().reshape(-1, 23)) >= 0).all()
    record = json.loads((saved.folder / "run.json").read_text())
    assert (record["format_version"], record["seed"], record["simulated"]) == (4, 1, True)
    assert [len(source["sha256"]) for source in record["inputs"]] == [64, 64]


def test_the_posterior_opens_in_arviz_and_is_what_the_summary_says(saved):
    opened, row = saved.to_arviz("Austin"), saved.summary.set_index("region").loc["O"]
    rt = opened["posterior"]["rt"].isel(date=-1)
    assert (float(rt.median()), float((rt < 1).mean())) == pytest.approx(
        (row["rt"], row["p_decline"]), abs=1e-4
    )
    people = opened["posterior"]["end_state"].sum(["compartment", "risk"])
    assert (people.values == tsafilter.load_region("O").population).all()
    assert opened["posterior_predictive"]["census"].shape == (1, 200, 60)
    assert opened["observed_data"]["census"].shape == (60,)


def test_the_total_sums_the_regions_draws(saved):
    census = saved.estimates.query("quantity == 'census'").pivot(
        index="date", columns="region", values="mean"
    )
    assert census["all"].to_numpy() == pytest.approx(census["K"] + census["O"], rel=1e-3)


def test_numbers_do_not_depend_on_jobs_order_or_company(saved, simulated, small):
    given = small | {"mobility": simulated.mobility, "as_of": "2020-06-09"}
    assert same_tables(saved, tsafilter.run(simulated.hospital[::-1], regions="O,K", **given | {"jobs": 2}))
    alone = tsafilter.run(simulated.hospital, regions="O", **given | {"jobs": 2})
    for table, key in (("summary", "region"), ("estimates", "region"), ("forecast", "location")):
        ours, theirs = (getattr(each, table).set_index(key).loc[["O"]] for each in (alone, saved))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True, check_dtype=False)
    assert (
        tsafilter.run(simulated.hospital, regions="O", seed=2, **given).summary["rt"][0]
        != alone.summary["rt"][0]
    )


def test_threads_share_a_large_fit_and_change_no_number(simulated):
    many = {"search_particles": 9000, "iterations": 1, "replicate_particles": 128, "particles": 9001}
    given = {"regions": "O", "as_of": "2020-05-15", "effort": "quick", "config": {"effort": many}}
    one, two = (tsafilter.run(simulated.hospital, jobs=jobs, **given) for jobs in (1, 2))
    assert same_tables(one, two) and not one.failed


def test_as_of_equals_the_files_cut_there(saved, simulated, small):
    hospital, mobility = (
        table[table["date"] <= "2020-06-09"] for table in (simulated.hospital, simulated.mobility)
    )
    assert same_tables(saved, tsafilter.run(hospital, mobility=mobility, **small))


def test_as_of_ignores_later_vintages(small):
    early = counts_table(30, admissions=20 + np.arange(30) % 3, as_of="2021-01-31")
    both = pd.concat([early, counts_table(37, admissions=40 + np.arange(37) % 3, as_of="2021-02-07")])
    assert same_tables(tsafilter.run(both, as_of="2021-01-31", **small), tsafilter.run(early, **small))
    assert tsafilter.run(both, **small).estimates.query("quantity == 'admissions'")["median"].min() > 30


@pytest.mark.parametrize("model", ["default", "published"])
@pytest.mark.parametrize(
    "census", [[0] * 40 + [1, 3, 8, 15, 30, 42, 60], [0] * 30, [50] * 20 + [50_000] + [50] * 5]
)
def test_zeros_and_absurd_days_give_no_nan(small, census, model):
    config = small["config"] | {"model": model}
    result = tsafilter.run(counts_table(len(census), census=census), **small | {"config": config})
    assert not result.failed
    assert result.summary.loc[0, ["rt", "rt_lo", "rt_hi", "loglik", "cumulative_incidence"]].notna().all()
    assert result.estimates.notna().all(axis=None) and result.forecast.notna().all(axis=None)


def test_unknown_capacity_is_blank_and_a_single_stream_is_remarked_on(simulated, small):
    for stream in ("census", "admissions"):
        result = tsafilter.run(simulated.hospital[["date", "region", stream]], regions="O", **small)
        assert result.summary[["p_exceed_beds", "p_exceed_icu"]].isna().all(axis=None)
        assert f"{stream.capitalize()} only" in result.summary["note"][0]
        assert set(result.forecast["target"]) == {"admissions", "census"}


def test_one_failed_region_does_not_stop_the_others(command, tmp_path):
    table = pd.concat([counts_table(30, census=50), counts_table(30, "K", census=[5] * 2 + [None] * 28)])
    table.to_csv(tmp_path / "in.csv", index=False)
    status, _, errors = command(
        "run", tmp_path / "in.csv", "--out", tmp_path / "out", "--effort", "quick", "--jobs", 1
    )
    summary = tsafilter.Run(tmp_path / "out").summary.set_index("region")
    assert status == 1 and "failed: K: Not fitted: it has counts for 2 days" in errors
    assert summary["status"].to_dict() == {"K": "failed", "O": "ok", "all": "warning"}
    assert "partial" in summary.loc["all", "name"] and np.isnan(summary.loc["K", "rt"])


def test_few_effective_draws_are_warned_of(simulated):
    effort = {"iterations": 0, "filters": 1, "particles": 32}
    result = tsafilter.run(simulated.hospital, regions="O", jobs=1, config={"effort": effort})
    assert result.summary["status"][0] == "warning" and "effective draws" in result.summary["note"][0]


def test_screening_can_be_overruled(small):
    table = counts_table(30, census=[50] * 20 + [3] + [50] * 9)

    def flagged(**screening):
        result = tsafilter.run(table, **small | {"config": small["config"] | {"screening": screening}})
        return [(each["kind"], each["date"]) for each in result.record["regions"]["O"]["findings"]]

    assert flagged() == [("dip", "2021-01-21")]
    assert flagged(enabled=False) == []
    spans = {"keep": [{"start": "2021-01-21"}], "drop": [{"start": "2021-01-03", "region": "O"}]}
    assert flagged(**spans) == [("set-aside", "2021-01-03")]


def test_a_config_file_sets_constants_parameters_and_priors(simulated, tmp_path):
    (tmp_path / "severity.csv").write_text("date,severity\n2020-05-01,0.5\n")
    (tmp_path / "c.toml").write_text(
        'schedule = "severity.csv"\n[disease]\nlatent_days = 2\n'
        "[parameters]\nr0 = {value = 1.3, fixed = true}\n"
        'stay = {value = 7, prior = {kind = "lognormal", median = 5, sd = 0.02}}\n'
    )
    result = tsafilter.run(
        simulated.hospital, regions="K", config=tmp_path / "c.toml", effort="quick", jobs=1
    )
    fitted = result.record["regions"]["K"]["parameters"]
    assert fitted["r0"] == 1.3 and fitted["stay"] == pytest.approx(5, rel=0.1)
    assert result.record["settings"]["config"]["disease"]["latent_days"] == 2
    assert result.posterior("K")["constant_data"]["severity"].values[[19, 20]].tolist() == [1, 0.5]


def test_paper_effort_has_the_published_counts():
    options = Options(effort="paper", config=load_config({"model": "published"}))
    counts = options.counts
    assert (counts.starts, counts.iterations, counts.search_particles) == (50, 300, 3500)
    assert (counts.filters, counts.particles, counts.draws, options.lag) == (10_000, 2500, 500, None)
    assert Options().counts.draws == 500


def test_the_pypfilt_engine_gives_the_same_answer(simulated, small):
    given = small | {"regions": "O", "as_of": "2020-05-30", "config": {"effort": {"iterations": 1}}}
    native, other = (
        tsafilter.run(simulated.hospital, engine=name, **given) for name in ("native", "pypfilt")
    )
    rt = [
        each.estimates.query("quantity == 'rt' and region == 'O'")["median"].to_numpy()
        for each in (native, other)
    ]
    assert 0 < np.abs(rt[0] - rt[1]).mean() < 0.06


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["run", "absent.csv"], "absent.csv"),
        (["run", "--as-of", "soon"], "--as-of"),
        (["run", "--start", "2020-07-01", "--as-of", "2020-06-01"], "Start earlier"),
        (["run", "--config", "c.toml"], "latent_dais"),
        (["run", "--config", "short.toml"], "--steps-per-day to 3"),
        (["update", ".", "absent.csv"], "not a run folder"),
        (["backtest", "absent.csv"], "--dates"),
        (["reproduce", "tsa", "--data", "."], "tsa_hospital.csv"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, tmp_path, monkeypatch, arguments, said):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.toml").write_text("[disease]\nlatent_dais = 3\n")
    (tmp_path / "short.toml").write_text("[disease]\nlatent_days = 0.4\n")
    status, _, errors = command(*arguments, "--out", "out")
    assert status == 2 and said in errors and errors.startswith("error: ")
    assert not (tmp_path / "out").exists()


def test_an_interrupted_run_leaves_the_earlier_results_and_users_files(tmp_path):
    before = {"run.json": "old", "summary.csv": "old", "notes.txt": "mine"}
    for name, text in before.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(KeyboardInterrupt), staged(tmp_path, "run.json", ["summary.csv"]) as scratch:
        (scratch / "summary.csv").write_text("new")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == before
    (tmp_path / "run.json").unlink()
    with pytest.raises(tsafilter.InputError, match="Choose another --out"):
        tsafilter.run(out=tmp_path)


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "run.json").write_text('{"format_version": 99}')
    with pytest.raises(tsafilter.InputError, match="Upgrade"):
        tsafilter.Run(tmp_path)
