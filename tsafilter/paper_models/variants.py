"""Variant takeover: one strain, whose numbers are interpolated by the share of infections."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from tsafilter.paper_models.settings import Variant

_SHORTEST_LATENT_DAYS = 0.1


def interpolate(old: Any, new: Any, share: float) -> Any:
    return (1 - share) * old + share * new


class Takeover:
    """Listed shares are joined by straight lines; before them the share is 0, and the last one holds."""

    def __init__(self, variant: Variant) -> None:
        self.variant = variant
        self._listed = np.array(sorted((date.toordinal(), share) for date, share in variant.shares.items())).T

    def share(self, date: datetime.date) -> float:
        if (midpoint := self.variant.midpoint) is None:
            return float(np.interp(date.toordinal(), self._listed[0], self._listed[1], left=0))
        share = float(expit(np.log(2) * (date - midpoint).days / self.variant.doubling_days))
        return share if share > 1e-4 else 0.0


@dataclass(frozen=True)
class Strain:
    """The variants on one day, each with its share, oldest first."""

    mix: Sequence[tuple[Variant, float]]

    @property
    def transmissibility(self) -> float:
        return float(
            np.prod([interpolate(1, variant.transmissibility, share) for variant, share in self.mix])
        )

    @property
    def severity(self) -> float:
        return float(np.prod([interpolate(1, variant.severity, share) for variant, share in self.mix]))

    def latent_rate(self, latent_days: Any) -> Any:
        rate = 1 / latent_days
        for variant, share in self.mix:
            shorter = np.maximum(1 / rate - variant.latent_days_shorter, _SHORTEST_LATENT_DAYS)
            rate = interpolate(rate, 1 / shorter, share)
        return rate
