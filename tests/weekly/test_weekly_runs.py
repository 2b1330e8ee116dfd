"""Weekly admissions and emergency visits, for the three viruses."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import tsafilter
from tests.documents import ROOT
from tsafilter.inference import Variables
from tsafilter.inference.labelled import import_arviz
from tsafilter.inputs import TSA_CODES, load_region
from tsafilter.models.ed_scale import TSA_SHARES, borrowed_scale
from tsafilter.models.settings import ModelSettings
from tsafilter.pathogens import Pathogen
from tsafilter.report import write_report
from tsafilter.runs.settings import load_config
from tsafilter.signals.ed_visits import ED_VISITS

GROWTH = 0.025


def euler_lotka(disease, growth):
    """R at a daily growth rate, from the stages' geometric lengths."""

    def through(days):
        return 1 / (1 + days * np.expm1(growth))

    early = disease.presymptomatic_transmission
    infectious = through(disease.presymptomatic_days) * (
        early + (1 - early) * through(disease.symptomatic_days)
    )
    return 1 / (through(disease.latent_days) * infectious)


def weekly(run, region, target, horizon):
    rows = run.weekly.query("location == @region and target == @target and horizon == @horizon")
    return rows.set_index("output_type_id")["value"]


@pytest.mark.parametrize("region", ["TX", "Q", "NM"])
def test_visits_alone_or_with_admissions_give_the_true_rt(flu, region):
    truth = euler_lotka(load_config(None, Pathogen.named("flu").settings).disease, GROWTH)
    rt = flu.estimates.query("region == @region and quantity == 'rt'")["median"]
    assert rt.iloc[21:-14].mean() == pytest.approx(truth, abs=0.02)
    assert rt.iloc[-14] > 1.04 and rt.iloc[-1] > 1
    last_week, next_week = (weekly(flu, region, "wk inc flu prop ed visits", at)[0.5] for at in (-1, 0))
    assert next_week == pytest.approx(last_week * np.exp(7 * GROWTH), rel=0.25)


@pytest.mark.parametrize(("code", "days"), [("flu", 3.2), ("covid", 2.9), ("rsv", 7.5)])
def test_generations_are_as_long_as_their_sources_say(code, days):
    disease = load_config(None, Pathogen.named(code).settings).disease
    growth = optimize.brentq(lambda rate: euler_lotka(disease, rate) - 1.001, 0, 1)
    assert 0.001 / growth == pytest.approx(days, abs=0.1)


def test_a_tsa_gets_its_share_of_the_state_whatever_its_own_level_of_visits(flu):
    low, median, high = weekly(flu, "Q", "wk inc flu hosp", -1)[[0.025, 0.5, 0.975]]
    assert median == pytest.approx(3000 * TSA_SHARES["Q"], rel=0.12) and 2.2 < high / low < 5
    assert sum(TSA_SHARES.values()) == pytest.approx(1, abs=0.001)
    levels = {code: region["levels"] for code, region in flu.record["regions"].items()}
    assert levels == {"Q": "tied", "TX": "observed", "CO": "observed", "NM": "assumed"}
    assert weekly(flu, "NM", "wk inc flu hosp", 0).empty and flu.summary["cumulative_incidence"].isna().all()


def test_weekly_csv_has_the_hubs_weeks_and_units(flu):
    assert (
        set(flu.weekly["reference_date"]) == {pd.Timestamp("2025-01-18")}
        and len(flu.forecast["horizon"].unique()) == 21
    )
    assert flu.weekly.groupby("horizon")["target_end_date"].first().dt.strftime("%m-%d").to_dict() == {
        **{-1: "01-11", 0: "01-18", 1: "01-25", 2: "02-01", 3: "02-08"}
    }
    for target, reported in (("wk inc flu hosp", 3000), ("wk inc flu prop ed visits", 0.05)):
        last_week = weekly(flu, "TX", target, -1)
        assert last_week[0.5] == pytest.approx(reported, rel=0.03) and last_week[0.9] > 1.05 * reported


def test_a_region_does_not_depend_on_which_others_run(flu, rising, brief):
    alone = tsafilter.run(rising, pathogen="flu", regions="Q", horizon=3, **brief)
    ours, theirs = (run.weekly.query("location == 'Q'").reset_index(drop=True) for run in (alone, flu))
    pd.testing.assert_frame_equal(ours, theirs)


def test_the_total_of_a_whole_state_is_the_states_own_fit(rising, brief, tmp_path):
    counties = load_region("TX").counties
    halves = [
        load_region("Q").model_copy(update={"code": code, "name": code, "counties": part})
        for code, part in (("west", counties[:100]), ("east", counties[100:]))
    ]
    visits = rising.query("region == 'Q'")
    data = pd.concat(
        [rising.query("region == 'TX'"), visits.assign(region="west"), visits.assign(region="east")]
    )
    run = tsafilter.run(data, pathogen="flu", regions=halves, **brief)
    assert (
        run.summary["region"].tolist() == ["east", "west", "all"] and run.summary["name"].iloc[-1] == "Texas"
    )
    assert weekly(run, "all", "wk inc flu hosp", -1)[0.5] == pytest.approx(3000, rel=0.03)
    assert set(tsafilter.export(run)["location"]) == {"48"}


@pytest.mark.parametrize("people", [150_000, 30_000_000])
def test_a_share_of_few_visits_is_noisier(people):
    law = ED_VISITS.distribution(
        np.full(100_000, 0.5, np.float32),
        Variables({"period": 7, "ed_noise": 1.0, "ed_overdispersion": 0.014, "ed_sparseness": 1.0}),
        people,
        0.0,
    )
    visits = people * 0.43 / 365 * 7 / 2
    variance = 100 * 0.5 / visits + 0.002 * 0.5**2 + 0.01**2 / 12
    draws = law.sample(np.random.default_rng(1))
    assert (draws.mean(), draws.var()) == pytest.approx((0.5, variance), rel=0.03)


def test_old_seasons_are_kept_for_the_report_but_not_fitted(brief):
    dates = pd.date_range(end="2025-08-30", periods=40, freq="7D")
    counts = pd.DataFrame({"date": dates, "region": "CO", "admissions": 70, "period_days": 7})
    run = tsafilter.run(counts, **brief)
    assert (
        run.record["regions"]["CO"]["first_day"] == "2025-03-02"
        and len(run.history.query("region == 'CO'")) == 40
    )
    assert run.record["settings"]["config"]["disease"]["latent_days"] == 1.0
    assert "taken as COVID-19" in run.record["findings"][-1]["message"]
    assert run.summary["rt"][0] == pytest.approx(1, abs=0.06)


# By chance, the steady file's patients fall from 28 to 23 in its last three weeks.
@pytest.mark.parametrize(("name", "low", "high"), [("steady", 0.85, 1.1), ("rising", 1.07, 1.3)])
def test_importation_does_not_explain_low_counts_away(name, low, high):
    run = tsafilter.run(Path(__file__).with_name("simulated") / f"{name}.csv", effort="quick", jobs=1)
    assert low < run.summary["rt"][0] < high


def test_the_pathogen_reaches_the_scenarios(flu):
    from tsafilter.policy import scenarios

    assert scenarios(flu, "CO", count=20, jobs=1).about.model.disease.icu_fatality[-1] == 0.1


def test_an_update_survives_daily_counts_turning_weekly(brief):
    days = pd.date_range("2021-01-03", periods=91)
    daily = pd.DataFrame(
        {"date": days[:77], "region": "O", "admissions": 40 + np.arange(77) % 3, "period_days": 1}
    )
    weeks = pd.DataFrame({"date": days[83::7], "region": "O", "admissions": 287, "period_days": 7})
    config = brief["config"] | {"inference": {"fit_days": 14}}
    later = tsafilter.update(
        tsafilter.run(daily, **brief | {"config": config}), pd.concat([daily, weeks]), jobs=1
    )
    assert later.forecast.query("target == 'admissions' and output_type_id == 0.5")["value"].iloc[
        0
    ] == pytest.approx(41, rel=0.2)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_arviz_compares_weeks_with_weeks(flu):
    import matplotlib.pyplot as plt

    arviz, posterior = import_arviz(), flu.to_arviz("TX")
    assert float(posterior["posterior_predictive"]["admissions"].mean()) == pytest.approx(
        float(posterior["observed_data"]["admissions"].mean()), rel=0.1
    )
    assert posterior["observed_data"]["icu_census"].isnull().all()
    assert arviz.loo(posterior).n_data_points == 24
    if hasattr(arviz, "plot_ppc"):
        assert len(arviz.plot_ppc(posterior, num_pp_samples=5)) == 2
        plt.close("all")


def test_several_viruses_get_a_folder_each_and_are_updated_together(command, rising, tmp_path):
    own = rising.query("region == 'CO'")
    pd.concat([own.assign(pathogen="flu"), own.assign(pathogen="rsv", admissions=70, ed_percent=0.5)]).to_csv(
        data := tmp_path / "counts.csv", index=False
    )
    (config := tmp_path / "brief.toml").write_text("[effort]\niterations = 0\nfilters = 1\nparticles = 512\n")
    options = ["--effort", "quick", "--config", config, "--as-of", "2025-01-04", "--out", tmp_path / "first"]
    assert command("run", data, "--pathogen", "flu,rsv", *options)[0] == 0
    shutil.copytree(tmp_path / "first/flu", tmp_path / "first/covid")  # As if left from an earlier week.
    assert command("update", tmp_path / "first", data, "--out", tmp_path / "next")[0] == 0
    assert not (tmp_path / "next/covid").exists()
    rsv = tsafilter.Run(tmp_path / "next/rsv")
    assert weekly(rsv, "CO", "wk inc rsv hosp", -1)[0.5] == pytest.approx(70, abs=3)
    assert "RSV" in (tmp_path / "next/report.html").read_text(encoding="utf-8")
    status, _, message = command("run", data, "--pathogen", "measles", *options)
    assert status == 2 and "not one of covid, flu, rsv" in message


def test_a_stored_run_of_format_2_still_opens(tmp_path):
    saved = tsafilter.Run(shutil.copytree(ROOT / "tests/stored/run_format_2", tmp_path / "run"))
    assert saved.record["format_version"] == 2 and saved.record["pathogen"]["code"] == "flu"
    exported = tsafilter.export(saved).query("output_type_id == '0.5'")["value"]
    assert exported.tolist() == pytest.approx(
        saved.weekly.query("location == 'CO' and output_type_id == 0.5")["value"].tolist()
    )
    assert tsafilter.loglik(saved, "CO", particles=500, replicates=2, jobs=1)["loglik"][0] == pytest.approx(
        saved.summary["loglik"][0], abs=3
    )
    write_report(saved)


def test_cdcs_files_give_every_tsa_an_honest_level(real_data):
    """Without a fit: the shares of the state's admissions that the visits imply, against DSHS's counts."""
    from tsafilter.runs.request import Request
    from tsafilter.runs.stages.read import gather
    from tsafilter.runs.stages.screen import prepare
    from validation.tsa_levels import FIRST, LAST, state_and_visits, true_weeks

    truth, request = true_weeks(), Request.of(FIRST, None, "covid", None)
    gathered = gather(state_and_visits(truth), None, "tsas", LAST, request.options)
    series = (
        prepare(gathered.of(each), LAST, request.options_for(gathered)).series for each in gathered.regions
    )
    totals = pd.Series([np.nansum(each.admissions_like()) for each in series], TSA_CODES)
    assert gathered.whole.code == "TX" and totals.sum() == pytest.approx(truth.sum().sum(), rel=0.08)
    assert np.log(totals / truth.sum()).abs().median() < 0.2


def test_visits_that_part_from_admissions_are_followed_and_doubted(rising):
    level = rising.query("region == 'CO'").assign(admissions=400, ed_percent=[1.5] * 8 + [2.5, 4.5, 6, 7])
    run = tsafilter.run(level, pathogen="flu", effort="quick", jobs=1)
    assert run.summary["status"][0] == "warning" and "have parted" in run.summary["note"][0]
    assert weekly(run, "CO", "wk inc flu prop ed visits", 0)[0.5] > 0.04


def test_a_stream_that_stops_is_named(rising, brief):
    own = rising.query("region == 'CO'")
    run = tsafilter.run(
        own.assign(admissions=own["admissions"].where(own["date"] < "2024-12")), pathogen="flu", **brief
    )
    assert "admissions stop on 2024-11-30" in run.summary["note"][0]


def test_a_level_that_is_only_assumed_is_published_nowhere(flu):
    assert "NM" not in set(flu.forecast["location"])
    assert set(flu.estimates.query("region == 'NM'")["quantity"]) == {"rt", "beta", "ed_percent"}
    assert np.isnan(flu.summary.set_index("region").loc["NM", "prevalence_per_1000"])


def test_scenarios_keep_the_uncertainty_of_a_level(flu):
    from tsafilter.policy import scenarios
    from tsafilter.policy.search.problem import Problem

    with pytest.raises(tsafilter.InputError, match="emergency visits alone"):
        scenarios(flu, "NM", count=20, jobs=1)
    simulator = Problem.pose(scenarios(flu, "Q", count=60, jobs=1), bed_capacity=900).simulator
    ours = np.log(simulator.start(np.arange(120))["census"])
    assert ours.std() == pytest.approx(
        np.log(flu.posterior("Q")["posterior"]["census"][0, :, -1]).std(), rel=0.25
    )


@pytest.mark.parametrize(
    ("last_day", "days", "weeks"), [("2025-01-04", 7, 4), ("2025-01-05", 7, 0), ("2025-01-04", 14, 0)]
)
def test_only_reported_weeks_count_as_observed(last_day, days, weeks):
    from tsafilter.forecast.history import weekly_history

    dates = pd.date_range(end=last_day, periods=4, freq=f"{days}D")
    table = tsafilter.read_hospital_data(
        pd.DataFrame({"date": dates, "region": "CO", "admissions": 70, "period_days": days})
    ).table
    assert weekly_history(table)["admissions"].count() == weeks


def test_proportions_headed_as_percentages_are_doubted(rising):
    own = rising.query("region == 'NM'")
    for scale, doubted in ((1, False), (0.01, True)):
        findings = tsafilter.read_hospital_data(own.assign(ed_percent=scale * own["ed_percent"])).findings
        assert any(each.kind == "proportions" for each in findings) == doubted


def test_weekly_counts_mean_weekly_decisions_on_the_last_weeks_total(flu):
    from tsafilter import policy

    result = policy.evaluate(
        policy.scenarios(flu, "CO", count=20, jobs=1), (5, 150, 250), days=35, bed_capacity=900
    )
    stages = result.paths.pivot(index="date", columns="scenario", values="stage").to_numpy()
    assert set(np.nonzero(np.diff(stages, axis=0))[0] % 7) == {6}
    newest = flu.posterior("CO")["observed_data"]["admissions"].dropna("date")[-1]
    assert result.record["today"]["indicator"] == pytest.approx(float(newest) / 7)
    assert set(result.record["assumed"]) == {"stages", "current_stage"}


def test_a_troughs_ratio_of_admissions_to_visits_is_not_carried_into_a_wave():

    days = pd.date_range("2023-05-01", "2024-08-14")
    visits = pd.Series(np.where((days >= "2024-02-01") & (days < "2024-06-01"), 0.3, 3.0), days)
    state = pd.DataFrame({"ed_percent": visits, "admissions": (60 + 100 * visits)[:"2024-04-30"]})
    scale = borrowed_scale(tsafilter.load_region("TX"), visits, state, days, ModelSettings())
    trough, wave = scale.per_point[days.get_indexer(pd.to_datetime(["2024-04-30", "2024-08-14"]))] * [
        0.3,
        3.0,
    ]
    assert trough == pytest.approx(90, rel=0.1) and wave == pytest.approx(360, rel=0.15)
