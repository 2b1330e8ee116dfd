"""Settings of earlier releases that are now learned, or have other defaults."""

from typing import Any

from tsafilter.findings import listed
from tsafilter.inputs import Finding
from tsafilter.models.settings import RETIRED
from tsafilter.pathogens import Pathogen
from tsafilter.runs.settings import Options, load_config

_DEFAULTS: dict[str, dict[str, tuple[Any, ...]]] = {
    "dynamics": {
        "shared_persistence": (0.985, 0.98),
        "own_persistence": (0.87,),
        "own_share": (0.35, 0.55),
        "resting_rt": (0.93, 0.98),
        "pooled_feedback": (3.5, 2),
        "shared_waves": (True, False),
        "transmission_persistence": (0.98,),
        "depletion_days": (30,),
        "feedback": (0.006,),
        "relaxation": (0.5,),
        "feedback_prevalence": (0.002,),
        "feedback_days": (25,),
        "reporting_volatility": (0.01,),
        "reporting_persistence": (0.998,),
    },
    "disease": {
        "latent_days": (2.0,),
        "presymptomatic_days": (1.4,),
        "presymptomatic_transmission": (0.44, 0.08),
    },
    "emergency": {"volatility": (0.03,)},
}
"""What they were, for one virus or another, in run folders up to format 3."""


def findings(given: dict[str, Any]) -> list[Finding]:
    """Of the keys in a user's config."""
    keys = [key for key in RETIRED if given.get("dynamics", {}).get(key) is not None]
    said = (
        f"Retired from [dynamics]: {listed(keys)}. The dynamics are now learned from the data; "
        "a number given for them only centres a prior, and shared_waves does nothing."
    )
    return [Finding("retired-setting", said)] if keys else []


def renewed(stored: Options) -> Options:
    """With today's defaults in place of an earlier release's. What its user chose stays."""
    config = stored.config.model_dump()
    yearly = stored.pathogen and stored.config.dynamics.depletion_days
    today = load_config(
        None, Pathogen.named(stored.pathogen).settings if stored.pathogen and yearly else None
    )
    for table, defaults in _DEFAULTS.items() if stored.config.model == "default" else ():
        for key, values in defaults.items():
            if config[table][key] in values and (yearly or key in RETIRED):
                config[table][key] = getattr(getattr(today, table), key)
    return stored.model_copy(update={"config": load_config(config)})
