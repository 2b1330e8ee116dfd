"""What a scenario set supplies where the user states nothing, and what its model cannot follow."""

import datetime
from typing import Any

from tsafilter.errors import InputError
from tsafilter.inputs.toml import ConfigSource
from tsafilter.policy.config_files import policy_config
from tsafilter.policy.settings import SURGE_STAGES, PolicyConfig
from tsafilter.policy.simulators.stage_effects import nearest_stage
from tsafilter.policy.stage_files import changes_only, stage_on
from tsafilter.scenario_sets.scenario_set import ScenarioSet
from tsafilter.schema import overlay

_STEADY = {"search": {"ladders": True, "near_equal": 0.25}}
_REPLICATED = {"search": {"confidence": 0.9, "futures": 4}}
"""Fixed paths are too few for a margin: it would turn a risk of 5% into one of 1 to 3%."""
_PRICED = {"unserved_weight": 20.0, "risk": 0.5}
"""Chosen on 2023-24. A limit on the risk alone takes one patient too many for as bad as a thousand."""
_VARIANTS_A_YEAR = 0.5
_CAPACITIES = ("icu_capacity", "bed_capacity")
Assumed = dict[str, str]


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
    posterior = kind in ("posterior", "filter", "paths")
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
    if kind not in ("filter", "paths") and (config.effects.spread or config.new_variants.a_year):
        raise InputError(
            "Only a set on the filter's own model has uncertain effects and new variants. Remove [effects] "
            "and [new_variants], or make the set with `tsafilter scenarios`."
        )


def _for_run(source: ScenarioSet, config: PolicyConfig) -> tuple[dict[str, Any], Assumed]:
    chosen: dict[str, Any] = {}
    assumed: Assumed = {}
    for name, origin in source.run_model.capacity_origins.items():
        if getattr(config, name) is None:
            chosen[name] = source.about.defaults[name]
            assumed |= {name: origin} if origin else {}
    known = {name for name in _CAPACITIES if getattr(config, name) or name in chosen}
    if not known:
        raise InputError(
            f"No stage can be given for {source.about.name} without its beds for these patients. Give "
            "--bed-capacity or --icu-capacity, or put them in the config or the region file."
            + " Data that cover an earlier winter would also do."
            * bool(source.fixed or source.season)
        )
    if "constraint" not in config.model_fields_set:
        # Stages add to all beds, unless the user has named only the ICU's.
        for_icu = (known - set(assumed) or known) == {"icu_capacity"} or not config.adds_beds
        chosen["constraint"] = "icu" if for_icu and "icu_capacity" in known else "beds"
    yearly = source.fixed or bool(source.filter_model.options.config.dynamics.depletion_days)
    if config.current_stage is None:
        relaxed = yearly or len(config.stages) == 2 or not config.lowers_transmission
        chosen["current_stage"] = config.names[0 if relaxed else 1]
        assumed["current_stage"] = "the most relaxed stage" if relaxed else "the second stage"
    if yearly and not config.lowers_transmission and "risk" not in config.model_fields_set:
        chosen |= {name: value for name, value in _PRICED.items() if name not in config.model_fields_set}
    if config.stages == SURGE_STAGES:
        assumed["stages"] = "an example"
    if config.new_variants.a_year is None:
        rate = 0.0 if yearly else _VARIANTS_A_YEAR
        chosen["new_variants"] = config.new_variants.model_copy(update={"a_year": rate})
    if source.fixed and config.days > source.about.defaults["days"]:
        chosen["days"], assumed["days"] = source.about.defaults["days"], "the run's draws reach no further"
    if (
        source.fixed
        and chosen.get("constraint", config.constraint) == "icu"
        and "icu_census" not in source.draws
    ):
        raise InputError("These scenarios have no ICU. Give --bed-capacity, or make them with --icu-share.")
    return chosen, assumed


def _defaults(source: ScenarioSet) -> dict[str, Any]:
    """Without the capacities of a set from a run, which are told apart from those that the user states."""
    if not (source.on_filter or source.fixed):
        return source.about.defaults
    usual = overlay(_STEADY, _REPLICATED if source.on_filter else {})
    if source.fixed or source.season:
        usual["stages"] = [stage.model_dump() for stage in SURGE_STAGES]
    return overlay(
        usual, {name: each for name, each in source.about.defaults.items() if name not in _CAPACITIES}
    )


def needs_model(season: ScenarioSet, given: ConfigSource, options: dict[str, Any]) -> str:
    """What the settings ask for that fixed paths cannot follow; empty if nothing."""
    config = policy_config(given, _defaults(season), options, season.place)
    worlds = (config.conditions, *(config.stresses or ()))
    asked = {
        "stages that lower transmission, as those without added beds do": not config.holds_transmission,
        "variants": config.new_variants.a_year or any(each.variants for each in worlds),
        "protected_exposure": any(each.protected_exposure != 1 for each in worlds),
        f"the indicator {config.search.indicator}": config.search.indicator in ("incidence", "prevalence"),
        "search.futures": config.search.futures > 1,
        "the staffing rule": config.staffing.enabled,
    }
    return next((what for what, applies in asked.items() if applies), "")


def part_to_use(source: ScenarioSet, given: ConfigSource, options: dict[str, Any]) -> ScenarioSet:
    """A set's fixed paths if they will do, since they are the run's own draws; or else its model."""
    if (season := source if source.fixed else source.season) is None:
        return source
    if (asked := needs_model(season, given, options)) and source.fixed:
        raise InputError(
            f"Scenarios of several viruses are fixed paths, which cannot follow {asked}. Change the config, "
            "or use the run of one virus."
        )
    return source if asked else season


def settings_for(
    source: ScenarioSet, given: ConfigSource, options: dict[str, Any]
) -> tuple[PolicyConfig, Assumed]:
    about = source.about
    config = with_history(policy_config(given, _defaults(source), options, source.place), about.as_of)
    _check(about.model.kind, config)
    if source.on_filter or source.fixed:
        chosen, assumed = _for_run(source, config)
    else:
        chosen, assumed = {"icu_capacity": None} if about.model.kind == "duque" else {}, {}
        if config.current_stage is None and not config.lowers_transmission:
            chosen["current_stage"], assumed["current_stage"] = config.names[0], "the most relaxed stage"
        elif config.current_stage is None:
            chosen["current_stage"] = nearest_stage(source, config)
            assumed["current_stage"] = "the stage whose transmission is most like that of recent weeks"
    return config.model_copy(update=chosen), assumed
