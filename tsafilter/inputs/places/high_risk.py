"""The share of each age group at high risk: by default, from a table, or from prevalences.

The method for prevalences follows the appendix of Lachmann et al. (2020); docs/regions.md has the formulas.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from tsafilter.errors import InputError
from tsafilter.findings import listed
from tsafilter.inputs.places.age_tables import AGE_KEYS, read_lookup
from tsafilter.inputs.places.names import regions_called
from tsafilter.inputs.places.regions import AGE_GROUPS, FormatVersion, Region
from tsafilter.schema import Settings

Percent = Annotated[float, Field(ge=0, le=100)]
Rate = Annotated[float, Field(ge=0, le=1000)]
Months = Annotated[float, Field(ge=0, le=10)]


class LocalAdults(Settings):
    """Crude prevalence among all adults of the place."""

    cancer: Percent
    kidney_disease: Percent
    copd: Percent
    heart_disease: Percent
    stroke: Percent
    asthma: Percent
    diabetes: Percent
    obesity: Percent

    @model_validator(mode="after")
    def _are_percentages(self) -> LocalAdults:
        if 0 < max(self.model_dump().values()) < 1:
            raise ValueError("all values are below 1, but they must be percentages: write 9.5, not 0.095")
        return self


class NationalAdults(Settings):
    """Lists are for ages 18-49, 50-64 and 65+."""

    one_condition: tuple[Percent, Percent, Percent]
    several_conditions: tuple[Percent, Percent, Percent]
    hiv: tuple[Percent, Percent, Percent]
    asthma: Annotated[float, Field(gt=0, le=100)]
    morbid_among_obese: Percent
    conditions_if_several: Annotated[float, Field(ge=2, le=7)] = 2.0
    morbid_with_condition: Percent = 51.2

    @model_validator(mode="after")
    def _are_possible(self) -> NationalAdults:
        any_condition = np.add(self.one_condition, self.several_conditions)
        if not ((any_condition > 0) & (any_condition <= 100)).all():
            raise ValueError("one_condition plus several_conditions must be above 0 and at most 100")
        return self


class NationalChildren(Settings):
    """Lists are for ages 0-4 and 5-17."""

    asthma: tuple[Percent, Percent]
    diabetes: tuple[Percent, Percent]
    cancer: tuple[Percent, Percent]
    hiv: tuple[Percent, Percent]
    morbid_obesity_ratio: tuple[Annotated[float, Field(ge=0)], Annotated[float, Field(ge=0)]]
    morbid_with_condition: Percent = 25.0


class Pregnancy(Settings):
    """Yearly events per 1,000 women of ages 5-17 and 18-49."""

    births: tuple[Rate, Rate]
    abortions: tuple[Rate, Rate]
    fetal_losses: tuple[Rate, Rate]
    months: tuple[Months, Months, Months] = (9.0, 2.0, 3.0)
    women: Percent = 50.0


class Prevalences(Settings):
    format_version: FormatVersion = 1
    local_adults: LocalAdults
    national_adults: NationalAdults
    national_children: NationalChildren
    pregnancy: Pregnancy


def shares_from_prevalences(inputs: Prevalences, population: Sequence[int], file: str) -> tuple[float, ...]:
    if not sum(population[2:]):
        raise InputError("The region has no adults, so their prevalences cannot be spread over ages.")
    morbid = inputs.local_adults.obesity / 100 * inputs.national_adults.morbid_among_obese / 100
    shares = np.concatenate([_children(inputs, morbid), _adults(inputs, morbid, np.array(population[2:]))])
    pregnancy = inputs.pregnancy
    events = np.array([pregnancy.births, pregnancy.abortions, pregnancy.fetal_losses]) / 1000
    pregnant = np.array(pregnancy.months) / 12 @ events * pregnancy.women / 100
    shares[1:3] += (1 - shares[1:3]) * pregnant
    if shares.max() > 1:
        raise InputError(
            f"{file}: these prevalences put more than everyone aged {AGE_GROUPS[shares.argmax()]} at high "
            "risk. Check them, and conditions_if_several."
        )
    return tuple(shares.round(6).tolist())


def _adults(inputs: Prevalences, morbid: float, people: np.ndarray) -> np.ndarray:
    national = inputs.national_adults
    conditions_per_adult = sum(inputs.local_adults.model_dump(exclude={"obesity"}).values()) / 100
    one, several = np.array([national.one_condition, national.several_conditions]) / 100
    national_conditions = np.average(one + national.conditions_if_several * several, weights=people)
    chronic = (one + several) * conditions_per_adult / national_conditions
    with_hiv = chronic + (1 - chronic) * np.array(national.hiv) / 100
    return with_hiv + morbid * (1 - national.morbid_with_condition / 100)


def _children(inputs: Prevalences, adult_morbid: float) -> np.ndarray:
    children = inputs.national_children
    asthma = np.array(children.asthma) * inputs.local_adults.asthma / inputs.national_adults.asthma
    chronic = (asthma + children.diabetes + children.cancer + children.hiv) / 100
    morbid = adult_morbid * np.array(children.morbid_obesity_ratio)
    return chronic + morbid * (1 - children.morbid_with_condition / 100)


def shares_from_table(path: str | os.PathLike[str], regions: Sequence[Region]) -> tuple[float, ...]:
    """The row of the first of `regions` that has one. A table without a region column has a single row."""
    needs = "age_0_4, age_5_17, age_18_49, age_50_64 and age_65_plus"
    table = read_lookup(path, lambda headings: AGE_KEYS if set(AGE_KEYS) <= set(headings) else None, needs)
    if column := table.first_of("region", "tsa", "code"):
        labels = table.texts(column)
        rows = (np.array([bool(regions_called(text, [region])) for text in labels]) for region in regions)
        chosen = next((found for found in rows if found.any()), None)
        if chosen is None:
            raise InputError(
                f"{table.grid.name} has no row for {regions[0].code}. It has {listed(labels)}. Add the row."
            )
        table = table.take(chosen)
    shares = table.numbers(AGE_KEYS, whole=False)
    for name, values in zip(AGE_KEYS, shares.T, strict=True):
        table.cells(name).refuse((values < 0) | (values > 1), "is not a share. Write 0.165 or 16.5%.")
        table.cells(name).refuse(
            values != values[0], "is in a second, different row for the region. Keep one."
        )
    return tuple(shares[0].round(9).tolist())
