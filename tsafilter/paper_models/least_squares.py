"""Weighted least squares for the time blocks' reductions, the stays and the deaths outside hospital."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from tsafilter.errors import InputError
from tsafilter.paper_models.history import DEATHS, History
from tsafilter.paper_models.rates import alphas
from tsafilter.paper_models.settings import PaperModel, Stays, Weights

_STEP = 1e-6
_ALPHA_BOUNDS = {"alpha_ward": (-0.9, 0.9), "alpha_icu": (-0.9, 1.0), "alpha_death": (-0.9, 10.0)}


def weighted(series: Mapping[str, Any], weights: Weights, with_icu: bool) -> dict[str, Any]:
    """The terms of the objective. Without an ICU census, the whole census stands in for the ward's."""
    terms = {"ward": series["census"] - series["icu_census"] if with_icu else series["census"]}
    factors = {"icu_census": weights.icu * with_icu, "admissions": weights.admissions}
    factors |= dict.fromkeys(DEATHS, weights.deaths)
    return terms | {name: factor * series[name] for name, factor in factors.items() if factor}


def r_squared(observed: pd.Series, fitted: pd.Series) -> float:
    known = observed.dropna()
    if known.nunique() < 2:
        return np.nan
    return float(1 - ((known - fitted[known.index]) ** 2).sum() / ((known - known.mean()) ** 2).sum())


def has_icu(model: PaperModel, observed: pd.DataFrame) -> bool:
    return model.kind != "duque" and bool((observed["census"] - observed["icu_census"]).notna().any())


class _Unknowns:
    """The fitted numbers as a vector. Those on which the data say nothing keep their values."""

    def __init__(self, model: PaperModel, observed: pd.DataFrame) -> None:
        self.model, last = model, observed.index[-1].date()
        seen = observed.notna().any()
        self.entries: dict[tuple[str, int], tuple[float, float, float]] = {
            ("reduction", index): (block.reduction, 0, 1)
            for index, block in enumerate(model.blocks)
            if model.owner(index) == index and block.start <= last
        }
        self.stays = {0: model.stays} | {
            number: variant.stays
            for number, variant in enumerate(model.variants, start=1)
            if variant.stays and (variant.midpoint or min(variant.shares)) < last
        }
        informed = (True, True, seen["deaths_in_hospital"]) if has_icu(model, observed) else (False,) * 3
        for number, stays in self.stays.items():
            for (name, bounds), free in zip(_ALPHA_BOUNDS.items(), informed, strict=True):
                if free and (value := getattr(stays, name)) is not None:
                    self.entries[name, number] = (value, *bounds)
        if model.kind == "arslan" and seen["deaths_out_of_hospital"]:
            self.entries["home_death_share", 0] = (model.home_death_share, 0, 1)

    def model_at(self, vector: np.ndarray) -> PaperModel:
        model, fitted = self.model, dict(zip(self.entries, map(float, vector), strict=True))

        def stays(number: int, given: Stays | None) -> Stays | None:
            own = {name: fitted[name, number] for name in _ALPHA_BOUNDS if (name, number) in fitted}
            return given and given.model_copy(update=own)

        blocks = [
            block.model_copy(
                update={"reduction": fitted.get(("reduction", model.owner(index)), block.reduction)}
            )
            for index, block in enumerate(model.blocks)
        ]
        variants = [
            variant.model_copy(update={"stays": stays(number, variant.stays)})
            for number, variant in enumerate(model.variants, start=1)
        ]
        return model.model_copy(
            update={
                "blocks": tuple(blocks),
                "variants": tuple(variants),
                "stays": stays(0, model.stays),
                "home_death_share": fitted.get(("home_death_share", 0), model.home_death_share),
            }
        )

    def draws(self, vectors: np.ndarray) -> dict[str, np.ndarray]:
        """A path for each row."""
        paths = []
        for model in map(self.model_at, vectors):
            stays = [model.stays, *(variant.stays for variant in model.variants)]
            paths.append(
                {f"alphas_{number}": alphas(own) for number, own in enumerate(stays) if own}
                | {"reductions": np.array([block.reduction for block in model.blocks])}
                | {"home_death_share": np.array(model.home_death_share)}
            )
        return {name: np.stack([path[name] for path in paths], axis=-1) for name in paths[0]}


def fit(history: History, observed: pd.DataFrame, weights: Weights) -> PaperModel:
    """`observed` has the history's days, and NaN where nothing is known. The model's values are the start."""
    unknowns, with_icu = _Unknowns(history.model, observed), has_icu(history.model, observed)
    target = np.concatenate(list(weighted(observed, weights, with_icu).values()))
    known = np.isfinite(target)
    start, low, high = np.array(list(unknowns.entries.values())).T
    if known.sum() <= len(start):
        raise InputError(
            f"There are {known.sum()} counts from {history.dates[0]} to {history.dates[-1]}, too few to fit "
            f"{len(start)} numbers. Give more days, or fewer [[blocks]]."
        )
    latest: dict[bytes, np.ndarray] = {}

    def runs(vector: np.ndarray) -> np.ndarray:
        """The point and its finite differences as paths of one run, which costs no more than one path."""
        if vector.tobytes() not in latest:
            vectors = vector + _STEP * np.eye(len(vector) + 1, len(vector), -1)
            series = history.mean_run(unknowns.draws(vectors), len(vectors))[1]
            latest.clear()
            latest[vector.tobytes()] = np.concatenate(list(weighted(series, weights, with_icu).values()))[
                known
            ]
        return latest[vector.tobytes()]

    solution = least_squares(
        lambda vector: runs(vector)[:, 0] - target[known],
        np.clip(start, low + _STEP, high - _STEP),
        lambda vector: (runs(vector)[:, 1:] - runs(vector)[:, :1]) / _STEP,
        (low, high),
        x_scale="jac",
        ftol=1e-5,
        max_nfev=200,
    )
    return unknowns.model_at(solution.x)
