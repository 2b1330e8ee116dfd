"""Words follow the stated bands of probability."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.report.pages import copied, headline, markup, set_summary, words
from tsafilter.charts import wording


@pytest.mark.parametrize(
    ("p_decline", "lead", "chance"),
    [
        (0.0, "COVID-19 is very likely growing", ">99%"),
        (0.104, "COVID-19 is very likely growing", "90%"),
        (0.106, "COVID-19 is likely growing", "89%"),
        (0.25, "COVID-19 is likely growing", "75%"),
        (0.26, "It is unclear", "74%"),
        (0.74, "It is unclear", "26%"),
        (0.75, "COVID-19 is likely declining", "25%"),
        (0.89, "COVID-19 is likely declining", "11%"),
        (0.9, "COVID-19 is very likely declining", "10%"),
        (1.0, "COVID-19 is very likely declining", "<1%"),
    ],
)
def test_the_trend_follows_the_chance_and_not_the_median(single, tmp_path, p_decline, lead, chance):
    run = copied(single, tmp_path)
    set_summary(run, p_decline={"O": p_decline}, rt={"O": 1.5})
    assert headline(run)["Austin"].startswith(lead)
    assert f"the chance of growth is {chance}." in words(run, "region-1")


@settings(derandomize=True)
@given(st.floats(0, 1), st.sampled_from([wording.GROWTH, wording.RISK]))
def test_every_chance_lies_in_the_span_that_its_word_states(chance, grades):
    percent = wording.whole_percent(chance)
    span = wording.graded(percent, grades).span
    bounds = [int(number) for number in re.findall(r"\d+", span)]
    if span.startswith("under"):
        assert percent < bounds[0]
    else:
        assert (0 if "less" in span else bounds[0]) <= percent <= (100 if "more" in span else bounds[-1])


def test_regions_are_named_by_falling_chance(first, tmp_path):
    run = copied(first, tmp_path)
    set_summary(
        run,
        p_decline={"O": 0.25, "Q": 0.26, "T": 0.02},
        p_exceed_icu={"O": 0.24, "Q": 0.25, "T": 1.0},
        p_exceed_beds={"O": 0, "Q": 0, "T": 0.24},
        icu_beds={"O": 1, "Q": 9999, "T": 9999},
    )
    said = headline(run)
    assert list(said) == ["All regions", "Patients", "Outlook", "Regions", "Capacity"]
    assert said["Regions"] == "Infections are likely growing in 2 of 3 regions: Laredo and Austin."
    assert said["Capacity"] == (
        "2 of 3 regions have a 25% chance or more of exceeding ICU capacity by Jun 23: Laredo and "
        "Houston. For hospital beds, the chance is that high in no region. "
        "Already at ICU capacity: Austin."
    )
    assert "Very likely growing: T. Likely growing: O. Trend unclear: Q." in markup(run, "overview")
    assert "Very high: T. Elevated: Q. Moderate: O." in markup(run, "overview")


def test_an_unknown_risk_is_not_called_low(first, tmp_path):
    run = copied(first, tmp_path)
    set_summary(run, p_exceed_icu={"O": 0, "Q": None, "T": 0}, p_exceed_beds=dict.fromkeys("OQT"))
    said = headline(run)["Capacity"]
    assert "The risk for ICU capacity is unknown in Houston." in said
    assert said.endswith("The risk for hospital bed capacity is unknown.")
    assert "No estimate: Q." in markup(run, "overview")


def test_an_update_says_what_changed(updated, tmp_path):
    run = copied(updated, tmp_path)
    before = {"all": 0.6, "O": 0.1, "Q": 0.5, "T": 0.5}
    set_summary(run, "previous/summary.csv", p_decline=before, p_exceed_icu={"O": 0.1, "Q": 0.9, "T": 0.9})
    now = {"all": 0.2, "O": 0.5, "Q": 0.1, "T": 0.6}
    set_summary(run, p_decline=now, p_exceed_icu={"O": 0.3, "Q": 0.9, "T": 0.1})
    assert headline(run)["Since Jun 2"].endswith(
        "The trend went from unclear to likely growing. "
        "Newly at ICU risk: Austin. No longer at ICU risk: Laredo."
    )
    set_summary(run, p_decline={"all": 0.56})
    assert "The trend went" not in headline(run)["Since Jun 2"]
