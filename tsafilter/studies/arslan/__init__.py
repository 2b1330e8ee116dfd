"""The projections of Arslan et al. (2021) for Austin, under Delta and two hypothetical variants."""

import datetime
from pathlib import Path

import numpy as np

from tsafilter.charts.chart import Chart
from tsafilter.paper_models.constants import AUSTIN
from tsafilter.paper_models.history import DEATHS, History
from tsafilter.paper_models.schedule_files import read_columns, with_shares
from tsafilter.paper_models.settings import PaperModel, Variant
from tsafilter.policy.evaluation.comparisons import under
from tsafilter.policy.evaluation.outcomes import Paths, follow
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.thresholds import Policy
from tsafilter.policy.settings import Conditions
from tsafilter.scenario_sets.calibration import paper_model
from tsafilter.scenario_sets.scenario_set import SERIES, ScenarioSet
from tsafilter.studies.figures import figure
from tsafilter.studies.findings import Findings
from tsafilter.studies.stage_charts import policy_charts
from tsafilter.studies.triggers import Study

AS_OF = datetime.date(2021, 9, 24)
SPIKE_FOLD, SPIKE_DAYS, SPIKE_LEVEL = 5, 14, 30
"""A spike: the seven-day average of admissions grows fivefold within 14 days, to the orange threshold."""
STARTS = {"as_it_was": 10, "red_ends_at_once": 14, "red_for_14_days": 0}
"""Days served in red, which the paper does not state. Austin's last red day was 28 September."""
DAYS_LEFT_IN_RED = (0, 4, 7, 10, 14)
_DELTA = 1.65
_WINTER_DAYS = 120  # From 1 November
_VARIANTS = {"delta": None, "variant_2.0": 2.0, "variant_2.5": 2.5}
_DRAWN = {
    ("as_it_was", 5): "Green under 5",
    ("as_it_was", 0): "Never green",
    ("red_for_14_days", 5): "Green under 5, if red lasts 14 more days",
}
_TOPS = (200, 400)
_REDUCTIONS = {"green": 0, "blue": 0.539, "yellow": 0.6362, "orange": 0.733, "red": 0.8305}  # Table 5
_SETTINGS = {
    "stages": [
        {"name": name, "reduction": reduction, "cost": cost, "closes_schools": name == "red"}
        for (name, reduction), cost in zip(_REDUCTIONS.items(), (0, 1, 10, 100, 10_000), strict=True)
    ],
    "current_stage": "red",
    "days": 157,
    "icu_capacity": 200,
    "bed_capacity": 1500,
}


def spikes(paths: Paths) -> np.ndarray:
    weekly = paths.daily["weekly_admissions"]
    found = np.zeros(weekly.shape[1], bool)
    for lag in range(1, SPIKE_DAYS + 1):
        found |= (weekly[lag:] >= np.maximum(SPIKE_FOLD * weekly[:-lag], SPIKE_LEVEL)).any(axis=0)
    return found


def _published_model(study: Study) -> PaperModel:
    delta = AUSTIN["arslan"]["variants"][0] | {
        "midpoint": None,
        "file": study.file("texas/texas_delta_curve.csv"),
    }
    doses = {
        "first_doses_file": study.file("austin/first_doses_2021_vintage.csv"),
        "boosters_file": study.file("austin/boosters_assumed_2021_vintage.csv"),
    }
    return paper_model("arslan", {"variants": [delta], "vaccination": doses} | study.contacts())


def _policy(green: int) -> Policy:
    return Policy((green, 15, 30, 50))


def _project(study: Study, case: str, problem: Problem, green: int, published: float | None) -> Paths:
    """On both halves, as nothing is optimized."""
    paths, case = follow(problem, _policy(green)), f"{case}.green_{green}"
    went_green, spiked = (paths.daily["stage"] == 0).any(axis=0), spikes(paths)
    study.add(f"p_green[{case}]", published if green else 0, went_green.mean())
    study.add(f"p_spike[{case}]", published if green else 0, spiked.mean())
    if green:
        study.add(
            f"p_spike_after_green[{case}]", 1, spiked[went_green].mean() if went_green.any() else np.nan
        )
    study.add(f"winter_peak_icu_max[{case}]", None, paths.daily["icu_census"][-_WINTER_DAYS:].max())
    return paths


def _lows(study: Study, source: ScenarioSet) -> None:
    """How low admissions go under Delta, by the days that red still has to serve."""
    for left in DAYS_LEFT_IN_RED:
        problem = Problem.pose(source, {"days_in_stage": 14 - left}, study.seed)
        daily = follow(problem, _policy(5)).daily
        lows = daily["weekly_admissions"].min(axis=0)
        study.add(f"lowest_admissions_median[red_for_{left}]", None, float(np.median(lows)))
        study.add(f"lowest_admissions[red_for_{left}]", None, lows.min())
        study.add(f"p_green[red_for_{left}]", None, (daily["stage"] == 0).any(axis=0).mean())


def compare(study: Study) -> None:
    observed = read_columns(study.file("austin/daily_2021_vintage.csv"), [*SERIES, *DEATHS])
    curve, published = study.file("texas/hypothetical_variant_curve.csv"), _published_model(study)
    source = study.scenario_set("austin", published, observed, AS_OF, _SETTINGS)
    ours = source.about.model
    assert isinstance(ours, PaperModel)
    for name, score in source.about.r_squared.items():
        study.add(f"r2_{name}", None, score)
    for theirs, own in zip(published.blocks, ours.blocks, strict=True):
        study.add(f"reduction[{own.start}]", theirs.reduction, own.reduction)
    for era, stays in {"before_delta": ours.stays, "delta": ours.variants[0].stays or ours.stays}.items():
        for name, value in stays:
            study.add(f"{name}[{era}]", getattr(published.stays, name), value)
    study.add("home_death_share", published.home_death_share, ours.home_death_share)
    fitted = History(ours, AS_OF).mean_table()
    for name in DEATHS:
        counted = observed[name].reindex(fitted.index).dropna()
        study.add(f"{name}[observed]", None, counted.sum())
        study.add(f"{name}[fitted]", None, fitted[name][counted.index].sum())
    panels: dict[str, list[Chart]] = {case: [] for case in _VARIANTS}
    for start, days_in_stage in STARTS.items():
        problem = Problem.pose(source, {"days_in_stage": days_in_stage}, study.seed)
        for case, times in _VARIANTS.items():
            later = with_shares(
                [Variant(transmissibility=times / _DELTA, file=curve)] if times else [], Path()
            )
            for green in (5, 0):
                changed = under(problem, Conditions(variants=later))
                paths = _project(study, f"{start}.{case}", changed, green, None if times else 0.0367)
                if title := _DRAWN.get((start, green)):
                    panels[case] += policy_charts(changed, _policy(green), paths, title, _TOPS)
    for number, (case, times) in enumerate(_VARIANTS.items(), start=1):
        strain = f"a variant {times:g} times as transmissible as those before Delta" if times else "Delta"
        subtitle = (
            f"After Arslan et al.'s Figure {number}. The last row, which is not theirs, starts otherwise."
        )
        study.figures[case.replace(".", "_")] = figure(f"Austin under {strain}", subtitle, panels[case])
    _lows(study, source)


def judge(found: Findings, count: int) -> None:
    """From Austin's actual start, where nothing was chosen to suit the result, and then from one that was."""
    found.probability("Paths that enter green under Delta", "p_green[as_it_was.delta.green_5]", 2 * count)
    for start, label in {"as_it_was": "", "red_for_14_days": ", if red lasts 14 more days"}.items():
        after_green = found.ours(f"p_spike_after_green[{start}.delta.green_5]")
        ours = "none enters" if np.isnan(after_green) else f"{after_green:.0%}"
        found.add(
            f"Of those in green, the paths that spike{label}", "100%", ours, "the same", after_green == 1
        )
        before, after = (found.ours(f"p_spike[{start}.delta.green_{green}]") for green in (5, 0))
        found.add(
            f"Paths that spike with green, and without it{label}",
            f"{found.published(f'p_spike[{start}.delta.green_5]'):.1%}, 0.0%",
            f"{before:.1%}, {after:.1%}",
            "some, then none",
            before > after == 0,
        )
