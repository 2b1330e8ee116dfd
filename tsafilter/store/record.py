"""The shape of run.json. A key that is `NotRequired` came with a later format, or not with every region."""

from typing import Any, Literal, NotRequired, TypedDict

from tsafilter.models.ed_scale import Levels

Status = Literal["ok", "warning", "failed"]


class StoredFinding(TypedDict):
    kind: str
    message: str
    region: str | None
    date: str | None
    doubtful: NotRequired[bool]


class Input(TypedDict):
    role: str
    name: str
    format: str
    sha256: str


class AboutPathogen(TypedDict):
    code: str
    name: str
    file: NotRequired[str]


class Diagnostics(TypedDict, total=False):
    """Of a region that was fitted. docs/outputs.md explains each."""

    first_day: str
    last_count: str
    streams: list[str]
    weekly: bool
    levels: Levels
    level_sd: float
    ed_coverage: float | None
    usual_capacities: dict[str, float]
    mobility_components: int
    parameters: dict[str, float]
    loglik: float
    loglik_se: float
    effective_draws: dict[str, float]
    least_ess: float
    unexplained_days: list[str]
    days_reused: int
    companion_weights: dict[str, float]
    dynamics: dict[str, Any] | None
    reconciled_with: str


class Activity(TypedDict):
    """How a region's level was found. `value` is the report of `week`, or else an estimate."""

    signal: str
    bounds: list[float]
    source: Literal["CDC", "config", "history"]
    since: str | None
    week: str
    value: float


class Details(Diagnostics, total=False):
    activity: Activity
    status: Status
    note: str
    findings: list[StoredFinding]
    definition: dict[str, Any]
    """As in a region file. The total has none."""


class TotalRecord(Details):
    """It has details only if it is a `state` that was fitted to its own data."""

    members: list[str]
    partial: bool
    state: NotRequired[str]


class LabelCheck(TypedDict):
    """Of the places that NSSP labels in its newest `week`, those to which our thresholds give another level.

    later_issue: the date of known thresholds, issued after the as-of date, that give all of its labels.
    """

    week: str
    places: int
    differing: int
    later_issue: str | None


class RunRecord(TypedDict):
    """`settings` and `effort` are validated as `Options` and `Effort` by whatever fits again."""

    format_version: int
    package_version: str
    as_of: str
    previous_as_of: str | None
    simulated: bool
    pathogen: NotRequired[AboutPathogen | None]
    seed: int
    settings: dict[str, Any]
    effort: dict[str, Any]
    inputs: list[Input]
    data_digest: NotRequired[str]
    draws_removed: NotRequired[bool]
    findings: list[StoredFinding]
    total: TotalRecord
    regions: dict[str, Details]
    labels: NotRequired[LabelCheck | None]
