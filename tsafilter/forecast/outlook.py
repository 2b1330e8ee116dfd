"""The draws that every table is made from, for one region or for a sum of regions."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tsafilter.engine import generator
from tsafilter.forecast.capacity import chance_of_exceeding
from tsafilter.forecast.dependence import heights
from tsafilter.forecast.icu import with_shares_of
from tsafilter.forecast.season import Season
from tsafilter.forecast.weekly import HORIZONS, hub_target, reference_date, week_ends
from tsafilter.inference.state_space import State, select
from tsafilter.models.ascertainment import more_infected, more_infections, scaled
from tsafilter.signals import PRIMARY, SIGNALS

HUB_QUANTILES = np.round([0.01, 0.025, *np.arange(0.05, 0.951, 0.05), 0.975, 0.99], 3)
HUB_COLUMNS = [
    *("reference_date", "target", "horizon", "target_end_date"),
    *("location", "output_type", "output_type_id", "value"),
]
QUANTITIES = ("rt", "beta", "infections", "prevalence", *PRIMARY[:2], "length_of_stay", *PRIMARY[2:])
_COUNTED = tuple(name for name, signal in SIGNALS.items() if signal.counts_people)
PEOPLE = ("infections", "prevalence", *_COUNTED, "beds_needed", "icu_beds_needed")
_WEIGHTS = {"rt": "prevalence", "beta": "prevalence", "length_of_stay": "census"}
"""Over regions, these are averaged with such weights, people are summed, and the rest go by population."""
_USUAL_CORRELATION = 0.5
"""For regions whose dynamics are not learned."""
_BANDS = {"lo95": 0.025, "lo50": 0.25, "median": 0.5, "hi50": 0.75, "hi95": 0.975}


@dataclass(frozen=True)
class Outlook:
    """past: (days, draws), ending on `as_of`. future: (horizon, draws). weekly: (weeks, draws).

    ever_infected: people, by draw; NaN where that cannot be known.
    infection_factor: what each draw's infections were multiplied by, for the unknown hospitalised shares.
    correlation: the part of the variance of its future that comes from the common factor.
    paired: whether its draws already go with those of equal number in its state's other regions.
    own: the user's signals. They are not summed, since each region may measure them in its own way.
    """

    as_of: pd.Timestamp
    population: int
    past: State
    future: State
    ever_infected: np.ndarray
    beds: float
    icu_beds: float
    weekly: State = field(default_factory=dict)
    infection_factor: np.ndarray | None = None
    correlation: float | None = None
    paired: bool = False
    own: tuple[str, ...] = ()
    season: Season | None = None

    @property
    def horizon(self) -> int:
        return len(next(iter(self.future.values()), []))

    @property
    def weeks(self) -> pd.DatetimeIndex:
        return week_ends(self.as_of, len(next(iter(self.weekly.values()))))

    def _heights(self) -> tuple[np.ndarray, float]:
        weeks = next(iter(self.weekly.values()), None)
        rows = next(iter(self.future.values())) if weeks is None else weeks[self.weeks > self.as_of]
        return heights(rows.T)

    def normal_scores(self) -> np.ndarray:
        """By draw, how high its future is."""
        return self._heights()[0]

    def order(
        self, stated: float | None, seed: int, region: str, common: np.ndarray | None = None
    ) -> np.ndarray:
        """Of the draws, so that those of equal number fare alike in all regions.

        Their `normal_scores` follow a Gaussian copula with one `common` factor, and the `stated` correlation
        or else the learned one. Scores tell only part of each week, so they must agree more than that.
        """
        scores, told = self._heights()
        if stated is None:
            stated = (
                _USUAL_CORRELATION if self.correlation is None else min(self.correlation / (told + 1e-9), 1)
            )
        if common is None:
            common = generator(seed, "common factor").standard_normal(len(scores))
        return _by_copula(scores, stated, common, generator(seed, region, "own factor"))

    def with_icu_paired(self, stated: float | None, seed: int, region: str) -> "Outlook":
        """The ICU's share of the patients moves alike in all regions, as variants and treatments change."""
        if not {"icu_beds_needed", "beds_needed"} <= self.future.keys():
            return self
        shares = self.future["icu_beds_needed"].sum(axis=0) / (self.future["beds_needed"].sum(axis=0) + 0.5)
        common, own = (
            generator(seed, "common ICU").standard_normal(len(shares)),
            generator(seed, region, "own ICU"),
        )
        order = _by_copula(shares, _USUAL_CORRELATION if stated is None else stated, common, own)
        return replace(self, future=with_shares_of(self.future, order))

    def reordered(self, order: np.ndarray) -> "Outlook":
        """Each place in the order keeps its `infection_factor`, which is the same in all regions."""
        past, future, weekly = (select(part, order) for part in (self.past, self.future, self.weekly))
        infected = self.ever_infected[order]
        if self.infection_factor is not None:
            change = self.infection_factor / self.infection_factor[order]
            past = more_infections(past, change)
            infected = self.population * more_infected(infected / self.population, change)
        season = self.season and self.season.with_draws(select(self.season.draws, order))
        return replace(self, past=past, future=future, weekly=weekly, ever_infected=infected, season=season)

    def __add__(self, other: "Outlook") -> "Outlook":
        """Draw by draw, over the days and quantities that both have."""
        population, days = (
            self.population + other.population,
            min(len(self.past["rt"]), len(other.past["rt"])),
        )

        def summed(ours: State, theirs: State) -> State:
            total = {
                name: ours[name] + theirs[name] for name in ours if name in theirs and name not in self.own
            }
            for name in total.keys() - set(PEOPLE):
                weight = _WEIGHTS.get(name, "")
                share = (
                    (ours[weight] + 1e-9) / (total[weight] + 2e-9)
                    if weight in total
                    else self.population / population
                )
                total[name] = share * ours[name] + (1 - share) * theirs[name]
            return total

        pasts = (
            {name: side.past[name][-days:].astype(float) for name in QUANTITIES if name in side.past}
            for side in (self, other)
        )
        season = None
        if self.season and other.season:
            reported = tuple(name for name in self.season.reported if name in other.season.reported)
            season = Season(self.season.first_week, summed(self.season.draws, other.season.draws), reported)
        return Outlook(
            self.as_of,
            population,
            summed(*pasts),
            summed(self.future, other.future),
            self.ever_infected + other.ever_infected,
            self.beds + other.beds,
            self.icu_beds + other.icu_beds,
            summed(self.weekly, other.weekly),
            season=season,
        )

    def summary(self) -> dict[str, float]:
        rt = self.past["rt"][-1]
        prevalence = self.past["prevalence"][-1] if "prevalence" in self.past else np.nan
        figures = {"p_decline": float((rt < 1).mean())}
        for name, draws in {
            "rt": rt,
            "prevalence_per_1000": 1000.0 * prevalence / self.population,
            "cumulative_incidence": self.ever_infected / self.population,
        }.items():
            names = (name, f"{name}_lo", f"{name}_hi")
            figures |= dict(zip(names, significant(np.quantile(draws, [0.5, 0.025, 0.975])), strict=True))
        return figures | {
            "p_exceed_beds": chance_of_exceeding(self.future.get("beds_needed"), self.beds),
            "p_exceed_icu": chance_of_exceeding(self.future.get("icu_beds_needed"), self.icu_beds),
            "beds": self.beds,
            "icu_beds": self.icu_beds,
        }

    def estimates(self, region: str) -> pd.DataFrame:
        dates = pd.date_range(end=self.as_of, periods=len(self.past["rt"]))
        tables = []
        for quantity, paths in self.past.items():
            draws = paths.astype(float)
            bands = significant(np.quantile(np.sort(draws), list(_BANDS.values()), axis=1))
            columns = {"mean": significant(draws.mean(axis=1)), **dict(zip(_BANDS, bands, strict=True))}
            tables.append(pd.DataFrame({"region": region, "date": dates, "quantity": quantity, **columns}))
        return pd.concat(tables, ignore_index=True)

    def forecast(self, region: str) -> pd.DataFrame:
        tables = [
            quantile_table(
                np.quantile(self.future[target], HUB_QUANTILES, axis=1).T, self.as_of, target, region
            )
            for target in (*_COUNTED, *self.own)
            if target in self.future
        ]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=HUB_COLUMNS)

    def weekly_forecast(self, region: str, pathogen: str) -> pd.DataFrame:
        tables = [
            weekly_quantiles(
                pd.DataFrame(draws, self.weeks),
                name,
                reference_date(self.as_of),
                region,
                hub_target(name, pathogen),
            )
            for name, draws in self.weekly.items()
        ]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=HUB_COLUMNS)


def _by_copula(
    scores: np.ndarray, correlation: float, common: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """An order of the draws in which their `scores` follow a Gaussian copula with a `common` factor."""
    mixed = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * rng.standard_normal(len(scores))
    return np.asarray(scores.argsort()[mixed.argsort().argsort()])


def with_level(paths: State, level: np.ndarray) -> State:
    """Each draw's counts of people, multiplied by its own factor."""
    return paths | {
        name: scaled(path, level) for name, path in paths.items() if name.removeprefix("reported_") in PEOPLE
    }


def significant(values: np.ndarray, digits: int = 5) -> np.ndarray:
    """Rounded, since further digits are Monte Carlo noise."""
    values = np.asarray(values, float)
    scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.maximum(np.abs(values), 1e-12))))
    return np.round(values * scale) / scale


def hub_rows(
    quantiles: np.ndarray, reference: pd.Timestamp, horizons: np.ndarray, days: int, target: str, region: str
) -> pd.DataFrame:
    """(horizons, hub quantiles) as rows of a hubverse table. A horizon is so many `days` long."""
    repeated = np.repeat(horizons, len(HUB_QUANTILES))
    columns = (
        *(reference, target, repeated, reference + pd.to_timedelta(repeated * days, unit="D")),
        *(region, "quantile", np.tile(HUB_QUANTILES, len(horizons)), quantiles.ravel()),
    )
    return pd.DataFrame(dict(zip(HUB_COLUMNS, columns, strict=True)))


def quantile_table(quantiles: np.ndarray, as_of: pd.Timestamp, target: str, region: str) -> pd.DataFrame:
    """For each day after `as_of`."""
    rounded = quantiles.round(2) if target in SIGNALS else significant(quantiles)
    return hub_rows(rounded, as_of, np.arange(1, len(quantiles) + 1), 1, target, region)


def weekly_quantiles(
    weeks: pd.DataFrame, stream: str, reference: pd.Timestamp, region: str, target: str
) -> pd.DataFrame:
    """From a row a week and a column a draw, for those of the hubs' horizons that it has."""
    ends = reference + pd.to_timedelta(7 * np.array(HORIZONS), unit="D")
    draws = weeks.reindex(ends).set_axis(HORIZONS).dropna()
    quantiles = SIGNALS[stream].for_hubs(np.quantile(draws.to_numpy(), HUB_QUANTILES, axis=1).T)
    return hub_rows(quantiles, reference, draws.index.to_numpy(), 7, target, region)
