"""What a scenario set supplies where the user states nothing, and what its model cannot follow."""

import datetime
from typing import Any

from tsafilter.errors import InputError
from tsafilter.inputs.toml import ConfigSource
from tsafilter.policy.config_files import policy_config
from tsafilter.policy.settings import PolicyConfig
from tsafilter.policy.simulators.stage_effects import nearest_stage
from tsafilter.policy.stage_files import changes_only, stage_on
from tsafilter.scenario_sets.scenario_set import ScenarioSet
from tsafilter.schema import overlay

_STEADY = {"search": {"ladders": True, "confidence": 0.9, "futures": 4, "near_equal": 0.25}}
_VARIANTS_A_YEAR = 0.5
_BEDS_A_PERSON = 20e-5
"""About a tenth of the staffed beds in the United States."""
Assumed = dict[str, str]


def assumed_beds(source: ScenarioSet) -> float:
    return float(max(round(_BEDS_A_PERSON * sum(source.about.model.people)), 1))


def with_history(config: PolicyConfig, as_of: datetime.date) -> PolicyConfig:
    """The history up to `as_of`, and the current stage by it. One that is stated has the last word."""
    if (latest := stage_on(config.history, as_of)) is None:
        return config.model_copy(update={"stage_history": None})
    history, served = (
        {date: stage for date, stage in config.history.items() if date <= as_of},
        config.days_in_stage,
    )
    current = config.current_stage or config.names[latest[1]]
    if current != config.names[latest[1]]:
        began = as_of - datetime.timedelta(max((served or 1) - 1, 0))
        history = {date: stage for date, stage in history.items() if date < began}
        history[began] = config.names.index(current)
    elif served is None and len(history) > 1:
        served = (as_of - latest[0]).days + 1
    stated = {"stage_history": changes_only(history), "current_stage": current, "days_in_stage": served}
    return config.model_copy(update=stated)


def _check(kind: str, config: PolicyConfig) -> None:
    posterior = kind in ("posterior", "filter")
    if posterior and any(stage.closes_schools for stage in config.stages):
        raise InputError(
            "A set from a posterior has no separate school contacts. Remove closes_schools, and count "
            "the closure in that stage's reduction."
        )
    later = [variant for each in (config.conditions, *(config.stresses or ())) for variant in each.variants]
    if kind != "arslan" and any(variant.efficacy for variant in later):
        raise InputError("This set's model has no vaccine layers. Remove the variant's efficacy.")
    if (posterior or kind == "duque") and any(variant.stays for variant in later):
        raise InputError("This set's model has no α to scale stays. Remove the variant's stays.")
    if kind == "duque" and config.constraint == "icu":
        raise InputError('Duque\'s model has no ICU. Set constraint = "beds".')
    if kind != "filter" and config.search.futures > 1:
        raise InputError("Only a set on the filter's own model has replicates. Remove search.futures.")
    if kind != "filter" and (config.effects.spread or config.new_variants.a_year):
        raise InputError(
            "Only a set on the filter's own model has uncertain effects and new variants. Remove [effects] "
            "and [new_variants], or make the set with `tsafilter scenarios`."
        )


def _for_filter(source: ScenarioSet, config: PolicyConfig) -> tuple[dict[str, Any], Assumed]:
    chosen: dict[str, Any] = {}
    assumed: Assumed = {}
    fit = source.filter_model
    for name, origin in fit.capacity_origins.items():
        if getattr(config, name) is None:
            chosen[name] = source.about.defaults[name]
            assumed |= {name: origin} if origin else {}
    if "constraint" not in config.model_fields_set and not (config.icu_capacity or "icu_capacity" in chosen):
        chosen["constraint"] = "beds"
        if not (config.bed_capacity or "bed_capacity" in chosen):
            chosen["bed_capacity"] = assumed_beds(source)
            assumed["bed_capacity"] = f"{1e5 * _BEDS_A_PERSON:g} for 100,000 people, as the data have no beds"
    yearly = bool(fit.options.config.dynamics.depletion_days)
    if config.current_stage is None:
        relaxed = yearly or len(config.stages) == 2 or not config.lowers_transmission
        chosen["current_stage"] = config.names[0 if relaxed else 1]
        assumed["current_stage"] = "the most relaxed stage" if relaxed else "the second stage"
    if config.new_variants.a_year is None:
        rate = 0.0 if yearly else _VARIANTS_A_YEAR
        chosen["new_variants"] = config.new_variants.model_copy(update={"a_year": rate})
    return chosen, assumed


def settings_for(
    source: ScenarioSet, given: ConfigSource, options: dict[str, Any]
) -> tuple[PolicyConfig, Assumed]:
    about, defaults = source.about, source.about.defaults
    if source.on_filter:
        origins = source.filter_model.capacity_origins
        defaults = overlay(_STEADY, {name: value for name, value in defaults.items() if name not in origins})
    config = with_history(policy_config(given, defaults, options, source.place), about.as_of)
    _check(about.model.kind, config)
    if source.on_filter:
        chosen, assumed = _for_filter(source, config)
    else:
        chosen, assumed = {"icu_capacity": None} if about.model.kind == "duque" else {}, {}
        if config.current_stage is None and not config.lowers_transmission:
            chosen["current_stage"], assumed["current_stage"] = config.names[0], "the most relaxed stage"
        elif config.current_stage is None:
            chosen["current_stage"] = nearest_stage(source, config)
            assumed["current_stage"] = "the stage whose transmission is most like that of recent weeks"
    return config.model_copy(update=chosen), assumed
