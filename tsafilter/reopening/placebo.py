"""What the counts taught about the reopening, and whether invented dates would have taught the same.

The default model is fitted to the reported counts at each of several contact ratios. The marginal likelihoods
of those fits turn the ratio's prior into its posterior, without Monte Carlo error.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.special import logsumexp

from tsafilter.reopening import ranges
from tsafilter.reopening.data.observations import DAY, WEEK, Observed
from tsafilter.reopening.models import mixing
from tsafilter.reopening.schedule import ACTUAL
from tsafilter.reopening.settings import Config
from tsafilter.reopening.tables import LEVELS

TELLING_ODDS = 3.0
"""A smaller Bayes factor is, on Kass and Raftery's scale, hardly worth a mention."""
LEAST_SHIFT_DAYS = 14
"""Counts cannot date a change of transmission more closely, so a nearer date would be no placebo."""
COLUMNS = (
    "case",
    "shift_days",
    "bayes_factor",
    *(f"rise_{level}" for level in LEVELS),
    "hospitalized_at_end",
)
_MOST_PLACEBOS, _RATIOS_FITTED = 4, 7


@dataclass(frozen=True, eq=False)
class Profile:
    """At evenly spaced quantiles of the contact ratio's prior.

    log_odds: the marginal likelihood over that of no effect.
    patients: on the last day, had the share never changed, less those fitted.
    """

    ratios: np.ndarray
    log_odds: np.ndarray
    patients: np.ndarray

    def row(self, rise: np.ndarray, informed: bool = True) -> dict[str, float]:
        """`rise` is that of R at each ratio. Unless `informed`, the counts get no say."""
        log_weights = self.log_odds * informed
        weights, some = np.exp(log_weights - log_weights.max()), self.ratios > 1
        places = np.searchsorted(np.cumsum(weights) / weights.sum(), list(LEVELS.values()))
        at = dict(zip(LEVELS, places, strict=True))
        odds = np.exp(min(logsumexp(self.log_odds[some], b=1 / some.sum()), 700)) if some.any() else 1.0
        return {
            "bayes_factor": odds if informed else np.nan,
            **{f"rise_{level}": rise[place] for level, place in at.items()},
            "hospitalized_at_end": self.patients[at["median"]],
        }


def profile(fit: mixing.MixingFit, shares: np.ndarray, ratios: np.ndarray, drift: float) -> Profile:
    fitted, found = np.geomspace(1, max(ratios[-1], 1.01), _RATIOS_FITTED), []
    for ratio in fitted:
        fit = fit.supposing(ratio, shares, drift)
        actual, unchanged = (
            fit.courses(fit.best, each, fit.observed.population)["hospitalized"][0, -1]
            for each in (shares, np.full_like(shares, shares[0]))
        )
        found.append((fit.log_evidence(), unchanged - actual))
    evidence, patients = PchipInterpolator(np.log(fitted), found)(np.log(ratios)).T
    return Profile(ratios, evidence - found[0][0], patients)


def shifts(shares: np.ndarray) -> list[int]:
    """Whole weeks by which to move the phases, such that the largest stays where the counts would show it."""
    steps = np.abs(np.diff(shares))
    largest = int(steps.argmax())
    possible = [
        days
        for days in range(-largest, len(steps) - LEAST_SHIFT_DAYS - largest)
        if days % WEEK == 0 and abs(days) >= LEAST_SHIFT_DAYS
    ]
    chosen = np.linspace(0, len(possible) - 1, min(_MOST_PLACEBOS, len(possible)))
    return [possible[round(place)] for place in chosen]


def placebo_table(observed: Observed, config: Config) -> pd.DataFrame:
    """A row for the prior alone, the real dates and each placebo; none if no phase falls within the fit."""
    schedule = config.schedules()[ACTUAL]
    shares = schedule.shares(observed.dates)
    if not np.ptp(shares):
        return pd.DataFrame(columns=COLUMNS)
    bounds = mixing.free_ranges(observed) | (config.bounds if config.model == "default" else {})
    ratios = ranges.Box(bounds).prior()["contact_ratio"]
    rise = (1 + (ratios**2 - 1) * shares.max()) / (1 + (ratios**2 - 1) * shares.min()) - 1
    # Errors are sized with no effect, which favours no date, and with drift enough to follow any bend.
    no_effect = bounds | {"contact_ratio": (1.0, 1.0)}
    fit = mixing.MixingFit(observed, shares, no_effect, max(config.drift, Config().drift))
    real = profile(fit, shares, ratios, config.drift)
    rows = [
        {"case": "prior", "shift_days": 0} | real.row(rise, informed=False),
        {"case": "real", "shift_days": 0} | real.row(rise),
    ]
    for days in shifts(shares):
        invented = profile(fit, schedule.shares(observed.dates - days * DAY), ratios, config.drift)
        rows.append({"case": "placebo", "shift_days": days} | invented.row(rise))
    return pd.DataFrame(rows, columns=COLUMNS)


def verdict(table: pd.DataFrame) -> str:
    """`assumed`, `contradicted`, `undated` or `supported`; docs/reopening.md defines them."""
    real, invented = (table.loc[table["case"] == case, "bayes_factor"] for case in ("real", "placebo"))
    if real.empty or 1 / TELLING_ODDS < real.iloc[0] < TELLING_ODDS:
        return "assumed"
    if real.iloc[0] < 1:
        return "contradicted"
    return "supported" if len(invented) and real.iloc[0] >= TELLING_ODDS * invented.max() else "undated"
