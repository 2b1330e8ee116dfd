"""Cells that hold more, or less, than a plain value."""

import pytest

from tests.inputs.forms import kinds
from tsafilter import InputError, OwnSignal
from tsafilter.inputs.hub_forecasts import read_hub_forecasts
from tsafilter.inputs.pathogen_files import load_pathogen
from tsafilter.inputs.places import named_regions
from tsafilter.policy.stage_files import read_stages


@pytest.mark.parametrize(("label", "said"), [("<b>CO</b>", True), ("CO\tmore", True), ("Region 8", False)])
def test_a_national_file_loses_no_row_to_a_damaged_label_in_silence(read, label, said):
    text = "weekendingdate,jurisdiction,totalconfflunewadm\n2024-01-06,CO,5\n2024-01-13,CO,4\n"
    text += f"2024-01-20,{label},7"
    assert ("unknown-region" in kinds(read(text, regions=named_regions("CO")))) == said


@pytest.mark.parametrize(
    ("cell", "value"),
    [("900.5 copies/mL", 900.5), ("900.5 mL", 900.5), ("<0.5", -1), ("<LOD", -1), ("900.5 copies/L", None)],
)
def test_a_laboratorys_units_and_limits_do_not_cost_the_column(read, cell, value):
    text = f"date,region,admissions,copies per mL\n2024-01-08,O,20,{cell}\n2024-01-09,O,15,70"
    table = read(text, signals=[OwnSignal(name="water", headings=["copies per mL"])]).table
    assert (table["water"].fillna(-1).tolist()[0] if "water" in table else None) == value


def test_refusals_name_what_is_lacking(save, refusal):
    assert "no values under its header" in refusal("geo_value,signal,time_value,value\n")
    with pytest.raises(InputError, match="or of blue, red"):
        read_stages(save("date,region\n2021-01-04,O\n"), ["blue", "red"], None)
    header = "reference_date,target,target_end_date,location,output_type,output_type_id,value"
    with pytest.raises(InputError, match="row 2, column 'target'"):
        read_hub_forecasts(save(f"{header}\n2024-01-13,,2024-01-13,08,quantile,0.5,9\n"), {"08": "CO"})


def test_a_pathogens_code_may_be_in_capitals(save):
    assert load_pathogen(save('name = "Metapneumovirus"\ncode = "hMPV"', "own.toml")).code == "hmpv"
