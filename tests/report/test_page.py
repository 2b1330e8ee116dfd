"""What the page says of each kind of run."""

import json
import re
import shlex
import sys

import numpy as np
import pandas as pd
import pytest

import tsafilter
from tests.report.pages import alerts, chart_titles, copied, fit, headline, markup, plain, words
from tsafilter.cli import main
from tsafilter.inputs import TSA_CODES
from tsafilter.report import write_report

HOUSTON = "region-2"


def test_the_first_screen_names_the_date_the_source_and_the_counts(updated, inputs):
    assert "As of June 9, 2020 · Counts from counts.csv; mobility from visits.csv" in words(
        updated, "overview"
    )
    census = pd.read_csv(inputs / "counts.csv").groupby("date")["census"].sum()
    now, before = census["2020-06-09"], census["2020-06-02"]
    way = "up" if now > before else "down"
    assert f"held {now:,} patients on Jun 9, {way} from {before:,}." in headline(updated)["Patients"]
    assert f"{now:,} patients with COVID-19 on Jun 9, against {before:,} a" in words(updated, "total")
    assert set(alerts(updated)) <= {"warning"}
    assert "SIMULATED" not in markup(updated)


@pytest.mark.parametrize(("date", "compared"), [("2020-05-26", True), ("2020-05-27", False)])
def test_counts_are_not_compared_across_a_change_of_definition(first, tmp_path, date, compared):
    run = copied(first, tmp_path)
    change = {"kind": "definition-change", "message": "Q: census falls by 40%.", "region": "Q", "date": date}
    run.record["regions"]["Q"]["findings"].append(change)
    write_report(run)
    assert bool(re.search("(up|down) from", headline(run)["Patients"])) == compared
    assert ("a week earlier" in words(run, HOUSTON)) == compared


def test_failed_stale_and_simulated_come_before_any_number(troubled):
    said, overview = alerts(troubled), words(troubled, "overview")
    assert "Waco (M). The total leaves out" in said["failed"]
    assert "Houston (Q), last count May 25" in said["stale"]
    assert max(overview.index(said[kind]) for kind in ("simulated", "failed", "stale")) < overview.index(
        "R(t) is"
    )
    assert "Waco (M) failed Not fitted" in words(troubled, "table")
    assert "Houston (Q) stale data" in words(troubled, "table")
    assert "No estimates. Not fitted" in words(troubled, "region-1")
    assert "everything later is extrapolated" in words(troubled, "region-3")
    assert "<title>SIMULATED" in markup(troubled)


def test_slides_carry_their_own_warnings(troubled):
    slides = {path.stem: path.read_text(encoding="utf-8") for path in (troubled.folder / "figures").iterdir()}
    assert set(slides) == {"rt", "census", "icu", "maps"}
    assert all("SIMULATED DATA" in slide and "stale" in slide.lower() for slide in slides.values())
    assert "Could not be fitted" in slides["rt"]


def test_a_run_with_no_fit_still_gives_the_reasons(all_failed):
    assert "No region could be fitted" in alerts(all_failed)["failed"]
    assert headline(all_failed) == {}
    assert words(all_failed, "table").count("Not fitted") == 3


def test_one_region_has_no_map_total_or_small_multiples(single):
    said = headline(single)
    assert list(said) == ["Austin", "Patients", "Outlook"]
    assert not re.search("apacity|ICU|dash", words(single, "overview") + words(single, "table"))
    assert chart_titles(single, "overview") == ["Reproduction number, R(t)", "Patients in hospital"]
    assert "All regions" not in markup(single)
    assert 'id="rt"' not in markup(single)


def test_admissions_alone_are_shown_first_and_the_census_is_called_modelled(weekly):
    assert chart_titles(weekly, "overview") == [
        "Weekly admissions",
        "Reproduction number, R(t)",
        "Patients in hospital (modelled)",
    ]
    assert "An estimated" in words(weekly, "region-1")


def test_regions_with_no_outline_get_charts_in_place_of_maps(unmapped):
    assert "Map of Texas" not in markup(unmapped)
    assert len(chart_titles(unmapped, "overview")) == 3
    assert not (unmapped.folder / "figures" / "maps.svg").exists()


def test_a_region_of_ones_own_is_not_painted_on_the_tsa_that_shares_its_letter(first, tmp_path):
    run = copied(first, tmp_path)
    run.record["regions"]["T"]["definition"]["counties"] = ["40143"]
    write_report(run)
    assert "T: not in this run" in markup(run, "overview")
    assert "The other regions have no outline" in words(run, "overview")


def test_a_regions_section_has_every_part(updated):
    assert chart_titles(updated, HOUSTON)[:12] == [
        *("Patients in hospital", "Patients in ICU", "Admissions", "Reproduction number, R(t)", "Prevalence"),
        *("Length of stay", "Mobility effect", "The forecast of Jun 2"),
        *("Effective sample size", "Log likelihood by day", "Effective draws", "objective"),
    ]
    shown, folded = map(plain, markup(updated, HOUSTON).split('<details class="diagnostics">'))
    assert "census of 3 on 2020-05-20" in shown
    assert "Reported, but discounted" in shown
    assert "Health of the fit" in shown
    assert "Predictive coverage" in folded


def test_mobility_that_ended_earlier_is_not_drawn_as_no_effect(first, tmp_path):
    run = copied(first, tmp_path)
    stop = {"kind": "mobility-stops", "message": "Mobility stops.", "region": "Q", "date": "2020-04-01"}
    run.record["regions"]["Q"]["findings"].append(stop)
    write_report(run)
    assert "Mobility effect" not in chart_titles(run, HOUSTON)
    assert "Mobility effect" in chart_titles(run, "region-1")


@pytest.mark.parametrize(
    ("shift", "verdict", "held"), [(0, "inside", 3), (200, "below", 0), (-200, "above", 0)]
)
def test_the_last_forecast_is_held_against_the_count(updated, inputs, tmp_path, shift, verdict, held):
    run, counts = copied(updated, tmp_path), pd.read_csv(inputs / "counts.csv")
    census = counts.query("date == '2020-06-09'").set_index("region")["census"]
    census["all"] = census.sum()
    forecast = pd.read_csv(run.folder / "previous" / "forecast.csv")
    centre = forecast["location"].map(census).fillna(0) + shift + 10 * (forecast["horizon"] - 7)
    forecast["value"] = centre + 40 * (forecast["output_type_id"] - 0.5)
    forecast.to_csv(run.folder / "previous" / "forecast.csv", index=False)
    write_report(run)

    count, middle = census["Q"], census["Q"] + shift
    row = f"In hospital, Jun 9 {middle:,} ({middle - 19:,}–{middle + 19:,}) {count:,}, {verdict}"
    assert row in words(run, HOUSTON)
    said = headline(run)["Since Jun 2"]
    assert ("It missed in all 3 regions." in said) == (not held)
    too = {"inside": "held.", "below": "was too high.", "above": "was too low."}[verdict]
    assert said.startswith(f"The last forecast {too}")
    if not held:
        expected = float(f"{census['all'] + shift:.2g}")
        assert f"It expected about {expected:,.0f} patients; the report is {census['all']:,}." in said


def test_coverage_agrees_with_the_posterior_file(updated):
    tree = updated.posterior("Q")
    usable = tree["constant_data"]["census_flag"].to_numpy() == 0
    counts = tree["observed_data"]["census"].to_numpy()[usable]
    draws = tree["posterior_predictive"]["census"].to_numpy()[0][:, usable]
    bounds = np.quantile(draws, [[0.25, 0.75], [0.025, 0.975]], axis=0, method="nearest")
    shares = [((low <= counts) & (counts <= high)).mean() for low, high in bounds]
    assert f"Census, all days{len(counts)} {shares[0]:.0%}{shares[1]:.0%}" in words(updated, HOUSTON)


def test_the_printed_command_and_settings_repeat_the_run(single, epidemic, tmp_path, monkeypatch):
    def block(name):
        return re.search(rf'<pre id="{name}">(.*?)</pre>', markup(single), re.DOTALL)[1]

    counts = epidemic.hospital.query("region == 'O'")[["date", "region", "census"]]
    counts.to_csv(tmp_path / "hospital.csv", index=False)
    (tmp_path / "settings.toml").write_text("\n".join(map(plain, block("settings").splitlines())))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [*shlex.split(plain(block("command"))), "--jobs", "1"])
    with pytest.raises(SystemExit, match=r"^0$"):
        main()
    pd.testing.assert_frame_equal(tsafilter.Run("repeated").summary, single.summary)


def test_provenance_has_checksums_and_no_folders(updated, inputs):
    said = words(updated, "provenance")
    assert all(source["sha256"] in said for source in updated.record["inputs"])
    assert "tsafilter update previous counts.csv --mobility visits.csv --as-of 2020-06-09" in said
    assert str(inputs.parent) not in markup(updated)


def spread_over_texas(run):
    """Every Trauma Service Area gets the fit of Houston, at a twenty-second of the cost."""
    record, folder = run.record, run.folder
    for name, column in (("summary", "region"), ("estimates", "region"), ("forecast", "location")):
        lines = (folder / f"{name}.csv").read_text().splitlines(keepends=True)
        marker = "Q," if column == "region" else ",Q,"
        own = [line for line in lines[1:] if marker in line]
        copies = [line.replace(marker, marker.replace("Q", code), 1) for code in TSA_CODES for line in own]
        (folder / f"{name}.csv").write_text("".join([line for line in lines if marker not in line] + copies))
    fitted, posterior = record["regions"].pop("Q"), (folder / "posterior" / "Q.nc").read_bytes()
    for code in TSA_CODES:
        record["regions"][code] = fitted | {"definition": tsafilter.load_region(code).model_dump(mode="json")}
        (folder / "posterior" / f"{code}.nc").write_bytes(posterior)
    record["total"]["members"] = list(TSA_CODES)
    (folder / "run.json").write_text(json.dumps(record))
    return tsafilter.Run(folder)


def test_22_regions_and_three_years_stay_under_10_mb(tmp_path):
    epidemic = tsafilter.simulate(regions="Q", days=1124)
    run = spread_over_texas(fit(epidemic.hospital, tmp_path, mobility=epidemic.mobility))
    write_report(run)
    assert markup(run).count("The whole history, since April 11, 2020") == 23
    assert (run.folder / "report.html").stat().st_size < 10_000_000
