"""The regions that a run learns from are those of the data, whichever were chosen."""

import pandas as pd
import pytest

from tsafilter.inputs import Region, load_region
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.read import gather

WEEKS = pd.date_range(end="2025-01-11", periods=8, freq="7D")
COUNTS = {"TX": 900, "CO": 200, "NM": 80, "O": 70, "Q": 210, "hsa-408": 190, "austin": 60}


@pytest.fixture
def table():
    return pd.concat(
        pd.DataFrame({"date": WEEKS, "region": code, "admissions": range(count, count + 8), "period_days": 7})
        for code, count in COUNTS.items()
    ).reset_index(drop=True)


def gathered(data, regions):
    return gather(data, None, regions, None, Options(pathogen="flu"))


def codes(regions):
    return sorted(region.code for region in regions)


@pytest.mark.parametrize("regions", ["O", "O,Q", "tsas", "O,CO,hsa-408", None])
def test_peers_do_not_depend_on_the_choice(table, regions):
    found = gathered(table, regions)
    assert codes(found.peers_of(load_region("O"))) == ["O", "Q"]
    assert codes(found.peers_of(load_region("NM"))) == ["CO", "NM", "TX"]
    for code in ("Q", "NM"):
        assert found.of(load_region(code)).table["admissions"].iloc[0] == COUNTS[code]


def test_a_region_of_no_kind_stands_alone(table):
    assert codes(gathered(table, "austin,O").peers_of(load_region("austin"))) == ["austin"]
    own = Region(code="O", name="Elsewhere", population=(9000,) * 5, high_risk=(0.1,) * 5)
    found = gathered(table, [own, "Q"])
    assert found.peers_of(own) == [own]
    assert codes(found.peers_of(load_region("Q"))) == ["Q"]


def test_peers_are_cut_at_the_date(table):
    known = gathered(table[(table["region"] != "NM") | (table["date"] > WEEKS[4])], "CO").known_on(WEEKS[3])
    assert codes(known.peers) == ["CO", "TX"]
    assert known.of(load_region("TX")).table["date"].max() == WEEKS[3]


def test_a_fault_elsewhere_costs_only_that_region(table):
    faulty = table.astype({"admissions": object})
    faulty.loc[faulty.index[faulty["region"] == "NM"][2], "admissions"] = "eighty"
    found = gathered(faulty, "CO")
    assert codes(found.peers) == ["CO", "TX"]
    assert found.findings == gathered(table, "CO").findings


def test_a_table_without_places_is_of_the_chosen_region_alone(table):
    census = pd.DataFrame({"date": WEEKS, "census": range(300, 308)})
    found = gathered([table, census], "CO")
    assert found.of(load_region("CO")).table["census"].notna().all()
    assert codes(found.peers) == ["CO", "NM", "TX"]
    assert found.of(load_region("NM")).table["census"].isna().all()
