"""Reading what an analyst hands over: hospital counts, mobility, schedules, regions and settings."""

from tsafilter.findings import Finding, summarise_findings
from tsafilter.inputs.places import load_region
from tsafilter.inputs.places.regions import TSA_CODES, Region
from tsafilter.inputs.places.shipped import shipped_regions
from tsafilter.inputs.surveillance.covariates import MobilityData, read_mobility, read_schedule
from tsafilter.inputs.surveillance.hospital import HospitalData, read_hospital_data
from tsafilter.inputs.tables.dates import parse_date
from tsafilter.inputs.toml import read_toml, validated

__all__ = [
    "TSA_CODES",
    "Finding",
    "HospitalData",
    "MobilityData",
    "Region",
    "load_region",
    "parse_date",
    "read_hospital_data",
    "read_mobility",
    "read_schedule",
    "read_toml",
    "shipped_regions",
    "summarise_findings",
    "validated",
]
