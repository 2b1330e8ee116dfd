"""The page in headless Chromium."""

import os
import re
import shutil
from dataclasses import replace
from types import SimpleNamespace
from xml.etree import ElementTree

import pandas as pd
import pytest

from tests.report.pages import HOSTILE, HOSTILE_CODE, copied, set_summary
from tsafilter.inputs.places import named_regions
from tsafilter.report.load import Together
from tsafilter.report.overview import Virus
from tsafilter.report.page import template
from tsafilter.report.reading import read_week

RUNS = ["updated", "troubled", "single", "unmapped", "weekly", "all_failed", "tied", "briefing"]
UNFOLD = "document.querySelectorAll('details').forEach((each) => (each.open = true))"
CROWDED_TICKS = """() => [...document.querySelectorAll('.chart g[text-anchor]')].filter((axis) => {
  const boxes = [...axis.children].map((label) => label.getBoundingClientRect());
  return boxes.some((a, i) => boxes.slice(i + 1).some(
    (b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom));
}).map((axis) => axis.textContent)"""


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    path = os.environ.get("TSAFILTER_BROWSER") or next(found, None)
    if path is None:
        pytest.skip("no Chromium: put one on the PATH, or name it in TSAFILTER_BROWSER")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        )


@pytest.fixture
def visit(browser):
    """Opens a run's page. It fails the test on any console message, script error or request."""
    contexts, complaints = [], []

    def opened(run, width=1280, **options):
        address = (run.folder / "report.html").as_uri()
        contexts.append(
            browser.new_context(viewport={"width": width, "height": 800}, offline=True, **options)
        )
        page = contexts[-1].new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: request.url == address or complaints.append(request.url))
        page.goto(address)
        return page

    yield opened
    for context in contexts:
        context.close()
    assert complaints == []


def order(page):
    return page.eval_on_selector_all(".summary tbody tr", "rows => rows.map((row) => row.dataset.region)")


@pytest.mark.parametrize("name", RUNS)
def test_the_page_is_whole_and_fits_every_screen(name, request, visit):
    page = visit(run := request.getfixturevalue(name))
    page.evaluate(UNFOLD)

    links = set(page.eval_on_selector_all("a", "all => all.map((a) => a.getAttribute('href'))"))
    ids = page.eval_on_selector_all("[id]", "all => all.map((each) => '#' + each.id)")
    assert all(link in ids or (run.folder / link).is_file() for link in links)
    assert len(ids) == len(set(ids))
    undescribed = "svg:not([aria-hidden], [role=img][aria-label*='.'], svg svg)"
    assert page.locator(undescribed).count() == 0
    assert not re.search(r"\b(nan|None|inf)\b", page.inner_text("main"))
    for width in (390, 870, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(CROWDED_TICKS) == []


def test_the_first_screen_holds_the_sentences_and_the_maps(updated, visit):
    page = visit(updated)
    boxes = [each.bounding_box() for each in page.locator(".headline dd, .map").all()]
    assert len(boxes) == 8
    assert max(box["y"] + box["height"] for box in boxes) <= 800


@pytest.mark.parametrize("width", [1280, 390])
def test_sorting_is_by_value_and_keeps_the_total_first_and_unknowns_last(troubled, tmp_path, visit, width):
    run = copied(troubled, tmp_path)
    set_summary(
        run,
        prevalence_per_1000={"O": 9.0, "Q": 100.0, "T": 20.0},
        p_exceed_icu={"O": 0.0, "Q": None, "T": 0.3},
    )
    page = visit(run, width)
    for heading, expected, direction in [
        ("Infected now", "QTOM", "descending"),
        ("Infected now", "OTQM", "ascending"),
        ("Chance over ICU", "TOMQ", "descending"),
        ("Chance over ICU", "OTMQ", "ascending"),
        ("Region", "OQTM", "ascending"),
        ("Region", "MTQO", "descending"),
    ]:
        page.get_by_role("button", name=heading).press("Enter")
        assert order(page) == ["all", *expected]
        assert page.locator("[aria-sort]").get_attribute("aria-sort") == direction


@pytest.mark.parametrize("name", ["updated", "troubled"])
def test_the_numbers_equal_summary_csv_even_with_scripts_off(name, request, visit):
    run = request.getfixturevalue(name)
    page = visit(run, java_script_enabled=False)
    summary = pd.read_csv(run.folder / "summary.csv", index_col="region")
    assert sorted(order(page)) == sorted(summary.index)

    for code, row in summary.query("status != 'failed'").iterrows():
        cells = page.eval_on_selector_all(
            f"tr[data-region={code}] td", "all => all.map((cell) => [cell.dataset.column, cell.innerText])"
        )
        text = dict(cells)
        shown = {key: [float(n) for n in re.findall(r"[\d.]+", cell.replace(",", ""))] for key, cell in cells}
        for column, scale, step in [
            ("rt", 1, 0.01),
            ("prevalence_per_1000", 1, 0.1),
            ("cumulative_incidence", 100, 0.1),
        ]:
            expected = [scale * row[column + end] for end in ("", "_lo", "_hi")]
            assert shown[column] == pytest.approx(expected, abs=0.501 * step)
        row["p_growth"] = 1 - row["p_decline"]
        for column in ("p_growth", "p_decline", "p_exceed_beds", "p_exceed_icu"):
            if pd.isna(row[column]):
                assert text[column] == "–"
            else:
                assert shown[column] == pytest.approx([min(max(100 * row[column], 1), 99)], abs=0.501)
        for column, capacity in (("census", "beds"), ("icu_census", "icu_beds")):
            assert shown[column][1:] == row[[capacity]].dropna().tolist()


def test_hostile_names_stay_text(unmapped, visit):
    page = visit(unmapped)
    assert page.evaluate("window.hit") is None
    assert page.locator("img, i").count() == 0
    assert page.locator("script").count() == 1
    assert HOSTILE_CODE in order(page)
    for place in (".summary", "#rt", "#regions"):
        assert HOSTILE in page.locator(f"{place} a").all_text_contents()
    slide = ElementTree.parse(unmapped.folder / "figures" / "rt.svg")
    assert not [each for each in slide.iter() if each.tag.endswith(("script", "img"))]
    assert any(each.text.startswith(HOSTILE[:30]) for each in slide.iterfind(".//{*}text") if each.text)


def test_a_region_on_the_map_leads_to_its_section(updated, visit):
    page = visit(updated)
    letter = page.locator(".map text", has_text="Q").first.bounding_box()
    page.mouse.click(letter["x"] + letter["width"] / 2, letter["y"] + letter["height"] / 2)
    assert page.locator(":target h3").inner_text().startswith("Houston (Q)")


def test_the_overview_of_22_regions_and_three_viruses_prints_on_one_page(briefing, tmp_path, visit):
    runs = [briefing.flu, briefing.rsv, briefing.flu]
    weeks = [read_week(run) for run in runs]
    load = Together(runs, weeks).loads["hsa-425"]
    for at, week in enumerate(weeks):
        (area,) = week.regions
        regions = [
            replace(
                area,
                row=area.row | {"region": tsa.code, "name": tsa.name},
                details=area.details | {"definition": tsa.model_dump()},
            )
            for tsa in named_regions("tsas")
        ]
        weeks[at] = replace(week, regions=regions)
    together = Together(runs, weeks)
    vars(together)["loads"] = {area.code: load for area in weeks[0].areas}
    viruses = [Virus(week, "") for week in weeks]
    text = template("overview.html").render(viruses=viruses, together=together, staged=None)
    (tmp_path / "report.html").write_text(text, encoding="utf-8")
    page = visit(SimpleNamespace(folder=tmp_path))
    assert page.locator(".map, .ages, .beds").count() == 5 and len(order(page)) == 23
    for paper in ("Letter", "A4"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1


def test_it_prints_a_page_a_region(updated, visit):
    pages = len(re.findall(rb"/Type /Page\b", visit(updated).pdf(format="Letter")))
    # The total and three regions, the forecasts' record, the methods, and at most four before them.
    assert 4 + 2 + 2 <= pages <= 4 + 2 + 4
