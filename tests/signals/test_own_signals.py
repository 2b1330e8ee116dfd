"""A signal that the user declares is read, fitted, stored and drawn, with no change to the package."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tsafilter
from examples import wastewater
from tests.documents import ROOT, blocks
from tsafilter import InputError, OwnSignal
from tsafilter.inference import Variables
from tsafilter.runs.request import Request
from tsafilter.runs.settings import load_config
from tsafilter.runs.stages.fit import fit_region
from tsafilter.runs.stages.read import gather
from tsafilter.runs.stages.screen import prepare
from tsafilter.signals import SIGNALS

SMALL = {"effort": {"particles": 256}}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return wastewater.main(tmp_path_factory.mktemp("wastewater"))


def fitted(table, *signals):
    options = Request.of(None, SMALL | {"signals": signals}, None, None, effort="quick").options
    gathered = gather(table, None, None, table["date"].max(), options)
    return fit_region(
        prepare(gathered.of(gathered.regions[0]), gathered.as_of, options), options
    ).smoothed.paths


def test_the_example_is_short_and_its_signal_is_fitted_and_drawn(run):
    assert len((ROOT / "examples/wastewater.py").read_text().splitlines()) < 60
    seen = wastewater.simulated().set_index("date")["wastewater"].dropna()
    estimates = run.estimates.query("region == 'O' and quantity == 'wastewater'").set_index("date")
    assert np.abs(np.log(estimates["median"][seen.index] / seen)).mean() < 0.25
    assert set(run.forecast.query("target == 'wastewater'")["horizon"]) == set(range(1, 22))
    assert wastewater.WASTEWATER.label in (run.folder / "report.html").read_text(encoding="utf-8")


def test_a_saved_run_needs_no_second_declaration(run):
    again = tsafilter.loglik(run, "O", particles=512, replicates=2, jobs=1)["loglik"][0]
    assert again == pytest.approx(run.summary["loglik"][0], abs=3)


@pytest.mark.parametrize(
    ("declared", "scale"),
    [({"unit": 1e-7}, 1e-6), ({"over": "sum", "period_days": 7, "follows": "admitted", "noise": 0.1}, 70)],
    ids=["tiny concentrations", "weekly totals"],
)
def test_it_shows_a_turn_that_late_admissions_hide(declared, scale):
    days = np.arange(84)
    level = 40 * np.exp(0.06 * np.maximum(days - 56, 0))
    table = pd.DataFrame({"date": pd.date_range("2020-09-01", periods=84), "region": "O"})
    table["admissions"] = np.where(days < 56, np.random.default_rng(1).poisson(level), np.nan)
    reported = days % declared.get("period_days", 3) == 83 % declared.get("period_days", 3)
    table["early"] = np.where(
        reported, scale * level * np.random.default_rng(2).lognormal(0, 0.1, 84), np.nan
    )
    blind, told = (fitted(table, *own)["rt"][-14] for own in ((), [{"name": "early", **declared}]))
    assert (blind > 1.15).mean() < 0.4 and (told > 1.15).mean() > 0.8


def test_a_model_of_ones_own_can_have_it_as_a_stream(tmp_path):
    (tmp_path / "walk.py").write_text(
        "import tsafilter.inference as ti\n"
        "def model(region, observed):\n"
        "    first = observed['wastewater'].dropna().iloc[0]\n"
        "    process = ti.Compartments(initial={'S': 1, 'I': 0}, step=1,\n"
        "        transitions={'never': ti.Transition('S', 'I', 0.0)},\n"
        "        walks={'level': ti.RandomWalk(first, 0.1)})\n"
        "    stream = ti.Stream(lambda x: x.level, lambda mean, x: ti.LogNormal(mean, 0.25))\n"
        "    return ti.Model(process, {}, {'wastewater': stream}, derived={'rt': lambda x: x.level**0})\n"
    )
    table, config = wastewater.simulated(), SMALL | {"signals": [wastewater.WASTEWATER]}
    run = tsafilter.run(table, config=config, model=tmp_path / "walk.py", effort="quick", jobs=1)
    estimates = run.estimates.query("region == 'O' and quantity == 'wastewater'").set_index("date")["median"]
    assert np.log(estimates / table.set_index("date")["wastewater"]).abs().mean() < 0.25


def test_counties_are_averaged_or_summed_and_other_viruses_columns_passed_over():
    signals = load_config(tomllib.loads(blocks("docs/signals.md", "toml")[0])).signals
    region = tsafilter.load_region("austin")
    rows = pd.DataFrame({"date": "2025-01-04", "county_fips": region.counties, "population": 1000})
    rows = rows.assign(
        **{"Flu copies per mL": 2.5, "RSV copies per mL": 9.0, "positive tests": 3, "flu admissions": 1}
    )
    table = tsafilter.read_hospital_data(rows, regions=[region], pathogen="flu", signals=signals).table
    assert table[["wastewater", "positive_tests"]].to_numpy().tolist() == [[2.5, 3 * len(rows)]]


@pytest.mark.parametrize(
    ("config", "said"),
    [
        ({"signals": [{"name": "rt"}]}, "model's own names"),
        ({"signals": [{"name": "inpatients"}]}, "known column"),
        ({"signals": [{"name": "twice"}] * 2}, "same name"),
        ({"screening": {"drop": [{"start": "2020-05-01", "stream": "sewage"}]}}, "'sewage'.*not one of"),
    ],
)
def test_a_fault_is_named(config, said):
    with pytest.raises(InputError, match=said):
        tsafilter.run(wastewater.simulated(), config=config)


def test_logarithms_are_left_out_and_that_is_said():
    table = wastewater.simulated().assign(logs=-1.5)
    read = tsafilter.read_hospital_data(table, signals=[OwnSignal(name="logs")])
    assert "logs" not in read.table and any("logarithms" in each.message for each in read.findings)


def test_values_closer_than_their_period_fail_the_region():
    config = {"signals": [{"name": "wastewater", "period_days": 7}]}
    assert "period_days of 7" in tsafilter.run(wastewater.simulated(), config=config).summary["note"][0]


@pytest.mark.parametrize(
    "signal", [*SIGNALS.values(), wastewater.WASTEWATER.signal], ids=lambda each: each.name
)
def test_the_approximations_variance_is_that_of_the_distribution(signal):
    x = Variables({"period": 7, signal.overdispersion: 0.2, "ed_overdispersion": 0.1, "ed_sparseness": 0.7})
    mean = 4.0 if signal.largest == 100 else 300.0
    draws = signal.distribution(np.full(40_000, mean, np.float32), x, 500_000, 0).sample(
        np.random.default_rng(1)
    )
    assert draws.mean() == pytest.approx(mean, rel=0.01)
    assert signal.variance(mean, x, 7, 500_000)[0] == pytest.approx(draws.var(), rel=0.05)


def test_a_declared_signal_is_negative_binomial_in_its_units():
    x = Variables({"period": 1, "virus_overdispersion": 0.25})
    law = OwnSignal(name="virus", unit=0.5).signal.distribution(np.full(1, 6, np.float32), x, 1, 0)
    assert law.log_density(4.5)[0] == pytest.approx(stats.nbinom.logpmf(9, 4, 4 / 16), abs=1e-4)
