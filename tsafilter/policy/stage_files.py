"""Dated stages: a history, or a course to impose. A stage holds from its date until the next row's."""

import datetime
from pathlib import Path

from tsafilter.errors import InputError
from tsafilter.inputs import Region
from tsafilter.inputs.surveillance.covariates import read_worded_schedule
from tsafilter.inputs.tables.text import key

_HEADINGS = ("stagename", "stage", "alertstage", "alertlevel")
Changes = dict[datetime.date, int]
"""In order of date, each with the number of the stage that begins; 0 is the most relaxed."""


def changes_only(stages: Changes) -> Changes:
    rows = sorted(stages.items())
    return dict(
        row for before, row in zip([None, *rows], rows, strict=False) if not before or before[1] != row[1]
    )


def stage_on(changes: Changes, date: datetime.date) -> tuple[datetime.date, int] | None:
    """When the stage in force on that date began, and its number."""
    return max((row for row in changes.items() if row[0] <= date), default=None)


def read_stages(path: Path, names: list[str], region: Region | str | None) -> Changes:
    """From a table of `date`, `stage` and perhaps `region`. Empty if it lists only other regions.

    A stage is given by its name or its number.
    """
    numbers = {name: number for number, name in enumerate(names)}
    table = read_worded_schedule(path, [region] if isinstance(region, Region) else [], numbers)
    if (column := next((name for text in _HEADINGS for name in table if key(name) == text), None)) is None:
        raise InputError(f"{path.name} has no column stage. It needs date and stage; 0 is the most relaxed.")
    if "region" in table and (region is not None or table["region"].nunique() > 1):
        table = table[table["region"] == (region.code if isinstance(region, Region) else region)]
    stages = table.set_index("date")[column].dropna()
    if len(wrong := stages[~stages.isin(range(len(names)))]):
        raise InputError(
            f"{path.name}: stage is {wrong.iloc[0]:g} on {wrong.index[0]:%Y-%m-%d}. Give a whole number from "
            f"0 ({names[0]}) to {len(names) - 1} ({names[-1]}), or list other [[stages]] in --config."
        )
    return changes_only(dict(zip(stages.index.date, stages.astype(int).tolist(), strict=True)))
