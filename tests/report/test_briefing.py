"""Levels, ages and beds, from tables in CDC's shapes to the page."""

import re

import numpy as np
import pandas as pd
import pytest

import tsafilter
from tests.report.pages import alerts, copied, headline, markup, plain, words
from tsafilter.report import ages, write_report
from tsafilter.report.beds import beds
from tsafilter.report.load import Together, summed
from tsafilter.report.reading import read_week
from tsafilter.runs.activity import check_labels
from tsafilter.runs.hospitals import state_hospitals
from tsafilter.runs.settings import checked_options
from tsafilter.runs.stages.read import gather

FLU_BOUNDS = [0, 0.520174, 2.543534, 4.566895, 6.590255, 100]
WORDS = ["very low", "low", "moderate", "high", "very high"]


def gathered(tables, as_of="2025-01-08", **config):
    options = checked_options(pathogen="rsv", config=config)
    return gather(list(tables), None, "TX", as_of, options), options


def test_the_summary_has_the_level_of_the_newest_report_and_of_each_median(briefing, cdc_tables):
    summary = briefing.flu.summary.set_index("region")
    assert summary["level"].to_dict() == {"TX": "moderate", "hsa-425": "very high", "all": "moderate"}
    assert set(summary["level_source"]) == {"CDC 2024-10-06"}
    visits = briefing.flu.weekly.query(
        "target.str.endswith('visits') and output_type_id == 0.5 and horizon >= 0"
    )
    for code, rows in visits.groupby("location"):
        expected = pd.cut(100 * rows["value"], FLU_BOUNDS, labels=WORDS).tolist()
        assert summary.loc[code].filter(like="level_week").tolist() == expected
    rate = 1e5 * cdc_tables[0]["totalconfflunewadm"].iloc[-1] / 28_995_881
    assert summary.loc["TX", "admissions_per_100k"] == pytest.approx(rate, abs=0.001)
    assert re.search(rf'admissions_rate"[^>]*>{rate:.1f}<', markup(briefing.flu, "table"))


def test_a_state_heads_the_page_of_itself_and_a_part_whose_record_is_named(briefing):
    said = headline(briefing.flu)
    assert "Texas: influenza outlook" in words(briefing.flu, "overview")
    assert "All regions" not in markup(briefing.flu) and markup(briefing.flu, "table").count("<tr data") == 2
    assert said["Texas"].startswith("Influenza activity is moderate")
    assert re.search(r"Austin.* it is very high.* It is above the old record in .*Austin", said["Regions"])
    assert "--regions TX,hsa-425" in words(briefing.flu, "provenance")


def test_labels_that_our_thresholds_do_not_give_are_told(briefing):
    assert "warning" not in alerts(briefing.flu) or "own levels" not in alerts(briefing.flu)["warning"]
    assert briefing.flu.record["labels"]["places"] == 2
    assert "RSV: CDC’s own levels differ from ours in 1 of 1 place." in alerts(briefing)["warning"]


def test_the_users_thresholds_settle_a_disagreement_from_their_date(cdc_tables):
    own = {"pathogen": "rsv", "region": "TX", "low": 0.5, "moderate": 2, "high": 3, "very_high": 4}
    check, findings = check_labels(*gathered(cdc_tables, thresholds=[own | {"since": "2025-01-08"}]))
    assert (check["differing"], findings) == (0, [])
    slip = own | {"since": "2025-01-08", "region": "Texas"}
    check, findings = check_labels(*gathered(cdc_tables, thresholds=[own | {"since": "2025-01-09"}, slip]))
    assert (check["differing"], check["later_issue"]) == (1, "2025-01-09")
    assert [each.kind for each in findings] == ["thresholds-unused", "levels-disagree"]
    with pytest.raises(tsafilter.InputError, match="above the one before"):
        gathered(cdc_tables, thresholds=[own | {"since": "2025-01-08", "high": 1}])


def test_admissions_by_age_are_rates_of_each_ages_people(briefing, cdc_tables):
    last = cdc_tables[0].tail(4).filter(like="rsvnewadm").sum()
    groups = ages.by_age(read_week(briefing.rsv).state)
    young, *_, old = tsafilter.load_region("TX").population
    assert groups["0–4"].rate == pytest.approx(1e5 * last["numconfrsvnewadmped0to4"] / 4 / young)
    assert groups["65+"].rate == pytest.approx(1e5 * 0.2 * last["totalconfrsvnewadm"] / 4 / old)
    assert headline(briefing.rsv)["Admissions"].endswith("Lately 60% have been children under 5.")
    assert headline(briefing.flu)["Admissions"].endswith("Lately 75% have been 65 or older.")


def test_ages_written_as_zeros_and_old_beds_are_not_shown(briefing, tmp_path):
    run = copied(briefing.rsv, tmp_path)
    table = pd.read_csv(run.folder / "hospitals.csv")
    table.loc[table["measure"] == "admissions_0_4", "value"] = 0
    table[table["measure"].str.startswith("adm") | (table["date"] < "2024-12-20")].to_csv(
        run.folder / "hospitals.csv", index=False
    )
    write_report(run)
    assert not re.search("Lately|were in use|People and beds", markup(run))


def test_the_portals_headings_give_the_same_and_a_fault_costs_only_its_column(cdc_tables):
    nhsn, nssp = cdc_tables
    portal = nhsn.rename(
        columns={
            "numconfrsvnewadmped0to4": "Number of Pediatric RSV Admissions, 0-4 years",
            "numconfrsvnewadmadult75plus": "Number of Adult RSV Admissions, 75+ years",
            "numinptbedsped": "Number of Pediatric Inpatient beds",
        }
    ).assign(numicubedsped="many")
    (whole,), faulty = state_hospitals(gathered([nhsn, nssp])[0]), gathered([portal, nssp])[0]
    kept = whole[whole["measure"] != "child_icu_beds_total"]
    assert state_hospitals(faulty)[0].to_numpy().tolist() == kept.to_numpy().tolist()
    assert any("numicubedsped" in each.message for each in faulty.findings)
    assert whole["date"].min() == pd.Timestamp("2024-11-06")  # Reporting was voluntary before.


def test_beds_in_use_with_the_viruses_part_and_its_projection(briefing, cdc_tables):
    runs, last = [briefing.flu, briefing.rsv], cdc_tables[0].iloc[-1]
    patients = last["totalconffluhosppats"] + last["totalconfrsvhosppats"]
    assert headline(briefing)["Beds"].startswith(
        "80% of beds and 80% of ICU beds were in use, and 90% of children’s. "
        f"Influenza and RSV filled {patients / 50_000:.1%} of beds; expect "
    )
    wards = beds(Together(runs, [read_week(run) for run in runs])).wards
    for ward, name, share in (("All beds", "census", 1), ("Children’s ICU", "icu_census", 0.5)):
        flu, rsv = (run.posterior("TX")["predictions"][name].sel(target_date="2025-01-25")[0] for run in runs)
        every_pair = share * np.add.outer(flu.to_numpy(), rsv.to_numpy())
        assert 0.35 < (every_pair < wards[ward].ahead.median[-1]).mean() < 0.65
    assert "Children’s ICU 90% of 600" in plain(markup(briefing, "load"))


def test_correlated_loads_have_the_variance_of_their_sum():
    days, rng = np.array([7]), np.random.default_rng(1)
    parts = [(days, 1000 + sd * rng.standard_normal((20_000, 1))) for sd in (30, 40)]
    _, low, high = summed(parts, np.array([[1, 0.5], [0.5, 1]])).interval()
    assert (high - low) / 3.92 == pytest.approx(np.sqrt(30**2 + 40**2 + 30 * 40), rel=0.03)


def test_the_peak_on_the_page_is_the_summarys(briefing):
    row = briefing.flu.summary.set_index("region").loc["TX"]
    said = words(briefing.flu, "ahead")
    assert f"{row['peak_week']:%b} {row['peak_week'].day} " in said
    assert f"{float(f'{row.peak_size:.3g}'):,.0f} (" in said and "Peak" in headline(briefing.flu)
