"""Regions, with their counties, populations and shares at high risk."""

from tsafilter.inputs.places.names import RegionNames, load_region, named_regions
from tsafilter.inputs.places.nesting import fips_of, kind_of, overlap, state_of
from tsafilter.inputs.places.shipped import known_regions
