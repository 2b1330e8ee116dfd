"""The config file of `optimize` and `evaluate`."""

import datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tsafilter.models.settings import Days, Share, Size
from tsafilter.paper_models.constants import STAGE_COSTS
from tsafilter.paper_models.settings import Positive, Variant
from tsafilter.schema import Settings

Indicator = Literal[
    "admissions", "icu_share", "incidence", "prevalence", "ed_percent", "activity_level", "bed_share"
]
Shape = Literal["constant", "stepped", "linear", "quadratic"]
Name = Annotated[str, Field(min_length=1, max_length=60)]
Reduction = Annotated[float, Field(ge=0, lt=1)]
Risk = Annotated[float, Field(ge=0, lt=1)]
Count = Annotated[int, Field(ge=0)]


class Stage(Settings):
    """2 to 20 [stages](policy.md#stages), the most relaxed first."""

    name: Name
    """As the results show it."""
    cost: Size
    """Of a day in this stage."""
    action: Annotated[str, Field(max_length=300)] = ""
    """A line that says what is done."""
    added_beds: Size = 0.0
    """[Beds](policy.md#stages) beyond the capacity, those of the lower stages included."""
    added_share: Size = 0.0
    """The same as a share of the capacity, which suits regions of any size. The two add up."""
    lead_days: Count = 0
    """From the call until its beds are open."""
    reduction: Reduction | None = None
    """κ, for all stages or none. Left out, it is 0 if stages add beds, and otherwise
    [assumed](scenarios.md#stage-effects)."""
    cocooning: Reduction | None = None
    """c, which replaces κ for people at high risk or 65 and over; by default κ."""
    minimum_days: Count = 14
    """How long the stage lasts, once entered."""
    closes_schools: bool = False
    """Schools exist only in calibrated sets."""
    safety_rule: bool = True
    """Whether full hospitals keep this stage from being relaxed, if stages lower transmission."""

    @property
    def reductions(self) -> tuple[float, float]:
        """For other people and for the protected."""
        return self.reduction or 0.0, (self.reduction if self.cocooning is None else self.cocooning) or 0.0


FOUR_STAGES = tuple(Stage(name=name, cost=cost) for name, cost in STAGE_COSTS.items())
SURGE_STAGES = (
    Stage(name="blue", cost=0, minimum_days=0, action="Run as usual."),
    Stage(name="yellow", cost=1, added_share=0.3, lead_days=7, action="Call in extra staff."),
    Stage(name="orange", cost=4, added_share=0.8, lead_days=7, action="Defer elective surgery."),
    Stage(name="red", cost=15, added_share=2, lead_days=14, minimum_days=21, action="Open surge beds."),
)
"""An example, for today's viruses. Their patients fill few of all beds, so the shares are large."""


class Effects(Settings):
    """How uncertain the [stages' effects](scenarios.md#stage-effects) are, in a set from a posterior."""

    spread: Annotated[float, Field(ge=0, le=2)] | None = None
    """The sd of the log of their size. By default 0.3, or 0 for reductions that you give."""
    learn: bool = True
    """Whether a stage history updates them."""


class NewVariants(Settings):
    """[Variants yet unseen](scenarios.md#new-variants), in a set from a posterior."""

    a_year: Annotated[float, Field(ge=0, le=12)] | None = None
    """How often one arrives. By default 0.5, or 0 for a virus that returns every year."""
    transmissibility: Annotated[float, Field(ge=1, le=3)] = 1.3
    """The median factor on β."""


class Local(Settings):
    """What differs in one region, named by its code. It overrides the keys of the same name."""

    current_stage: Name | None = None
    """The stage in force."""
    days_in_stage: Count | None = None
    """The days that it has served."""
    icu_capacity: Positive | None = None
    """ICU beds for these patients."""
    bed_capacity: Positive | None = None
    """All beds for these patients."""


class Conditions(Settings):
    """Changes to the world in which everything runs, the search included."""

    adherence: Share = 1.0
    """The share of each stage's effect and beds, beyond the most relaxed stage's, that comes about."""
    delay_days: Count = 0
    """Added to every lead time."""
    cocooning: bool = True
    """`false` gives protected people everyone's reduction."""
    protected_exposure: Annotated[float, Field(ge=0, le=100)] = 1.0
    """A factor on protected people's chance of infection."""
    compliance_ends: datetime.date | None = None
    """From this date transmission is that of `lapse_stage`. Declared stages still cost."""
    lapse_stage: Name | None = None
    """By default the second stage, or the first of two."""
    hold_transmission: bool = False
    """Whether transmission goes on as if there were no stages."""
    variants: tuple[Variant, ...] = ()
    """Strains that take over."""


class Stress(Conditions):
    """One more run of the chosen policy, under these conditions. By default: adherence of 0.75; for added
    beds, a delay of a week; and for lower transmission, protected exposure of 1.25, compliance ending in 60
    days, and a variant 1.5 times as transmissible that leads by then."""

    name: Name
    """Its label in stress.csv."""


class Search(Settings):
    """The policies among which `optimize` chooses."""

    indicator: Indicator = "admissions"
    """What the [thresholds](policy.md#the-rules) are on; for today's viruses, what is published."""
    shape: Shape = "constant"
    """How they change with time."""
    levels: tuple[Size, ...] | None = None
    """The grid of thresholds; by default [scaled to the region](policy.md#the-search)."""
    step: Positive | None = None
    """In place of `levels`, the spacing of an even grid."""
    highest: Positive | None = None
    """The top of the grid."""
    ladders: bool = False
    """Whether the default grid is [geometric](policy.md#the-search), as it has for a set
    from a posterior."""
    factors: Annotated[tuple[Positive, ...], Field(min_length=1)] = (0.5, 1.0, 2.0)
    """Later and middle thresholds are the first ones times these. A single threshold uses the grid."""
    change_dates: Annotated[tuple[datetime.date, ...], Field(min_length=1)] | None = None
    """For `stepped`; by default the first five starts of months."""
    tradeoff: tuple[Risk, ...] = (0.01, 0.1, 0.2, 0.5)
    """Other risks to solve for; `[]` is faster."""
    confidence: Risk = 0.0
    """How sure the training scenarios must make it that the risk is kept: the [margin](policy.md#the-search)
    for Monte Carlo error. A set from a posterior has 0.9."""
    futures: Annotated[int, Field(ge=1, le=20)] = 1
    """How many times each training scenario's start is run on, to judge the risk. A set from a posterior has
    4; others can have only 1."""
    near_equal: Size = 0.0
    """A policy may cost this share more for being last week's, and as much for using every stage. A set from
    a posterior has 0.25."""
    previous: tuple[Size, ...] | None = None
    """Last week's thresholds."""


class Staffing(Settings):
    """The [staffing rule](policy.md#the-search), a limit on daily admissions."""

    enabled: bool = False
    """Whether a feasible policy must keep to it."""
    safety_factor: Size = 4.0
    """k, in y + k√y ≤ beds."""
    stay_days: Days | None = None
    """By default the set's."""


class CareSite(Settings):
    """The alternate care site, which adds beds."""

    delay_days: Count = 2
    """From the trigger until it opens."""
    open_days: Annotated[int, Field(ge=1)] = 100
    """How long it stays open."""
    trigger_step: Positive | None = None
    """The spacing of the triggers tried; by default scaled to the region."""
    size_step: Annotated[int, Field(ge=1)] | None = None
    """The same for its sizes."""


class PolicyConfig(Settings):
    format_version: Literal[1] = 1
    """The version of this file's format."""
    stages: Annotated[tuple[Stage, ...], Field(min_length=2, max_length=20)] = FOUR_STAGES
    current_stage: Name | None = None
    """The stage in force; by default the history's, or else [assumed](policy.md#what-you-should-state)."""
    days_in_stage: Count | None = None
    """The days that it has served; by default the history's, or else it is free to end."""
    stage_history: Path | dict[datetime.date, Count] | None = None
    """A table of `date`, `stage` and perhaps `region`, or `{ 2020-11-19 = 2, … }`; 0 is the most relaxed."""
    decision_days: Annotated[int, Field(ge=1, le=31)] = 1
    """Days from one decision to the next. A set from weekly data has 7."""
    days: Annotated[int, Field(ge=1, le=3650)] = 365
    """The horizon. For today's viruses it ends with the season."""
    constraint: Literal["icu", "beds"] = "icu"
    """The constrained resource."""
    icu_capacity: Positive | None = None
    """ICU beds for these patients. By default [the set's](policy.md#what-you-should-state)."""
    bed_capacity: Positive | None = None
    """The same for all beds."""
    risk: Risk = 0.05
    """The accepted chance of exceeding its capacity. Surge plans [have 0.5](policy.md#the-search)."""
    unserved_weight: Size = 0.0
    """A patient-day without a bed costs as much as so many of the bed-days that the strictest stage adds."""
    safety_share: Positive = 0.6
    """The safety rule: no stage is relaxed while patients fill this share of all beds."""
    safety_census: Literal["ward", "all"] = "ward"
    """The patients that the safety rule counts; `all` includes the ICU's."""
    confirmed_share: Annotated[float, Field(gt=0, le=1)] = 0.1
    """Of infections, for the indicators `incidence` and `prevalence`."""
    regions: dict[str, Local] = Field(default_factory=dict)
    effects: Effects = Effects()
    new_variants: NewVariants = NewVariants()
    search: Search = Search()
    staffing: Staffing = Staffing()
    care_site: CareSite = CareSite()
    conditions: Conditions = Conditions()
    stresses: tuple[Stress, ...] | None = None

    @model_validator(mode="after")
    def _stages_agree(self) -> Self:
        names = self.names
        if len(set(names)) < len(names):
            raise ValueError("two stages have the same name; give each its own")
        given = [stage.reduction for stage in self.stages if stage.reduction is not None]
        if len(given) < len(names) and (given or any(stage.cocooning is not None for stage in self.stages)):
            raise ValueError("give every stage a reduction, or leave out all reductions and cocooning")
        if given != sorted(given):
            raise ValueError(
                "list the stages from the most relaxed to the strictest, with reductions that rise"
            )
        lapses = (each.lapse_stage for each in (self.conditions, *(self.stresses or ())))
        for name in (self.current_stage, *(each.current_stage for each in self.regions.values()), *lapses):
            if name is not None and name not in names:
                raise ValueError(f"there is no stage {name!r}; the stages are {', '.join(names)}")
        if len({stress.name for stress in self.stresses or ()}) < len(self.stresses or ()):
            raise ValueError("two stresses have the same name; give each its own")
        if max(self.history.values(), default=0) >= len(names):
            raise ValueError(f"stage_history numbers the stages from 0 to {len(names) - 1}")
        if self.search.previous is not None and len(self.search.previous) != len(names) - 1:
            raise ValueError(f"search.previous needs {len(names) - 1} thresholds")
        return self

    @property
    def history(self) -> dict[datetime.date, int]:
        """Empty until a file that is named has been read."""
        return dict(sorted(self.stage_history.items())) if isinstance(self.stage_history, dict) else {}

    @property
    def adds_beds(self) -> bool:
        return any(stage.added_beds or stage.added_share for stage in self.stages)

    @property
    def lowers_transmission(self) -> bool:
        return self.stages[0].reduction is not None or not self.adds_beds

    @property
    def holds_transmission(self) -> bool:
        return self.conditions.hold_transmission or not self.lowers_transmission

    @property
    def names(self) -> list[str]:
        return [stage.name for stage in self.stages]
