"""States and Health Service Areas: their names, and what lies inside what."""

import pytest

from tests.inputs.forms import region
from tsafilter.inputs import load_region, shipped_regions
from tsafilter.inputs.places import fips_of, named_regions, overlap, state_of
from tsafilter.runs.total import disjoint


@pytest.mark.parametrize(
    ("label", "code"),
    [
        ("CO", "CO"),
        ("colorado", "CO"),
        ("08", "CO"),
        ("8", "CO"),
        ("Washington", "WA"),
        ("Washington, D.C.", "DC"),
        ("72", "PR"),
        ("USA", "US"),
        ("HSA 408", "hsa-408"),
        ("Harris (Houston), TX - Fort Bend, TX", "hsa-408"),
        ("Galveston", "R"),
    ],
)
def test_a_place_is_known_by_code_name_and_fips(label, code):
    assert load_region(label).code == code


def test_groups():
    assert [len(named_regions(group)) for group in ("tsas", "hsas", "States", "tsas,O,US")] == [
        22,
        61,
        52,
        23,
    ]
    assert shipped_regions()["TX"] in named_regions("states")


@pytest.mark.parametrize("group", ["hsas", "phrs"])
def test_the_areas_partition_texas(group):
    texas, areas = load_region("TX"), named_regions(group)
    assert sorted(fips for area in areas for fips in area.counties) == list(texas.counties)
    assert sum(sum(area.population) for area in areas) == sum(texas.population)


def test_each_public_health_region_holds_its_head_office():
    seats = {"1": "48303", "2/3": "48439", "4/5N": "48423", "6/5S": "48201", "7": "48027", "8": "48029"}
    for number, county in (seats | {"9/10": "48141", "11": "48061"}).items():
        assert county in load_region(f"PHR {number}").counties
    assert load_region("Public Health Region 6/5S").code == "phr-6-5S"


def test_the_states_partition_the_nation():
    people = sum(sum(state.population) for state in named_regions("states") if state.code != "PR")
    assert people == pytest.approx(sum(load_region("US").population), rel=0.005)  # Texas is of 2019


def test_states_and_their_parts():
    denver, los_angeles = region("denver", counties=["08031"]), region("LA", counties=["06037"])
    places = [*named_regions("O,hsa-408,TX,CO,US"), denver, los_angeles, region("NM"), region("x")]
    parents = [state and state.code for state in map(state_of, places)]
    assert parents == ["TX", "TX", None, None, None, "CO", "CA", None, None]
    assert list(map(fips_of, places)) == [None, None, "48", "08", "US", None, None, "35", None]
    assert overlap(denver, load_region("CO")) and overlap(load_region("US"), denver)
    assert not overlap(denver, load_region("TX")) and not overlap(region("x"), load_region("US"))


def test_a_total_counts_no_one_twice():
    assert disjoint(named_regions("TX,US,UT,hsa-408")) == ["US"]
    assert disjoint(named_regions("TX,UT,hsa-408")) == ["TX", "UT"]
    assert disjoint(named_regions("O,Q,TX")) == ["TX"]
    assert disjoint(named_regions("tsas,TX")) == list("ABCDEFGHIJKLMNOPQRSTUV")
    assert "US" not in disjoint(named_regions("states,US"))
    assert disjoint(named_regions("O,Q,austin,CO")) == ["O", "Q", "CO"]
