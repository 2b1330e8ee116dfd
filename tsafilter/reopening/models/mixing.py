"""The default model: groups that mix, people who move, and an R(t) that may drift either way.

A fit is a point z whose prior is standard normal: each parameter's place in its range, then the steps of a
random walk in log R. Refitting to perturbed counts under a perturbed prior spreads the fits over all that the
data allow (randomised maximum likelihood; exact for a linear model).
"""

from copy import copy
from typing import Any

import numpy as np
from scipy.optimize import leastsq
from scipy.special import ndtr

from tsafilter.reopening import ranges
from tsafilter.reopening.data.observations import WEEK, Draws, Observed
from tsafilter.reopening.models import equations as ode
from tsafilter.reopening.models.equations import Values
from tsafilter.reopening.models.likelihood import Misfit, Reports, laplace, stabilised

TOLERANCE = 1e-6
PREVALENCE_ERROR = 0.05
_FROM_DRAWS = ("infected_per_patient", "initial_census", "infectious_days")
_MOST_KNOTS = 26
_MOST_INFECTED, _MOST_RECOVERED = 0.2, 0.7
_STEP = 1e-4


def _states(values: Values, shares: np.ndarray, population: int) -> tuple[np.ndarray, np.ndarray]:
    """The states, and R among low-contact people."""
    ratio, eve = values["contact_ratio"], shares[0]
    infected = np.minimum(values["infected"] / population, _MOST_INFECTED)
    patients, first = values["patients"] / population, np.zeros((len(ratio), ode.STATES))
    first[:, ode.I_HIGH] = infected * ratio * eve / (1 - eve + ratio * eve)
    first[:, ode.I_LOW] = infected - first[:, ode.I_HIGH]
    admissions = values["hospitalised_share"] * infected / values["infectious_days"]
    first[:, ode.WAITING] = admissions * values["admission_delay_days"]
    first[:, ode.CRITICAL] = patients * values["initial_critical"]
    first[:, ode.WARD] = patients - first[:, ode.CRITICAL]
    first[:, ode.DEAD] = values["dead"] / population
    first[:, ode.RECOVERED] = np.minimum(values["recovered"] / population, _MOST_RECOVERED)
    susceptible = 1 - first.sum(axis=1)
    first[:, ode.S_LOW], first[:, ode.S_HIGH] = (1 - eve) * susceptible, eve * susceptible
    r = np.minimum(values["low_contact_r"][:, : len(shares) - 1], ode.HIGHEST_R)
    return ode.solve(first, values, r, shares, TOLERANCE), r


def _counts(states: np.ndarray, population: int) -> Values:
    return {
        "hospitalized": population * (states[..., ode.WARD] + states[..., ode.CRITICAL]),
        "critical": population * states[..., ode.CRITICAL],
        "deaths": population * states[..., ode.DEAD],
        "prevalence": population * (states[..., ode.I_LOW] + states[..., ode.I_HIGH]),
    }


def courses(values: Values, shares: np.ndarray, population: int) -> Values:
    """Each quantity as (fits, days)."""
    (states, r), ratio = _states(values, shares, population), values["contact_ratio"][:, None]
    low, high = states[..., ode.S_LOW], states[..., ode.S_HIGH]
    rt_low = r * (low + ratio * high)
    rt = {"rt_low": rt_low, "rt_high": ratio * rt_low, "rt_all": r * (low + ratio**2 * high)}
    return _counts(states, population) | rt


def free_ranges(observed: Observed, from_draws: bool = False) -> dict[str, tuple[float, float]]:
    chosen = {name: ends for name, ends in ranges.DEFAULT.items() if not (from_draws and name in _FROM_DRAWS)}
    return chosen if observed.has("deaths") else chosen | {"fatal_share": ranges.FATAL_SHARE_WITHOUT_DEATHS}


def _walk(fitted_days: int, days: int) -> np.ndarray:
    """(steps, days): what each standard step adds to log R, for a drift of 1 a week."""
    pieces = min(_MOST_KNOTS, max(1, round((fitted_days - 1) / WEEK)))
    knots = np.linspace(0, fitted_days - 1, pieces + 1)
    lengths = np.diff(knots)[:, None]
    return np.sqrt(lengths / WEEK) * np.clip((np.arange(days) - knots[:-1, None]) / lengths, 0, 1)


def _streams(observed: Observed, draw: Draws | None) -> list[Reports]:
    days, window = np.arange(len(observed.dates)), observed.window

    def daily(quantity: str, counts: np.ndarray) -> Reports:
        return Reports(quantity, days[np.isfinite(counts)], counts[np.isfinite(counts)])

    streams = [daily("hospitalized", draw.census[0, -len(days) :] if draw else window["census"].to_numpy())]
    if draw:
        weekly = days[::-WEEK][::-1]
        prevalence = draw.prevalence[0, -len(days) :][weekly]
        streams.append(Reports("prevalence", weekly, prevalence, known_error=PREVALENCE_ERROR))
    if observed.has("icu_census"):
        streams.append(daily("critical", window["icu_census"].to_numpy()))
    if observed.has("deaths"):
        # Whole weeks, since deaths are reported in a weekly rhythm.
        totals = observed.counts["deaths"].interpolate(limit_area="inside").to_numpy()[-len(days) :]
        known = days[np.isfinite(totals)]
        ends = np.unique([known[0], *known[::-WEEK]])
        streams.append(Reports("deaths", ends[1:], np.diff(totals[ends]), since=ends[:-1]))
    return streams


class MixingFit:
    """The likeliest fit, to the counts or to the mean of the draws. `shares` run on to the horizon."""

    courses = staticmethod(courses)

    def __init__(
        self,
        observed: Observed,
        shares: np.ndarray,
        bounds: ranges.Ranges,
        drift: float,
        draws: Draws | None = None,
    ) -> None:
        self.observed, self.draws, self.drift = observed, draws, drift
        self.ranges, self.box = dict(bounds), ranges.Box(bounds)
        self._days, self._shares = len(shares) - 1, shares[: len(observed.dates) + 1]
        self._walk = drift * _walk(len(observed.dates), self._days)
        self._patients = max(observed.first("census"), 1.0)

        mean = draws.mean() if draws else None
        self._streams = _streams(observed, mean)
        target = self._target(mean)
        centre = np.zeros(len(self.box.names) + len(self._walk))
        misfit = Misfit(self._streams, [stream.counts for stream in self._streams])
        self._whitener = misfit.whitener(misfit.typical + 1)
        self._centre = self._descend(centre, centre, target, mean)
        for _ in range(2):
            expected, slopes = self._with_slopes(self._centre, mean)
            course = self._course(self._centre[None], mean)
            misfit = Misfit(self._streams, [stream.expected(course)[0] for stream in self._streams])
            sizes = misfit.estimate(target - expected + slopes @ self._centre, slopes)
            self._whitener = misfit.whitener(sizes)
            self._centre = self._descend(self._centre, centre, target, mean)
        self._error = np.linalg.cholesky(misfit.covariance(sizes))
        self.best = self._values(self._centre[None], mean, self._days)

    def replicate(self, index: int, rng: np.random.Generator) -> Values:
        """A refit to the counts, or to a draw, with fresh errors added. After the data, R(t) drifts on."""
        draw = self.draws.one(index) if self.draws else None
        anchor = rng.standard_normal(len(self._centre))
        target = self._target(draw) + self._error @ rng.standard_normal(len(self._error))
        values = self._values(self._descend(self._centre, anchor, target, draw)[None], draw, self._days)
        fitted = len(self.observed.dates)
        steps = self.drift / np.sqrt(WEEK) * rng.standard_normal(self._days - fitted)
        values["low_contact_r"][:, fitted:] *= np.exp(np.cumsum(steps))
        return values

    def supposing(self, contact_ratio: float, shares: np.ndarray, drift: float) -> "MixingFit":
        """A fit to the counts, with a fixed contact ratio, made again under the same sizes of error."""
        other = copy(self)
        other.ranges = self.ranges | {"contact_ratio": (contact_ratio, contact_ratio)}
        other.box, other._shares = ranges.Box(other.ranges), shares
        other.drift, other._walk = drift, drift * _walk(len(self.observed.dates), self._days)
        other._centre = other._descend(self._centre, 0 * self._centre, self._target(None), None)
        other.best = other._values(other._centre[None], None, self._days)
        return other

    def log_evidence(self) -> float:
        """The counts' log marginal likelihood, but for a constant that `supposing` keeps."""
        expected, slopes = self._with_slopes(self._centre, None)
        errors = self._whitener @ (expected - self._target(None))
        return laplace(errors, self._whitener @ slopes, self._centre)

    def _target(self, draw: Draws | None) -> np.ndarray:
        streams = _streams(self.observed, draw) if draw else self._streams
        return stabilised(np.concatenate([stream.counts for stream in streams]))

    def _values(self, points: np.ndarray, draw: Draws | None, days: int) -> Values:
        free = len(self.box.names)
        values = self.box.quantiles(ndtr(points[:, :free])) | {
            "dead": np.array([self.observed.dead_at_start])
        }
        if draw:
            values |= draw.first
        else:
            values["patients"] = self._patients * values["initial_census"]
            values["infected"] = values["infected_per_patient"] * values["patients"]
            values["recovered"] = values["infected_per_patient"] * self.observed.recovered_patients
        # Scaled so that `initial_r` hardly depends on the contact ratio, which straightens the search.
        level = values["initial_r"] / (1 + (values["contact_ratio"] ** 2 - 1) * self._shares[1])
        return values | {"low_contact_r": level[:, None] * np.exp(points[:, free:] @ self._walk[:, :days])}

    def _course(self, points: np.ndarray, draw: Draws | None) -> Values:
        values, population = self._values(points, draw, len(self._shares) - 1), self.observed.population
        return _counts(_states(values, self._shares, population)[0], population)

    def _expected(self, points: np.ndarray, draw: Draws | None) -> np.ndarray:
        course = self._course(points, draw)
        return stabilised(np.hstack([stream.expected(course) for stream in self._streams]))

    def _with_slopes(self, point: np.ndarray, draw: Draws | None) -> tuple[np.ndarray, np.ndarray]:
        expected = self._expected(point + _STEP * np.eye(len(point) + 1, len(point), -1), draw)
        return expected[0], (expected[1:] - expected[0]).T / _STEP

    def _descend(self, start: np.ndarray, anchor: np.ndarray, target: np.ndarray, draw: Draws | None) -> Any:
        """Levenberg-Marquardt on the whitened errors and the distance from the prior's centre, `anchor`."""

        def residuals(point: np.ndarray) -> np.ndarray:
            errors = self._expected(point[None], draw)[0] - target
            return np.concatenate([self._whitener @ errors, point - anchor])

        def slopes(point: np.ndarray) -> np.ndarray:
            return np.vstack([self._whitener @ self._with_slopes(point, draw)[1], np.eye(len(point))])

        scales = np.ones(len(start))
        return leastsq(residuals, start, Dfun=slopes, full_output=True, ftol=1e-4, maxfev=100, diag=scales)[0]
