"""Small runs on simulated counts, made once. A test that alters one takes a copy."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import tsafilter
from tests.report.pages import EFFORT, HOSTILE, HOSTILE_CODE, fit, own_region, unmarked
from tsafilter.report import write_overview


@pytest.fixture(scope="session")
def epidemic():
    """Austin, Houston and Laredo, from 2020-04-11 to 2020-06-09."""
    return tsafilter.simulate(regions="O,Q,T", days=60)


@pytest.fixture(scope="session")
def inputs(epidemic, tmp_path_factory):
    """Counts and mobility as files. Houston's census of 2020-05-20 has lost most of its digits."""
    folder, counts = tmp_path_factory.mktemp("inputs"), unmarked(epidemic.hospital).copy()
    counts.loc[(counts["region"] == "Q") & (counts["date"] == "2020-05-20"), "census"] = 3
    counts.to_csv(folder / "counts.csv", index=False)
    epidemic.mobility.to_csv(folder / "visits.csv", index=False)
    return folder


@pytest.fixture(scope="session")
def first(inputs, tmp_path_factory):
    out = tmp_path_factory.mktemp("first")
    return fit(inputs / "counts.csv", out, mobility=inputs / "visits.csv", as_of="2020-06-02")


@pytest.fixture(scope="session")
def updated(first, inputs, tmp_path_factory):
    out = tmp_path_factory.mktemp("updated")
    return tsafilter.update(first, inputs / "counts.csv", mobility=inputs / "visits.csv", out=out, jobs=1)


@pytest.fixture(scope="session")
def troubled(epidemic, tmp_path_factory):
    """Marked as simulated. Houston's counts stop on 2020-05-25, and Waco has none."""
    counts = epidemic.hospital
    counts = counts[(counts["region"] != "Q") | (counts["date"] <= "2020-05-25")]
    return fit(counts, tmp_path_factory.mktemp("troubled"), regions="M,O,Q,T")


@pytest.fixture(scope="session")
def single(epidemic, tmp_path_factory):
    """One region, with a census and nothing else."""
    counts = epidemic.hospital.query("region == 'O'")[["date", "region", "census"]]
    return fit(counts, tmp_path_factory.mktemp("single"))


@pytest.fixture(scope="session")
def unmapped(epidemic, tmp_path_factory):
    """Users' own regions: one has a hostile name, one a long name, one a letter of Texas."""
    regions = [own_region(HOSTILE_CODE, HOSTILE), own_region("long", "W" * 200), own_region("T", "Tulsa")]
    counts = unmarked(epidemic.hospital).replace({"region": {"O": HOSTILE_CODE, "Q": "long"}})
    return fit(counts, tmp_path_factory.mktemp("unmapped"), regions=regions)


@pytest.fixture(scope="session")
def weekly(epidemic, tmp_path_factory):
    """One region, with weekly totals of admissions and nothing else."""
    daily = epidemic.hospital.query("region == 'Q'").set_index("date")["admissions"]
    totals = daily.rolling(7).sum().iloc[6::7].rename("admissions").reset_index().assign(region="Q")
    return fit(totals, tmp_path_factory.mktemp("weekly"))


@pytest.fixture(scope="session")
def all_failed(epidemic, tmp_path_factory):
    counts = epidemic.hospital.groupby("region").head(1)
    return fit(counts, tmp_path_factory.mktemp("all_failed"))


@pytest.fixture(scope="session")
def surveillance():
    """Made-up weeks of two winters, by virus: Texas has admissions and visits, Austin and Houston visits."""
    dates, noise = pd.date_range("2021-10-02", "2023-12-16", freq="7D"), np.random.default_rng(1)
    tables = {}
    for virus, peak, size in (("flu", "2024-01-20", 1), ("rsv", "2023-11-11", 0.4)):
        wave = size * np.exp(2 * np.cos(2 * np.pi * (dates - pd.Timestamp(peak)).days.to_numpy() / 364))
        parts = [
            pd.DataFrame({"date": dates, "region": code, "period_days": 7, "ed_period_days": 7}).assign(
                ed_percent=(wave * noise.lognormal(0, 0.04, len(dates))).round(2)
            )
            for code in ("TX", "O", "Q")
        ]
        parts[0]["admissions"] = noise.poisson(300 * wave)
        tables[virus] = pd.concat(parts, ignore_index=True)
    return tables


@pytest.fixture(scope="session")
def state(surveillance, tmp_path_factory):
    """Texas alone, for two viruses, in the folders flu and rsv of one parent."""
    out = tmp_path_factory.mktemp("state")
    return [
        fit(table, out / virus, regions="TX", pathogen=virus, start="2023-09-03")
        for virus, table in surveillance.items()
    ]


@pytest.fixture(scope="session")
def tied(surveillance, tmp_path_factory):
    out = tmp_path_factory.mktemp("tied")
    return fit(surveillance["flu"], out, regions="O,Q", pathogen="flu", start="2023-09-03")


@pytest.fixture(scope="session")
def cdc_tables():
    """Made-up tables in the shapes of NHSN and NSSP: Texas and its Austin area, to 4 January 2025."""
    dates, noise = pd.date_range("2023-10-07", "2025-01-04", freq="7D"), np.random.default_rng(2)
    nhsn = {"weekendingdate": dates, "jurisdiction": "TX"}
    for ward, beds in (("inptbeds", 50_000), ("icubeds", 6000)):
        nhsn |= {f"num{ward}": beds, f"num{ward}occ": 0.8 * beds}
        nhsn |= {f"num{ward}ped": beds // 10, f"num{ward}occped": round(0.09 * beds)}
    areas = {"week_end": dates, "geography": "Texas"}
    state, austin = areas | {"county": "All", "fips": 48000}, areas | {"county": "Travis", "fips": 48453}
    for virus, name, size, young in (("flu", "influenza", 0.6, 0.05), ("rsv", "rsv", 0.15, 0.6)):
        wave = size * np.exp(2 * np.cos(2 * np.pi * (dates - dates[-1]).days.to_numpy() / 364 - 0.3))
        admitted = 20 * np.rint(15 * wave * noise.lognormal(0, 0.04, len(dates)))
        nhsn[f"totalconf{virus}newadm"] = admitted
        for group, share in (
            *(("ped0to4", young), ("ped5to17", 0.05), ("adult18to49", 0.05), ("adult50to64", 0.1)),
            *(("adult65to74", 0.1), ("adult75plus", 0.7 - young)),
        ):
            nhsn[f"numconf{virus}newadm{group}"] = np.rint(share * admitted)
        for ward, share in (("hosp", 0.6), ("icu", 0.1)):
            nhsn[f"totalconf{virus}{ward}pats"] = np.rint(share * admitted)
            nhsn[f"numconf{virus}{ward}patsped"] = np.rint(share * admitted / 2)
        state[f"percent_visits_{name}"] = wave.round(2)
        austin[f"percent_visits_{name}"] = (wave * np.linspace(1, 2, len(dates))).round(2)
    # Influenza's labels are right by the thresholds of October 2024, and RSV's by none.
    flu, rsv = "influenza_threshold_classification", "rsv_threshold_classification"
    state, austin = state | {flu: "Moderate", rsv: "Low"}, austin | {flu: "Very High", rsv: "Limited Data"}
    return pd.DataFrame(nhsn), pd.concat(map(pd.DataFrame, (state, austin)), ignore_index=True)


@pytest.fixture(scope="session")
def briefing(cdc_tables, tmp_path_factory):
    """An overview of two viruses in Texas and a part of it, with its runs."""
    out, config = tmp_path_factory.mktemp("briefing"), {"effort": EFFORT}
    options = {"start": "2024-11-03", "as_of": "2025-01-08", "config": config, "jobs": 1}
    runs = tsafilter.run_pathogens(list(cdc_tables), "flu,rsv", out=out, regions="hsa-425,TX", **options)
    return SimpleNamespace(folder=out, **runs)


@pytest.fixture(scope="session")
def overview(state):
    write_overview(state, state[0].folder.parent)
    return SimpleNamespace(folder=state[0].folder.parent)
