"""Staged alerts: scenario sets, and the triggers that protect hospitals at least cost. See docs/policy.md."""

from typing import TYPE_CHECKING

from tsafilter.lazy import lazily

if TYPE_CHECKING:
    from tsafilter.policy.commands import evaluate, optimize
    from tsafilter.policy.evaluation.assessment import Assessment
    from tsafilter.policy.search.thresholds import Policy
    from tsafilter.policy.simulators.simulator import Simulator
    from tsafilter.policy.weekly_alerts import alerts
    from tsafilter.scenario_sets.calibration import calibrate
    from tsafilter.scenario_sets.from_posterior import scenarios
    from tsafilter.scenario_sets.scenario_set import ScenarioSet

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
    "ScenarioSet": ".scenario_sets.scenario_set",
    "Simulator": "simulators.simulator",
    "alerts": "weekly_alerts",
    "calibrate": ".scenario_sets.calibration",
    "evaluate": "commands",
    "optimize": "commands",
    "scenarios": ".scenario_sets.from_posterior",
}
__getattr__ = lazily(__name__, _HOMES)
__dir__ = __all__.copy
