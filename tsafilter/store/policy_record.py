"""The shape of policy.json, and of a region's part of alerts.json. docs/policy.md explains each key.

A key that is `NotRequired` came with a later format, or not with every model.
"""

from typing import Any, NotRequired, TypedDict


class Spread(TypedDict):
    mean: float
    p05: float
    median: float
    p95: float
    p99: float


class StageRecord(TypedDict):
    name: str
    cost: float
    reduction: float | None
    cocooning: float | None
    minimum_days: int
    closes_schools: bool
    safety_rule: bool
    action: NotRequired[str]
    added_beds: NotRequired[float]
    added_share: NotRequired[float]
    lead_days: NotRequired[int]
    capacity: NotRequired[float]
    transmission: NotRequired[Spread]
    reproduction_number: NotRequired[float]


class Outcomes(TypedDict):
    scenarios: int
    expected_cost: float
    expected_cost_lo: float
    expected_cost_hi: float
    p_exceed: float
    p_exceed_lo: float
    p_exceed_hi: float
    p_exceed_percent_of_capacity: dict[str, float]
    days: dict[str, Spread]
    peak_census: NotRequired[Spread]
    peak_icu_census: NotRequired[Spread]
    unserved_beds: NotRequired[Spread]
    unserved_icu: NotRequired[Spread]
    p_exceed_beds: NotRequired[float]
    p_exceed_beds_lo: NotRequired[float]
    p_exceed_beds_hi: NotRequired[float]
    p_exceed_icu: NotRequired[float]
    p_exceed_icu_lo: NotRequired[float]
    p_exceed_icu_hi: NotRequired[float]
    deaths: NotRequired[Spread]
    deaths_by_group: NotRequired[dict[str, dict[str, float]]]


class SiteOutcomes(TypedDict):
    p_launched: float
    p_exceed: float
    p_exceed_lo: float
    p_exceed_hi: float
    days_used: Spread
    peak_demand: Spread
    unserved: Spread
    unserved_without: Spread


class CareSitePlan(TypedDict):
    needed: bool
    feasible: NotRequired[bool]
    trigger: NotRequired[float]
    size: NotRequired[float]
    train: NotRequired[SiteOutcomes]
    test: NotRequired[SiteOutcomes]


class Waiting(TypedDict):
    wait_days: int
    within_days: int
    p_exceed: float
    strictest_days: float
    expected_cost: float
    deaths: float | None


class NextStage(TypedDict):
    name: str
    threshold: float
    within_days: int
    p_called: float


class Today(TypedDict):
    indicator: float
    stage_now: str
    stage_called_for: str
    stage_tomorrow: str
    days_to_serve: int
    stricter_within_days: int
    p_stricter: float
    waiting: list[Waiting]
    patients: NotRequired[float]
    next_stage: NotRequired[NextStage | None]


class AgainstForecast(TypedDict):
    days: int
    report_capacity: float
    p_report: float
    report_draws: int
    p_unchanged_at_report_capacity: float
    p_unchanged: float
    difference: str
    p_policy: float


class Holds(TypedDict):
    days: int
    capacity: int


class StaffingLimit(TypedDict):
    limit: float
    met: bool


class Thresholds(TypedDict):
    thresholds: tuple[float, ...]
    indicator: str
    later: tuple[float, ...] | None
    middle: tuple[float, ...] | None
    change_date: str | None
    shape: str
    changes: dict[str, int] | None


class PolicyRecord(Thresholds):
    """`settings` is a `PolicyConfig`."""

    format_version: int
    package_version: str
    region: str | None
    as_of: str
    simulated: bool
    seed: int
    feasible: bool
    policies_searched: int
    staffing: StaffingLimit | None
    stages: list[StageRecord]
    train: Outcomes
    test: Outcomes
    split: str
    representative_scenario: int
    care_site: CareSitePlan | None
    assumptions: list[str]
    warnings: list[str]
    settings: dict[str, Any]
    assumed: dict[str, str]
    breaches_allowed: int
    holds: Holds
    today: Today | None
    forecast: AgainstForecast | None


class Advice(PolicyRecord):
    """statements: by topic, the finding and what goes with it."""

    policy: str
    colours: list[str]
    infeasibility: str
    statements: dict[str, tuple[str, str]]
    benchmarks: NotRequired[dict[str, dict[str, Any]]]


class NoAdvice(TypedDict):
    error: str


class AlertsRecord(TypedDict):
    format_version: int
    package_version: str
    as_of: str
    pathogen: str | None
    run: str
    regions: dict[str, Advice | NoAdvice]
