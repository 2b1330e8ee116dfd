"""CDC's seasons as backtests: the data of each Wednesday, the hubs' rounds and their teams' forecasts."""

import os
from dataclasses import dataclass

import pandas as pd

import tsafilter
from validation.pages import WORK, real_data

PARTICLES = 256
_SETTLED = pd.Timestamp("2026-08-31")


def _read(name):
    table = pd.read_csv(real_data(f"weekly/{name}.csv.gz"))
    return table.assign(
        **{column: pd.to_datetime(table[column]) for column in {"date", "as_of"} & set(table)}
    )


def admissions(pathogen):
    """The final values come last, as a vintage that no origin sees, and so are what is scored against."""
    final = _read(f"{pathogen}_admissions_final").assign(as_of=_SETTLED)
    return pd.concat([_read(f"{pathogen}_admissions_vintages"), final]).assign(pathogen=pathogen)


def visits(days_late=4):
    """Revised values, as if published so many days after their week."""
    final = _read("ed_states_final")
    return final.assign(as_of=final["date"] + pd.Timedelta(days=days_late))


def visits_as_first_published():
    return pd.concat([_read("ed_states_vintages"), _read("ed_states_final").assign(as_of=_SETTLED)])


def all_admissions():
    return [admissions(pathogen) for pathogen in ("flu", "covid", "rsv")]


def rounds(hub, first, last):
    """Each round's Wednesday, or the day on which its data came."""
    table = pd.read_csv(real_data("weekly/origins.csv"), parse_dates=["wednesday", "as_of"])
    table = table[(table["pathogen"] == hub) & table["wednesday"].between(first, last)]
    return list(table[["wednesday", "as_of"]].max(axis=1))


@dataclass(frozen=True)
class Season:
    name: str
    pathogen: str
    first: str
    last: str
    ensemble: str | None
    every: int = 1
    """Rounds between origins, unless the variable EVERY says otherwise."""

    @property
    def target(self):
        return f"wk inc {self.pathogen} hosp"

    @property
    def rounds(self):
        """RSV had no hub, and takes COVID-19's rounds."""
        return rounds("flu" if self.pathogen == "flu" else "covid", self.first, self.last)

    @property
    def origins(self):
        return self.rounds[:: int(os.environ.get("EVERY", self.every))]

    @property
    def teams(self):
        return self.ensemble and real_data(f"weekly/{self.pathogen}_hub_forecasts.csv.gz")

    def backtest(self):
        return _backtest([*all_admissions(), visits()], self, "states", self.origins, self.teams)


@dataclass(frozen=True)
class Cities(Season):
    """Flu MetroCast, whose teams had each Tuesday's data."""

    @property
    def target(self):
        return "wk inc flu prop ed visits"

    @property
    def rounds(self):
        return list(pd.date_range(self.first, self.last, freq="W-TUE"))

    def backtest(self):
        cities = _read("flu_city_vintages").assign(pathogen="flu")
        teams = real_data("weekly/flu_city_forecasts.csv.gz")
        return _backtest(
            [*all_admissions(), visits(), cities], self, list(set(cities["region"])), self.origins, teams
        )


def _backtest(data, season, regions, origins, teams):
    return tsafilter.backtest(
        data,
        pathogen=season.pathogen,
        regions=regions,
        dates=origins,
        compare=teams,
        horizon=1,
        effort="quick",
        config={"effort": {"particles": PARTICLES}},
        out=WORK / f"weekly-{season.pathogen}-{season.first}",
        progress=True,
    )


SEASONS = (
    Season("Influenza, 2023-24", "flu", "2023-10-01", "2024-04-30", "FluSight-ensemble", 3),
    Season("Influenza, 2024-25", "flu", "2024-11-15", "2025-06-01", "FluSight-ensemble", 2),
    Season("COVID-19, 2024-25", "covid", "2024-11-15", "2025-08-31", "CovidHub-ensemble", 3),
    Season("RSV, 2024-25", "rsv", "2024-11-27", "2025-04-30", None, 4),
)
CITIES = Cities(
    "Influenza's share of visits in five cities, spring 2025",
    "flu",
    "2025-02-25",
    "2025-05-20",
    "epiENGAGE-ensemble_mean",
)
