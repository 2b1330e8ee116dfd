"""CDC's seasons as backtests: the data of each Wednesday, the hubs' rounds and their teams' forecasts."""

from dataclasses import dataclass
from functools import cache

import pandas as pd

import tsafilter
from tsafilter.inputs import TSA_CODES
from tsafilter.inputs.places import named_regions
from validation.pages import WORK, real_data

PARTICLES, WEEKS = 256, 12
BRIEF = {"effort": {"particles": PARTICLES}, "inference": {"recent_weeks": WEEKS}}
"""The dynamics are learned from the whole history all the same."""
_SETTLED = pd.Timestamp("2026-08-31")


def read(name):
    table = pd.read_csv(real_data(f"weekly/{name}.csv.gz"))
    return table.assign(
        **{column: pd.to_datetime(table[column]) for column in {"date", "as_of"} & set(table)}
    )


def admissions(pathogen):
    """The final values come last, as a vintage that no origin sees, and so are what is scored against."""
    final = read(f"{pathogen}_admissions_final").assign(as_of=_SETTLED)
    return pd.concat([read(f"{pathogen}_admissions_vintages"), final]).assign(pathogen=pathogen)


def visits():
    """Revised values, as if published on the Wednesday after their week."""
    final = read("ed_states_final")
    return final.assign(as_of=final["date"] + pd.Timedelta(days=4))


@cache
def visits_by_tsa(pathogen):
    """Revised too, as the package makes them of the Health Service Areas'."""
    nssp = real_data("weekly/published/nssp_to_2025-08-30.parquet")
    rows = tsafilter.read_hospital_data(nssp, regions=named_regions("tsas"), pathogen=pathogen).table
    rows = rows[["date", "region", "ed_percent"]].dropna()
    return rows.assign(pathogen=pathogen, as_of=rows["date"] + pd.Timedelta(days=4))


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
    in_sample: bool = False
    """The model was chosen on such a season. Only the states are scored, in every third round."""

    @property
    def target(self):
        return f"wk inc {self.pathogen} hosp"

    @property
    def rounds(self):
        """RSV had no hub, and takes COVID-19's rounds."""
        return rounds("flu" if self.pathogen == "flu" else "covid", self.first, self.last)

    @property
    def origins(self):
        return self.rounds[:: 3 if self.in_sample else 1]

    @property
    def teams(self):
        return self.ensemble and real_data(f"weekly/{self.pathogen}_hub_forecasts.csv.gz")

    def backtest(self):
        data, regions = [*all_admissions(), visits()], [state.code for state in named_regions("states")]
        if self.ensemble and not self.in_sample:  # The TSAs add two fifths to the work.
            data, regions = [*data, visits_by_tsa(self.pathogen)], [*regions, *TSA_CODES]
        return _backtest(data, self, regions, self.origins, self.teams)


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
        cities = read("flu_city_vintages").assign(pathogen="flu")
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
        config=BRIEF,
        out=WORK / f"weekly-{season.pathogen}-{season.first}",
        progress=True,
    )


SEASONS = (
    Season("Influenza, 2023-24", "flu", "2023-10-01", "2024-04-30", "FluSight-ensemble", True),
    Season("Influenza, 2024-25", "flu", "2024-11-15", "2025-06-01", "FluSight-ensemble"),
    Season("COVID-19, 2024-25", "covid", "2024-11-15", "2025-08-31", "CovidHub-ensemble"),
    Season("RSV, 2024-25", "rsv", "2024-11-27", "2025-04-30", None),
)
CITIES = Cities(
    "Influenza's share of visits in five cities, spring 2025",
    "flu",
    "2025-02-25",
    "2025-05-20",
    "epiENGAGE-ensemble_mean",
)
