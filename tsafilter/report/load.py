"""The combined load of several viruses on one region's hospitals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from tsafilter.charts.bands import Bands, Counts
from tsafilter.forecast.dependence import coupled_orders, error_correlation
from tsafilter.report.area import Area, Week
from tsafilter.report.series import Dated, dated
from tsafilter.store.draws import stored_draws
from tsafilter.store.run import Run


@dataclass(frozen=True)
class Load:
    """Of the viruses with these numbers. `reported` has the weeks in which each of them was counted."""

    viruses: list[int]
    reported: Counts
    admissions: Bands


def summed(parts: Sequence[Dated], correlation: np.ndarray) -> Bands:
    """Draw by draw, on the days that all share. Quantiles would add up to too wide an interval."""
    days = reduce(np.intersect1d, (days for days, _ in parts))
    draws = [own[:, np.isin(dates, days)].astype(float) for dates, own in parts]
    coming = [own[:, days > 0] for own in draws]
    orders = coupled_orders(coming, correlation, np.random.default_rng(0))
    return Bands.of_draws(
        np.sum([own[order] for own, order in zip(draws, orders, strict=True)], axis=0), days
    )


@dataclass(frozen=True)
class Together:
    """Runs of one date and the same regions; or one alone."""

    runs: Sequence[Run]
    weeks: Sequence[Week]

    @cached_property
    def correlation(self) -> np.ndarray:
        """That of the whole serves its regions too, whose own histories are mostly noise."""
        return error_correlation([run.history for run in self.runs], self.weeks[0].overall.code)

    def areas(self, code: str) -> list[Area]:
        return [next(area for area in week.areas if area.code == code) for week in self.weeks]

    def projected(self, code: str, group: str, name: str, shares: Mapping[int, float]) -> Bands | None:
        """The sum of a share of each virus's draws, by its number; None if any of them has none."""
        parts, areas = [], self.areas(code)
        for number, share in shares.items():
            if areas[number].failed:
                return None
            with stored_draws(self.runs[number], code) as file:
                if not file.has(group, name):
                    return None
                days, draws = dated(file, group, name, areas[number].as_of)
            parts.append((days, share * draws))
        return summed(parts, self.correlation[np.ix_(list(shares), list(shares))]) if parts else None

    @cached_property
    def counted(self) -> list[int]:
        """The viruses that have admissions."""
        return [number for number, week in enumerate(self.weeks) if "admissions" in week.overall.weeks_ahead]

    @cached_property
    def loads(self) -> dict[str, Load | None]:
        return {area.code: self._load(area.code) for area in self.weeks[0].areas}

    def _load(self, code: str) -> Load | None:
        """None unless the region has admissions of the same viruses as the whole, and they are several."""
        areas = [self.areas(code)[number] for number in self.counted]
        if len(areas) < min(2, len(self.runs)) or any("admissions" not in area.weeks_ahead for area in areas):
            return None
        if (
            admissions := self.projected(code, "weekly", "admissions", dict.fromkeys(self.counted, 1))
        ) is None:
            return None
        admissions = admissions.where(np.isin(admissions.days, areas[0].weeks_ahead["admissions"].days))
        weeks = [area.weeks("admissions").usable for area in areas]
        days = reduce(np.intersect1d, (each.days for each in weeks))
        reported = np.sum([each.values[np.isin(each.days, days)] for each in weeks], axis=0)
        return Load(self.counted, Counts.of_weeks(days, reported), admissions)
