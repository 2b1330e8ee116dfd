"""No sentence of the first screen disagrees with its chart, on two years of real weeks.

Nothing is fitted. The draws are the weeks that really came, with noise, so they have every real turn; and
the chance of growth is drawn at random, so every trend meets every shape. The checks see only the marks.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tsafilter import load_region
from tsafilter.charts import chart as c
from tsafilter.charts.bands import Bands, Counts
from tsafilter.forecast.levels import LEVELS
from tsafilter.forecast.outlook import Outlook
from tsafilter.forecast.season import Season, season_weeks
from tsafilter.forecast.weekly import week_ends
from tsafilter.report import headline, maps, overview, season, weekly
from tsafilter.report.reading import read_week
from tsafilter.report.series import Draws
from tsafilter.runs.activity import grade
from tsafilter.runs.region_task import RegionResult
from tsafilter.runs.settings import Options

PLACES = ("TX", "CA", "VT", "WY")
DATES = pd.date_range("2023-10-04", "2025-05-28", freq="21D")
ED = "ed_percent"


def area_on(template, code, virus, weeks, as_of, rng):
    place, known = load_region(code), weeks[:as_of]

    def days(dates):
        return (dates - as_of).days.to_numpy()

    def draws(dates):
        ahead = np.maximum(days(dates), 0)[:, None] / 7
        noise = np.exp(0.15 * np.sqrt(ahead) * rng.standard_normal(60))
        return {name: weeks[name].reindex(dates).interpolate().to_numpy()[:, None] * noise for name in weeks}

    coming, whole = week_ends(as_of, 9), season_weeks(as_of, [(10, 5)])
    outlook = Outlook(as_of, sum(place.population), {}, {}, np.zeros(1), np.nan, np.nan, draws(coming))
    result = RegionResult("ok", [], outlook, pd.DataFrame(), history=known)
    activity, columns = grade(result, [place], Options(pathogen=virus))
    course = None if whole is None else Season(whole[0], draws(whole), (ED,))
    blank = {name: np.nan for name in template.row if name.startswith(("level", "peak", "p_peaked"))}
    row = {
        "region": code,
        "name": place.name,
        "status": "ok",
        "p_decline": rng.choice([0.02, 0.2, 0.5, 0.8, 1]),
    }
    return replace(
        template,
        row=template.row | blank | row | columns | (course.peak(as_of) if course else {}),
        details={"weekly": True, "definition": place.model_dump()}
        | ({"activity": activity} if activity else {}),
        as_of=as_of,
        last_count=-4,
        history={
            name: Counts.of_weeks(days(own.dropna().index), own.dropna().to_numpy())
            for name, own in known.items()
        },
        weeks_ahead={
            name: Bands.of_draws(own[4:].T, days(coming)[4:])
            for name, own in outlook.weekly.items()
            if np.isfinite(own[4:]).all()
        },
        draws=Draws(season={ED: Bands.of_draws(course.draws[ED].T, days(whole))} if course else {}),
    )


def marks(chart, style):
    return [mark for mark in chart.marks if mark.style == style]


def value(text):
    return float(text.replace(",", "").strip("<%"))


def level_in(chart, height):
    return LEVELS[sum(mark.y[0] <= height for mark in marks(chart, c.BOUND))]


def check_report(text, pattern, line, trend, seen):
    """Against the last two points of a line."""
    found = re.search(rf"(Yet )?{pattern}[^.]*?, (?:(up|down) from (\S+?)|as a week earlier)\.( |$)", text)
    if len(line.x) < 2 or line.x[-2] < line.x[-1] - 7:
        assert found is None
        return
    yet, now, way, before, _ = found.groups()
    assert value(now) == pytest.approx(line.y[-1], abs=0.051)
    assert value(before or now) == pytest.approx(line.y[-2], abs=0.101)
    if way:
        assert (line.y[-1] > line.y[-2]) == (way == "up")
    assert bool(yet) == ((way, trend) in [("up", "declining"), ("down", "growing")])
    seen[f"yet {bool(yet)}"] += 1


def check_now(text, area, seen):
    chart = weekly.seasons_chart(area)
    this_year = marks(chart, weekly.THIS_YEAR)
    assert len(this_year) == 1
    level = re.search(rf"(?i)\b({'|'.join(LEVELS)})\b", text)[1].lower()
    assert level == level_in(chart, this_year[0].y[-1])
    trend = found[1] if (found := re.search(r"^[^.]*likely (growing|declining)", text)) else None
    check_report(text, r"[Ii]t made up (\S+)", this_year[0], trend, seen)
    earlier = np.concatenate([mark.y for style in weekly.EARLIER_YEARS for mark in marks(chart, style)])
    if "That is a record" in text:
        assert this_year[0].y[-1] >= max(earlier.max(), this_year[0].y.max())
        seen["record"] += 1
    if "above any earlier season" in text:
        assert this_year[0].y.max() > this_year[0].y[-1] > earlier.max()
    seen[level] += 1
    return trend


def check_outlook(text, area, trend, seen):
    chart = weekly.weekly_chart(area, "admissions" if text.startswith("Adm") else ED, -100)
    (median,), (dots,) = marks(chart, c.PROJECTION[2]), marks(chart, c.SPARSE)
    heights = {f"{area.date(x):%b} {area.date(x).day}": y for x, y in zip(median.x, median.y, strict=True)}
    verb, size, date = re.search(
        r"expected to (.+?),? (?:to |at )?about (\S+) .*?by (\w+ \d+)", text
    ).groups()
    height, starts = heights[date], (dots.y[-1], median.y[0])
    assert value(size) == pytest.approx(height, rel=0.05, abs=0.5 if text.startswith("Adm") else 0.005)
    if verb in ("rise", "turn up"):
        assert height > max(starts)
    elif verb in ("fall", "turn down"):
        assert height < min(starts)
    else:
        assert min(starts) / 1.1 - 1 <= height <= 1.1 * max(starts) + 1
    if "and then" in text:
        assert (median.y[4] - median.y[3]) * (median.y[3] - height) >= 0
        assert (median.y[3] < height) == text.split(". ")[0].endswith(("ease", "ease."))
        seen["and then"] += 1
    else:
        assert (verb, trend) not in [("rise", "declining"), ("fall", "growing")]
    if later := re.search(r"should have (risen|fallen) to ([a-z ]+)\.", text):
        seasons = weekly.seasons_chart(area)
        now = level_in(seasons, marks(seasons, weekly.THIS_YEAR)[0].y[-1])
        # The chart's median is one draw, and the level's the mean of two.
        then = marks(seasons, c.PROJECTION[2])[0].y[3]
        assert later[2] in {level_in(seasons, factor * then) for factor in (0.95, 1.05)}
        assert (LEVELS.index(later[2]) > LEVELS.index(now)) == (later[1] == "risen")
    seen[verb] += 1


def check_peak(text, area, trend, seen):
    chart = season.season_chart(area)
    across, upright = marks(chart, c.PEAK)
    if "passed" in text:
        (ahead,) = marks(chart, c.PROJECTION[2])
        assert upright.x[0] <= 0 and ahead.y.max() <= 1.001 * across.y[0]
    elif "to come" in text:
        assert upright.x[0] > 0
    if dated := re.search(r"in (?:early |mid-|late )(\w+), at about (\S+)", text):
        assert dated[1] == f"{area.date(upright.x[0]):%B}"
        assert value(dated[2]) == pytest.approx(across.y[0], rel=0.05, abs=0.005)
    against = ("passed" in text and trend == "growing") or ("to come" in text and trend == "declining")
    assert text.startswith("Even so") == against
    seen["passed" if "passed" in text else "not passed"] += 1


def check_regions(text, week, seen):
    tiles = {tile.description.split(" (")[0]: tile for tile in maps.maps(week)[0].tiles if tile.link}
    top = max(tile.grade.least for tile in tiles.values())
    darkest = {name for name, tile in tiles.items() if tile.grade.least == top}
    worst, _, trends = text.partition(". ")
    assert LEVELS[top] == re.search(rf"\b({'|'.join(LEVELS)})\b", worst)[1]
    if top >= 2:
        listed = worst.split(", and above")[0]
        assert {name for name in tiles if name in listed} == darkest or f"in {len(darkest)} regions" in listed
    broken = worst.partition("old record")[2]
    for area in week.regions:
        weeks = area.history[ED]
        higher = weeks.values[-1] > weeks.values[weeks.days < -182].max()
        assert (area.name in broken) == (higher and tiles[area.name].grade.least >= 2)
        seen["regional record"] += area.name in broken
    for sign, word in (("▲", "growing"), ("▼", "declining")):
        stated = re.search(rf"likely {word} in (?:all )?(\d+)", trends)
        assert (int(stated[1]) if stated else 0) == sum(tile.sign == sign for tile in tiles.values())


def test_every_sentence_agrees_with_its_chart(real_data, state):
    visits = pd.read_csv(real_data / "weekly/ed_states_final.csv.gz", parse_dates=["date"], index_col="date")
    template, rng, seen = read_week(state[0]), np.random.default_rng(1), Counter()
    for virus in ("covid", "flu", "rsv"):
        path = real_data / f"weekly/{virus}_admissions_final.csv.gz"
        admitted = pd.read_csv(path, parse_dates=["date"], index_col="date")
        tables = {
            code: visits.loc[(visits["region"] == code) & (visits["pathogen"] == virus), [ED]].join(
                admitted.loc[admitted["region"] == code, "admissions"]
            )
            for code in PLACES
        }
        for as_of in DATES:
            whole, *parts = (
                area_on(template.overall, code, virus, tables[code], as_of, rng) for code in PLACES
            )
            week = replace(template, as_of=as_of, regions=parts, total=whole, hospitals={})
            said = {each.topic: each.text for each in headline.statements(week)}
            trend = check_now(said["Texas"], whole, seen)
            check_now(overview.statements([overview.Virus(week, "")], None)[0].text, whole, Counter())
            if "admitted" in said.get("Admissions", ""):
                (dots,) = marks(weekly.weekly_chart(whole, "admissions", -100), c.SPARSE)
                check_report(said["Admissions"], r"[Hh]ospitals admitted (\S+)", dots, trend, seen)
            check_outlook(said["Outlook"], whole, trend, seen)
            if "Peak" in said:
                check_peak(said["Peak"], whole, trend, seen)
            check_regions(said["Regions"], week, seen)
            aloud = " ".join(said.values())
            assert len(aloud.split()) <= 150 and not re.search(r"interval|nan|\d–\d", aloud)
    cases = ("yet True", "record", "regional record", "rise", "fall", "turn up", "turn down", "level off")
    assert all(seen[case] for case in (*cases, *LEVELS, "and then", "passed", "not passed")), seen
