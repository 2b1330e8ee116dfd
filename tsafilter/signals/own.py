"""A signal that the user declares. It is data and not code, so a run keeps it with its settings."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, field_validator

from tsafilter.schema import Settings
from tsafilter.signals import SIGNALS
from tsafilter.signals.signal import Signal

_TAKEN = {
    *SIGNALS,
    *("rt", "beta", "infections", "prevalence", "susceptible", "reporting", "counts", "stocks", "walks"),
    *("died", "period", "mobility", "severity", "vaccinated", "chain", "draw", "age", "risk", "compartment"),
    *("length_of_stay", "mobility_effect", "icu_share", "ed_visits", "never_infected", "shared_movement"),
    *("beds_needed", "icu_beds_needed", "cumulative_incidence", "infection_factor", "end_state"),
}
_PREFIXES = ("reported_", "log_density_", "true_", "weekly_", "cumulative_", "adult_", "pediatric_", "ed_")
_SUFFIXES = ("_noise", "_overdispersion", "ed_percent")


@dataclass(frozen=True, kw_only=True)
class Declared(Signal):
    noise: float
    drift: float


class OwnSignal(Settings):
    """A [signal of your own](signals.md), such as wastewater or positive tests.

    Examples:
        >>> OwnSignal(name="wastewater", label="Copies in a millilitre", unit=50).signal.follows
        'infectious'
    """

    name: Annotated[str, Field(pattern="^[a-z][a-z0-9_]{1,29}$")]
    """Its column in the data, and its name in the results."""
    label: Annotated[str, Field(max_length=40)] = ""
    """The title of its chart; by default its name."""
    headings: tuple[str, ...] = ()
    """Other headings that its column may have."""
    follows: Literal["infectious", "admitted"] = "infectious"
    """It is in proportion to the people who are infectious, or to the day's admissions."""
    over: Literal["mean", "sum"] = "mean"
    """Whether it is a concentration or rate, which is averaged over days and counties, or a total."""
    period_days: Annotated[int, Field(ge=1, le=28)] = 1
    """The days that each value covers, ending on its date."""
    unit: Annotated[float, Field(gt=0)] = 1.0
    """The least amount above zero that can be reported, such as the limit of detection."""
    noise: Annotated[float, Field(gt=0, le=1)] = 0.3
    """The prior median of a value's coefficient of variation, beyond the Poisson noise of its units."""
    drift: Annotated[float, Field(ge=0, le=0.2)] = 0.02
    """The sd of a day's change in the log of its ratio to what it follows."""

    @field_validator("name")
    @classmethod
    def _is_free(cls, name: str) -> str:
        if name in _TAKEN or name.startswith(_PREFIXES) or name.endswith(_SUFFIXES):
            raise ValueError(f"{name!r} could be taken for one of the model's own names; choose another")
        return name

    @property
    def signal(self) -> Declared:
        return Declared(
            **self.model_dump(include={"name", "follows", "over", "unit", "noise", "drift"}),
            label=self.label or self.name.replace("_", " ").capitalize(),
            headings=(self.name, *self.headings),
            period=self.period_days,
            factors=(f"{self.name}_ratio",),
            scale=f"admissions_per_{self.name}",
        )
