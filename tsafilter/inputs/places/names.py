"""Finding regions by code, name, FIPS code, group or file."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from tsafilter.errors import InputError
from tsafilter.inputs.places.nesting import fips_of
from tsafilter.inputs.places.regions import NATION_CODE, TSA_CODES, Region
from tsafilter.inputs.places.shipped import hsas, known_regions, phrs, states, tsas
from tsafilter.inputs.tables.text import key, nearest, quoted
from tsafilter.inputs.toml import read_toml

RegionNames = str | Region | Sequence[Any] | None
GROUPS: dict[str, Callable[[], Sequence[Region]]] = {
    "tsas": tsas,
    "hsas": hsas,
    "phrs": phrs,
    "states": states,
}


def named_regions(names: RegionNames) -> list[Region]:
    """The regions of a list, or of text with commas between codes, names, files and `GROUPS`."""
    if isinstance(names, str):
        names = [name.strip() for name in names.split(",") if name.strip()]
    several = names if isinstance(names, Sequence) else [] if names is None else [names]
    regions: dict[str, Region] = {}
    for name in several:
        group = GROUPS.get(name.strip().lower()) if isinstance(name, str) else None
        for region in group() if group else [name if isinstance(name, Region) else load_region(name)]:
            if regions.setdefault(region.code.casefold(), region) != region:
                raise InputError(
                    f"--regions names two different regions with the code {region.code!r}. Change one code."
                )
    return list(regions.values())


def load_region(code_name_or_path: str | os.PathLike[str]) -> Region:
    """A shipped region by its code or name, or the region in a TOML file.

    Examples:
        >>> tsafilter.load_region("Lubbock").code
        'B'
    """
    label = os.fspath(code_name_or_path).strip()
    if label.lower().endswith(".toml") or not isinstance(code_name_or_path, str):
        return read_toml(label, Region)
    shipped = known_regions()
    if label in shipped:
        return shipped[label]
    matches = regions_called(label, shipped.values())
    if len(matches) > 1:
        raise InputError(f"Region {quoted(label)} could be {either(matches)}. Give the code.")
    if matches:
        return matches[0]
    if len(label) < 255 and Path(label).is_file():
        return read_toml(label, Region)
    raise InputError(
        f"Region {quoted(label)} is not known.{suggest_region(label, shipped.values())} "
        "`tsafilter region` lists the codes; for another place, give its .toml file."
    )


def regions_called(label: str, regions: Iterable[Region]) -> list[Region]:
    """The regions that a label can mean, whatever its case, spaces and punctuation."""
    return finder(regions)(label)


def finder(regions: Iterable[Region]) -> Callable[[str], list[Region]]:
    """`regions_called`, for many labels."""
    by_key: dict[str, list[Region]] = {}
    for region in regions:
        for label_key in _label_keys(region):
            by_key.setdefault(label_key, []).append(region)
    return lambda label: by_key.get(_label_key(label), [])


def _label_key(label: str) -> str:
    """Ordinary punctuation does not count. Other symbols do, so that <b> is not B."""
    symbols = re.sub(r"[\w\s\u0300-\u036f.,:;/()'’\"&*†#–—-]", "", unicodedata.normalize("NFKC", label))
    return key(re.sub(r"(?i)\bft\b", "fort", label)) + symbols or label


@cache
def _label_keys(region: Region) -> frozenset[str]:
    code, name = region.code, region.name
    labels = [code, name, f"{code} {name}", f"{name} {code}"]
    if code in TSA_CODES:
        prefixes = ("TSA", "Trauma Service Area", "Region", "RAC")
        labels += [f"{prefix} {rest}" for prefix in prefixes for rest in (code, f"{code} {name}")]
        labels += [f"{name} TSA {code}", f"{name} TSA"]
    if code.startswith("phr-"):
        labels.append(code.replace("phr", "Public Health Region"))
    if code == NATION_CODE:
        labels += ["USA", "United States of America"]
    elif fips := fips_of(region):
        labels += [fips, fips.lstrip("0"), f"US-{code}", known_regions()[code].name]
    if code == "DC":
        labels.append("Washington DC")
    return frozenset(map(_label_key, labels))


def either(regions: Iterable[Region]) -> str:
    return " or ".join(f"{region.code} ({_full_name(region)})" for region in regions)


def _full_name(region: Region) -> str:
    return f"the {region.name} Trauma Service Area" if region.code in TSA_CODES else region.name


def suggest_region(label: str, regions: Iterable[Region]) -> str:
    by_label = {text: region for region in regions for text in (region.code, region.name)}
    close = nearest(label.replace("0", "O"), by_label)
    return f" Did you mean {by_label[close].code} ({by_label[close].name})?" if close else ""
