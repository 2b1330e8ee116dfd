"""The pages of weekly data, held against the tables that went in."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tsafilter
from tests.report.pages import alerts, chart_titles, copied, fit, headline, markup, plain, words
from tsafilter.report import weekly, write_overview, write_report
from tsafilter.report.load import summed
from tsafilter.report.reading import read_week

NOW, BEFORE, LAST_YEAR = "2023-12-16", "2023-12-09", "2022-12-17"


def series(table, region, column):
    return table[table["region"] == region].set_index("date")[column]


def cells(run, region):
    row = re.search(rf'<tr data-region="{region}">.*?</tr>', markup(run, "table"), re.DOTALL)[0]
    return {
        name: plain(text) for name, text in re.findall(r'data-column="(\w+)"[^>]*>(.*?)</td>', row, re.DOTALL)
    }


def numbers(text):
    return [float(number.replace(",", "")) for number in re.findall(r"\d[\d,.]*", text)]


def test_the_first_screen_names_the_disease_and_speaks_of_what_was_observed(state, surveillance):
    run, said = state[0], headline(state[0])
    counts, shares = (series(surveillance["flu"], "TX", name) for name in ("admissions", "ed_percent"))
    assert "Texas: influenza outlook" in words(run, "overview") and "--pathogen flu" in words(
        run, "provenance"
    )
    admitted = f"Hospitals admitted {counts[NOW]:,.0f} patients in the week ending Dec 16"
    in_full, before = words(run, "region-1"), f"{counts[BEFORE]:,.0f}"
    assert said["Admissions"] == f"{admitted}, up from {before}."
    assert f"{admitted}, against {before} the week before and {counts[LAST_YEAR]:,.0f} a year" in in_full
    assert f"It made up {shares[NOW]:.1f}% of emergency visits in the week ending Dec 16" in said["Texas"]
    assert f"was {shares.max():.1f}%, in {shares.idxmax():%B %Y}." in in_full
    assert "Levels go by each place’s own emergency visits" in words(run, "overview")
    assert "about 5 days after infection" in words(run, "methods")
    assert not re.search("apacity|Ever infected|dash|Per day", words(run, "overview") + words(run, "table"))


def test_a_tied_regions_admissions_are_called_estimates_and_are_those_of_weekly_csv(
    tied, surveillance, tmp_path
):
    run = copied(tied, tmp_path)
    run.record["regions"]["O"]["ed_coverage"] = 0.85
    write_report(run)
    row, shares = cells(run, "O"), series(surveillance["flu"], "O", "ed_percent")
    assert [row[name] for name in ("ed_percent", "ed_before", "ed_last_year", "ed_coverage")] == [
        *(f"{shares[date]:.1f}%" for date in (NOW, BEFORE, LAST_YEAR)),
        "85%",
    ]
    own = run.weekly.query("location == 'O' and target == 'wk inc flu hosp'")
    for column, date in (("admissions", NOW), ("admissions_ahead", "2024-01-06")):
        quantiles = own[own["target_end_date"] == date].set_index("output_type_id")["value"]
        assert numbers(row[column]) == pytest.approx(list(quantiles[[0.5, 0.025, 0.975]]), rel=0.005, abs=0.5)
    assert row["admissions"].startswith("≈")
    assert "estimated as a share of the state’s" in words(run, "region-1")
    assert "hold 85% of the region’s people" in words(run, "region-1")


def test_visits_alone_show_no_number_of_people(surveillance, tmp_path):
    visits = surveillance["flu"].query("region == 'O'").drop(columns="admissions")
    run = fit(visits, tmp_path, pathogen="flu", start="2023-09-03")
    assert headline(run)["Admissions"].startswith("Admissions are unknown")
    assert not re.search("dmissions|Patients|Prevalence", " ".join(chart_titles(run, "region-1")))
    assert set(cells(run, "O")) == {
        "level",
        "p_growth",
        "rt",
        "growth_per_week",
        "ed_percent",
        "ed_before",
        "ed_last_year",
    }
    assert {path.stem for path in (run.folder / "figures").iterdir()} == {"rt", "ed_visits", "seasons"}
    share = run.weekly.query("location == 'O' and horizon == 2 and output_type_id == 0.5")["value"].item()
    assert f"week ending Jan 6 is {100 * share:.1f}%" in words(run, "region-1")


def test_earlier_seasons_lie_on_the_same_weeks_and_only_a_long_lapse_stays_open(
    state, surveillance, tmp_path
):
    run = copied(state[0], tmp_path)
    history = pd.read_csv(run.folder / "history.csv")
    lost = (history["date"] == "2022-11-26") | history["date"].between("2022-06-01", "2022-09-01")
    history[~lost].to_csv(run.folder / "history.csv", index=False)
    drawn, shares = (
        weekly.seasons_chart(read_week(run).overall),
        series(surveillance["flu"], "TX", "ed_percent"),
    )
    assert [key.label for key in drawn.keys] == ["2023–24", "2022–23", "2021–22"]
    before, after = (mark for mark in drawn.marks if mark.style == drawn.keys[1].styles[0])
    assert (before.x[-1], after.x[0]) == (-203, -105)
    assert after.y[after.x == 0] == pytest.approx([shares[LAST_YEAR]])


def test_an_old_or_lagging_week_is_said_to_be_so(surveillance, tmp_path):
    table = surveillance["flu"].query("region == 'TX'")
    lagging = table.assign(admissions=table["admissions"].where(table["date"] < NOW))
    run = fit(lagging, tmp_path, pathogen="flu", start="2023-09-03", as_of="2023-12-27")
    assert "Data to the week ending Dec 16" in words(run, "overview")
    assert "admissions is for the week ending December 9, 2023" in alerts(run)["warning"]
    assert "in the week ending Dec 9, up from" in headline(run)["Admissions"]
    assert "The estimate for the week ending Dec 23 is" in words(run, "region-1")
    assert "stale" not in alerts(run)
    run.record["regions"]["TX"]["last_count"] = BEFORE
    write_report(run)
    assert "last count Dec 9" in alerts(run)["stale"]


def test_patients_counted_in_midweek_leave_the_page_weekly(surveillance, tmp_path):
    table = surveillance["flu"].query("region == 'TX'")
    beds = table[["region"]].assign(
        date=table["date"] - pd.Timedelta(days=3), census=table["admissions"] // 2
    )
    run = fit([table, beds], tmp_path, pathogen="flu", start="2023-09-03")
    assert f"held {beds['census'].iloc[-1]:,.0f} patients with influenza on Dec 13" in words(run, "region-1")
    assert headline(run)["Admissions"].startswith("Hospitals admitted")


def test_doubtful_regions_are_named_with_the_reason_and_marked_on_the_map(tied, tmp_path):
    run = copied(tied, tmp_path)
    summary = pd.read_csv(run.folder / "summary.csv", index_col="region").assign(
        status="warning", p_decline=0.1
    )
    notes = {"O": "The newest ed_percent of 0.5 falls away. Check it.", "Q": "Few effective draws (about 9)."}
    summary.assign(note=pd.Series(notes)).to_csv(run.folder / "summary.csv")
    write_report(run)
    said = alerts(run)["warning"]
    assert "doubtful data in Austin. The newest emergency visits of 0.5 falls away." in said
    assert "Intervals may be too narrow in Houston" in said
    assert "Austin (doubtful data)" in headline(run)["Regions"]
    assert re.search(r"Map of Texas[^>]* O!▲[,.]", markup(run, "overview"))


def test_an_update_holds_the_weekly_forecast_against_the_week(surveillance, tmp_path):
    table = surveillance["flu"].query("region == 'TX'")
    first = fit(table, tmp_path / "a", pathogen="flu", start="2023-09-03", as_of=BEFORE)
    run = tsafilter.update(first, table, out=tmp_path / "b", jobs=1)
    then = first.weekly.query("location == 'TX' and target == 'wk inc flu hosp' and horizon == 0").set_index(
        "output_type_id"
    )["value"]
    count = series(table, "TX", "admissions")[NOW]
    row = f"Admissions, Dec 16 {then[0.5]:,.0f} ({then[0.025]:,.0f}–{then[0.975]:,.0f}) {count:,.0f},"
    assert row in words(run, "region-1")


ADMISSIONS_ONLY = """
from tsafilter import inference as ti

def model(region, observed):
    people, first = sum(region.population), observed["admissions"].dropna().iloc[0]
    flows = {
        "infections": ti.Transition("S", "I", lambda x: x.beta * x.I / people),
        "recoveries": ti.Transition("I", "R", 0.2),
    }
    walks = {"beta": ti.RandomWalk(0.22, 0.02)}
    stream = ti.Stream(lambda x: x.I / 500 + 0.1, lambda mean, x: ti.NegativeBinomial(mean, size=20))
    return ti.Model(
        ti.Compartments({"S": people, "I": 500 * first, "R": 0}, flows, step=1, walks=walks),
        parameters={},
        streams={"admissions": stream},
        derived={"rt": lambda x: 5 * x.beta * x.S / people},
    )
"""


def test_a_users_model_is_named_and_only_what_it_has_is_shown(surveillance, tmp_path):
    (model := tmp_path / "sir.py").write_text(ADMISSIONS_ONLY)
    table = surveillance["flu"].query("region == 'TX'")
    run = fit(table, tmp_path / "out", model=model, start="2023-09-03")
    assert "Model: sir.py" in words(run, "overview") and "--model sir.py" in words(run, "provenance")
    assert "SEIR" not in words(run, "methods") and str(tmp_path) not in markup(run)
    assert not re.search("Patients|Prevalence|stay", " ".join(chart_titles(run, "region-1")))
    assert "The projection for the week ending Jan 6" in words(run, "region-1")


def test_uncorrelated_loads_add_as_independent_draws_even_if_the_runs_share_their_randomness():
    draws = np.random.default_rng(1).poisson(100, (4000, 3))
    total = summed(
        [(np.array([0, 7, 14]), draws), (np.array([7, 14, 21]), np.roll(draws, -1, axis=1)[:2000])], np.eye(2)
    )
    assert list(total.days) == [7, 14]
    assert total.interval() == pytest.approx(stats.poisson(200).ppf([0.5, 0.025, 0.975]), abs=2)


def test_the_overview_adds_the_viruses_up(overview, state, surveillance):
    said, both = headline(overview), sum(series(table, "TX", "admissions") for table in surveillance.values())
    assert list(said) == ["Influenza", "RSV", "Together"]
    assert said["Together"].startswith(f"{both[NOW]:,.0f} admissions, up from {both[BEFORE]:,.0f}.")
    row = cells(overview, "TX")
    assert row["now"] == f"{both[NOW]:,.0f}"
    flu, rsv = (run.posterior("TX")["weekly"]["admissions"].sel(week_end="2024-01-06")[0] for run in state)
    every_pair = np.add.outer(flu.to_numpy(), rsv.to_numpy())
    assert 0.35 < (every_pair < numbers(row["ahead"])[0]).mean() < 0.65


def test_the_command_redraws_a_moved_overview_with_its_reports(overview, tmp_path, command):
    folder = shutil.copytree(overview.folder, tmp_path / "moved")
    pages = {path: path.read_bytes() for path in folder.rglob("report.html")}
    for path in pages:
        path.unlink()
    assert command("report", folder)[0] == 0
    assert len(pages) == 3 and pages == {path: path.read_bytes() for path in pages}


def test_an_overview_is_refused_for_unlike_runs_and_over_a_runs_own_report(state, tied, tmp_path):
    with pytest.raises(tsafilter.InputError, match="same regions"):
        write_overview([state[0], tied], tmp_path)
    with pytest.raises(tsafilter.InputError, match="would be lost"):
        write_overview(state, state[0].folder)
