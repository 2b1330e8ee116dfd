"""What defines the epidemic of a scenario set. A set stores these whole, so that it needs no other file."""

import datetime
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tsafilter.models.settings import Days, Disease, Share, Size
from tsafilter.paper_models.calendar import Calendar
from tsafilter.schema import Settings

STRATA = 10
ModelName = Literal["yang", "duque", "arslan"]
Positive = Annotated[float, Field(gt=0)]
_FIVE, _TEN = Field(min_length=5, max_length=5), Field(min_length=STRATA, max_length=STRATA)
Matrix = Annotated[tuple[Annotated[tuple[Size, ...], _FIVE], ...], _FIVE]
Shares = Annotated[tuple[Share, ...], _TEN]
"""Age by age, low risk before high."""
Doses = dict[datetime.date, Annotated[tuple[Size, ...], _TEN]]


class Triangular(Settings):
    """A triangular distribution, from which each path draws once."""

    low: Positive
    """The least value."""
    mode: Positive
    """The likeliest."""
    high: Positive
    """The greatest."""
    point: Positive | None = None
    """The value in the deterministic run; by default the mode."""

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if not self.low <= self.mode <= self.high:
            raise ValueError("low, mode and high must be in that order")
        return self


class Contacts(Settings):
    """5 × 5 daily contacts by age, with a row for the person who gets infected."""

    other: Matrix
    """At home and elsewhere. Weekends and holidays have only these."""
    school: Matrix
    """At school."""
    work: Matrix
    """At work."""


class Stays(Settings):
    """The papers' α, which scale the rates of leaving hospital."""

    alpha_ward: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    """α_H slows discharge from the ward."""
    alpha_icu: Annotated[float, Field(gt=-1, le=1)] = 0.0
    """α_ICU speeds discharge from the ICU."""
    alpha_death: Annotated[float, Field(gt=-1, le=10)] | None = None
    """α_D speeds deaths in the ICU; by default they follow `alpha_icu`."""


class Efficacy(Settings):
    """The vaccine's, for one dose, two doses or a booster, and waned."""

    infection: tuple[Share, Share, Share] = (0.7, 0.9, 0.7)
    """Against infection."""
    symptoms: tuple[Share, Share, Share] = (0.95, 0.95, 0.95)
    """Against symptoms, once infected."""


class Variant(Settings):
    """A strain that is blended in by its share of infections, so that there is one strain at a time, and
    nobody is infected twice by it. Its numbers are relative to the strain that it replaces."""

    transmissibility: Annotated[float, Field(gt=0, le=100)] = 1.0
    """A factor on β."""
    severity: Annotated[float, Field(gt=0, le=100)] = 1.0
    """A factor on the probability of admission."""
    latent_days_shorter: Size = 0.0
    """Taken off the latent period."""
    efficacy: Efficacy | None = None
    """Its own, in calibrated sets."""
    stays: Stays | None = None
    """Its own, in calibrated sets."""
    midpoint: datetime.date | None = None
    """For a logistic takeover, the date of a 50% share."""
    doubling_days: Days = 8.0
    """Of the odds that an infection is of this strain."""
    file: Path | None = None
    """In place of `midpoint`, a table of `date` and a share from 0 to 1."""
    shares: dict[datetime.date, Share] = Field(default_factory=dict)
    """Or those shares, as `{ 2021-06-01 = 0.1, … }`."""

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        if sum(map(bool, (self.midpoint, self.file, self.shares))) != 1:
            raise ValueError("give one of midpoint (the date of a 50% share), file and shares")
        return self


class Vaccination(Settings):
    """For `arslan`, whose layers are unvaccinated, one dose, two doses or boosted, and waned. Doses go to
    people whatever their disease state, and help only the susceptible."""

    first_doses_file: Path | None = None
    """A table of `date`, `age_0_4_low`, `age_0_4_high` and the like for `5_17`, `18_49`, `50_64` and
    `65_plus`. A blank is no dose."""
    boosters_file: Path | None = None
    """The same for boosters."""
    first_doses: Doses = Field(default_factory=dict)
    """In place of the file, ten numbers for each date."""
    boosters: Doses = Field(default_factory=dict)
    """The same for boosters."""
    start: datetime.date = datetime.date(2021, 1, 10)
    """When assumed first doses begin, if none are listed."""
    until: datetime.date | None = None
    """Assumed first doses follow the listed ones, or begin on `start`, and stop after this date."""
    doses_a_day: Size | None = None
    """Assumed first doses; by default the mean of the last 14 listed days."""
    uptake: Shares = (0, 0, 0.185, 0.44, 0.8, 0.95, 0.8, 0.95, 0.97, 0.97)
    """Ten shares. Assumed doses go in proportion to those who are willing and still waiting."""
    booster_uptake: Shares = (0, 0, 0, 0.5, 0, 0.5, 0, 0.5, 0.5, 0.5)
    """Ten shares, used if no boosters are listed."""
    boosters_from: datetime.date = datetime.date(2021, 9, 24)
    """When those boosters begin."""
    partial_days: Annotated[int, Field(ge=0)] = 14
    """From the first dose until it protects."""
    full_days: int = 35
    """From the first dose until full protection."""
    waned_days: int = 250
    """From the first dose until that wanes."""
    booster_days: int = 271
    """From the first dose until a booster."""
    efficacy: Efficacy = Efficacy()

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if not self.partial_days < self.full_days < self.waned_days < self.booster_days:
            raise ValueError("partial_days, full_days, waned_days and booster_days must rise in that order")
        if not (self.first_doses or self.first_doses_file) and None in (self.doses_a_day, self.until):
            raise ValueError("give first_doses_file, or doses_a_day and until")
        return self


class Block(Settings):
    """Days with one reduction in transmission. By default the paper's blocks, then one every 28 days from
    eight weeks after its last; a default block with under 21 days of data is dropped."""

    start: datetime.date
    """Its first day. The first case falls on the first block's."""
    reduction: Share = 0.7
    """κ, or where its fit starts."""
    same_as: int | None = None
    """The number, from 1, of a block whose κ this one has."""
    cocooning_as: int | None = None
    """The number of the block whose κ protected people have (c); by default this one."""


class PaperModel(Settings):
    """The model of Yang, Duque or Arslan et al. What is left out has the paper's value for Austin."""

    kind: ModelName
    """Always that of `--model`."""
    people: Annotated[tuple[Annotated[int, Field(ge=0)], ...], _TEN]
    """Ten numbers: age by age, low risk before high. By default the region's."""
    contacts: Contacts
    calendar: Calendar
    beta: Positive
    """β, before any reduction."""
    blocks: Annotated[tuple[Block, ...], Field(min_length=1)]
    latent_days: Triangular
    """From infection to the next stage."""
    symptomatic_days: Triangular
    """Infectious with symptoms, for those who are not admitted."""
    asymptomatic_days: Triangular | None = None
    """Infectious without; if the paper has none, the same draw as `symptomatic_days`."""
    asymptomatic_infectiousness: Triangular
    """ω_A, relative to the symptomatic."""
    symptomatic_share: Annotated[float, Field(gt=0, le=1)]
    """τ, the share of infections that bring symptoms."""
    presymptomatic_transmission: Annotated[float, Field(ge=0, lt=1)]
    """P, the share of transmission before symptoms."""
    hospitalised: Shares
    """The share of the symptomatic who are admitted: ten numbers, as for `people`."""
    stays: Stays = Stays()
    home_death_share: Share = 0.0
    """δ, the share of the symptomatic at home who die."""
    vaccination: Vaccination | None = None
    variants: tuple[Variant, ...] = ()
    """Strains that take over."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if any(one.start >= other.start for one, other in pairwise(self.blocks)):
            raise ValueError("each of blocks must start after the one before")
        for number, block in enumerate(self.blocks, start=1):
            if any(not 1 <= (other or 1) <= number for other in (block.same_as, block.cocooning_as)):
                raise ValueError(f"block {number} may refer only to blocks 1 to {number}")
        if self.vaccination and self.kind != "arslan":
            raise ValueError("only the model arslan has vaccination; choose it, or remove [vaccination]")
        return self

    def owner(self, index: int) -> int:
        """The index of the block that holds this one's reduction."""
        other = self.blocks[index].same_as
        return index if other in (None, index + 1) else self.owner(other - 1)  # type: ignore[operator]

    def extreme_blocks(self) -> tuple[int, int]:
        """The strictest and the loosest. The first, before any measures, counts only if it is alone."""
        reductions = [self.blocks[self.owner(index)].reduction for index in range(len(self.blocks))]
        later = range(1, len(reductions)) or [0]
        return max(later, key=reductions.__getitem__), min(later, key=reductions.__getitem__)

    def owners(self, index: int) -> list[int]:
        """For other people, and for the protected."""
        return [self.owner(index), self.owner((self.blocks[index].cocooning_as or index + 1) - 1)]


class Weights(Settings):
    """Of each series' errors, against the ward census."""

    icu: Size = 1.5
    """Of the ICU census."""
    admissions: Size = 7.583
    """Of daily admissions."""
    deaths: Size = 75.83
    """Of daily deaths, in hospital and outside."""


class CarriedModel(Settings):
    """The filter's model as it stood on the last day, with its hospital split into ward and ICU."""

    kind: Literal["posterior"] = "posterior"
    people: Annotated[tuple[int, ...], _TEN]
    contacts: Matrix
    disease: Disease
    steps_per_day: int
    severity: float
    latent_days: float
    vaccination_rate: float
    transmission_persistence: float
    count_persistence: float
    outlier_share: float
    icu_to_ward_stay: float = 1.7
    transferred_share: float = 0.28
    """Of those who enter the ICU, the share who come from the ward. Both are as in Yang's Austin."""
