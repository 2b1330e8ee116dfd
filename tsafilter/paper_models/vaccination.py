"""From doses to the daily moves between the four vaccine layers."""

import datetime

import numpy as np

from tsafilter.paper_models.compartments import LAYERS
from tsafilter.paper_models.settings import STRATA, Doses, Efficacy, Vaccination
from tsafilter.paper_models.variants import Strain, interpolate

_PACE_DAYS = 14


def _delayed(doses: np.ndarray, days: int) -> np.ndarray:
    return np.pad(doses, [(days, 0), (0, 0)])[: len(doses)]


class Rollout:
    """moves: (days, layers, strata), the people who leave each layer, whatever their disease state."""

    def __init__(self, plan: Vaccination, people: np.ndarray) -> None:
        self.plan, self.people = plan, people
        self.start = min(plan.first_doses, default=plan.start)
        dates = [*plan.first_doses, *plan.boosters, plan.until or self.start, plan.boosters_from]
        self.days = max((max(dates) - self.start).days, 0) + plan.booster_days + 1
        self.first_doses = self._first_doses()
        delays = (plan.partial_days, plan.full_days, plan.waned_days)
        wanted = np.stack([*(_delayed(self.first_doses, days) for days in delays), self._boosters()], axis=1)
        heads = np.zeros((len(LAYERS), STRATA))
        heads[0] = people
        self.moves, self._probabilities = np.zeros(wanted.shape), np.zeros(wanted.shape)
        for day, asked in enumerate(wanted):
            self.moves[day] = moved = np.minimum(asked, heads)
            self._probabilities[day] = moved / np.maximum(heads, 1e-9)
            heads -= moved
            heads[1:] += moved[:3]
            heads[2] += moved[3]

    def _by_day(self, listed: Doses) -> np.ndarray:
        doses = np.zeros((self.days, STRATA))
        for date, row in listed.items():
            doses[max((date - self.start).days, 0)] += row
        return doses

    def _first_doses(self) -> np.ndarray:
        """Assumed doses go to each group in proportion to its people who are willing and still waiting."""
        plan, doses = self.plan, self._by_day(self.plan.first_doses)
        if plan.until is None:
            return doses
        listed = (max(plan.first_doses) - self.start).days + 1 if plan.first_doses else 0
        pace = plan.doses_a_day
        if pace is None:
            pace = float(doses[:listed][-_PACE_DAYS:].sum(axis=1).mean())
        waiting = np.maximum(self.people * plan.uptake - doses.sum(axis=0), 0)
        for day in range(listed, (plan.until - self.start).days + 1):
            doses[day] = waiting * min(pace / max(waiting.sum(), 1e-9), 1)
            waiting = waiting - doses[day]
        return doses

    def _boosters(self) -> np.ndarray:
        """As listed; without a list, those due before boosters begin get theirs on that day."""
        plan = self.plan
        if plan.boosters:
            return self._by_day(plan.boosters)
        due = _delayed(self.first_doses, plan.booster_days) * plan.booster_uptake
        first = max((plan.boosters_from - self.start).days, 0)
        due[first] += due[:first].sum(axis=0)
        due[:first] = 0
        return due

    def layer_rate(self, date: datetime.date) -> np.ndarray:
        """(layers × strata, 1): the rate at which, in a day, the susceptible get their share of the moves."""
        day = (date - self.start).days
        probabilities = (
            self._probabilities[day] if 0 <= day < self.days else np.zeros(self._probabilities.shape[1:])
        )
        return -np.log1p(-np.minimum(probabilities, 1 - 1e-9)).reshape(-1, 1)

    def unprotected(self, strain: Strain) -> np.ndarray:
        """(2, layers × strata, 1): what the vaccine leaves of the risks of infection and of symptoms."""

        def table(efficacy: Efficacy) -> np.ndarray:
            return np.array([(0, *efficacy.infection), (0, *efficacy.symptoms)])

        efficacy = table(self.plan.efficacy)
        for variant, share in strain.mix:
            if variant.efficacy:
                efficacy = interpolate(efficacy, table(variant.efficacy), share)
        return np.repeat(1 - efficacy, STRATA, axis=1)[..., None]
