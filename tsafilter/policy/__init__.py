"""Staged alerts: scenario sets, and the triggers that protect hospitals at least cost. See docs/policy.md."""

from typing import TYPE_CHECKING

from tsafilter.lazy import lazily

if TYPE_CHECKING:
    from tsafilter.policy.calibration.from_counts import calibrate
    from tsafilter.policy.commands import evaluate, optimize
    from tsafilter.policy.evaluation.assessment import Assessment
    from tsafilter.policy.scenario_sets.from_posterior import scenarios
    from tsafilter.policy.scenario_sets.scenario_set import ScenarioSet
    from tsafilter.policy.scenario_sets.simulator import Simulator
    from tsafilter.policy.search.thresholds import Policy
    from tsafilter.policy.weekly_alerts import alerts

__all__ = [
    "Assessment",
    "Policy",
    "ScenarioSet",
    "Simulator",
    "alerts",
    "calibrate",
    "evaluate",
    "optimize",
    "scenarios",
]

_HOMES = {
    "Assessment": "evaluation.assessment",
    "Policy": "search.thresholds",
    "ScenarioSet": "scenario_sets.scenario_set",
    "Simulator": "scenario_sets.simulator",
    "alerts": "weekly_alerts",
    "calibrate": "calibration.from_counts",
    "evaluate": "commands",
    "optimize": "commands",
    "scenarios": "scenario_sets.from_posterior",
}
__getattr__ = lazily(__name__, _HOMES)
__dir__ = __all__.copy
