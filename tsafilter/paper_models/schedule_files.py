"""Reading the files that settings name, so that the settings then stand alone."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from tsafilter.errors import InputError
from tsafilter.inputs import read_schedule
from tsafilter.inputs.tables.text import key
from tsafilter.paper_models.settings import Doses, Vaccination, Variant

DOSE_COLUMNS = tuple(
    f"age_{age}_{risk}" for age in ("0_4", "5_17", "18_49", "50_64", "65_plus") for risk in ("low", "high")
)


def read_columns(path: Path, names: Sequence[str] | None, most: float = float("inf")) -> pd.DataFrame:
    """The named columns by date or, without names, the only one."""
    table = read_schedule(path).set_index("date")
    if "region" in table and table.pop("region").nunique() > 1:
        raise InputError(f"{path.name} has several regions. Keep the rows of one.")
    if names is None:
        if table.shape[1] != 1:
            raise InputError(f"{path.name} has {table.shape[1]} columns of numbers. Keep the date and one.")
    else:
        found = {key(column): column for column in table.columns}
        if missing := [name for name in names if key(name) not in found]:
            raise InputError(f"{path.name} has no column {missing[0]}. It needs date, {', '.join(names)}.")
        table = table[[found[key(name)] for name in names]].set_axis(names, axis=1)
    for name, column in table.items():
        if len(wrong := column[(column < 0) | (column > most)]):
            cure = "Give a share from 0 to 1." if most == 1 else "Give a count of 0 or more."
            raise InputError(f"{path.name}: {name} is {wrong.iloc[0]:g} on {wrong.index[0]:%Y-%m-%d}. {cure}")
    return table


def _doses(path: Path) -> Doses:
    table = read_columns(path, DOSE_COLUMNS).fillna(0)
    return dict(zip(table.index.date, map(tuple, table.to_numpy().tolist()), strict=True))


def with_doses(plan: Vaccination, folder: Path) -> Vaccination:
    update: dict[str, Doses | None] = {}
    for name in ("first_doses", "boosters"):
        if path := getattr(plan, f"{name}_file"):
            update |= {name: _doses(folder / path), f"{name}_file": None}
    return plan.model_copy(update=update)


def with_shares(variants: Sequence[Variant], folder: Path) -> tuple[Variant, ...]:
    def loaded(variant: Variant) -> Variant:
        if variant.file is None:
            return variant
        shares = read_columns(folder / variant.file, None, most=1).iloc[:, 0].dropna()
        listed = dict(zip(shares.index.date, shares.tolist(), strict=True))
        return variant.model_copy(update={"file": None, "shares": listed})

    return tuple(map(loaded, variants))
