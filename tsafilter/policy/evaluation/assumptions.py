"""What a result rests on, in sentences for policy.json and the page."""

import numpy as np

from tsafilter.charts.wording import joined
from tsafilter.findings import counted
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.settings import Conditions
from tsafilter.policy.simulators.effect_posterior import changes_learned_from
from tsafilter.policy.simulators.filter_simulator import FilterSimulator
from tsafilter.scenario_sets.scenario_set import FixedPaths

BEDS = {"icu": "ICU beds", "beds": "hospital beds"}
_SIGNALS = {"admissions": "admissions", "ed_percent": "share of emergency visits"}
_PAPERS = {"yang": "Yang et al.", "duque": "Duque et al.", "arslan": "Arslan et al."}


def _uncertain_effects(simulator: FilterSimulator) -> str:
    config, factors = simulator.config, simulator.factors()
    against = int(len(factors) > 2)
    low, median, high = 1 - np.quantile(factors[-1] / factors[against], [0.95, 0.5, 0.05])
    source = "the papers' range" if config.stages[0].reduction is None else "the configured reductions"
    lead = f"Stage effects are assumed, not measured, and follow {source}"
    if changes := changes_learned_from(simulator.source, config):
        lead = f"Stage effects follow {source}, updated from {counted(changes, 'change')} of stage"
    interval = f" ({low:.0%}–{high:.0%} in 90% of scenarios)" * bool(high - low > 0.005)
    names = config.names
    return f"{lead}: {names[-1]} has {median:.0%} less transmission than {names[against]}{interval}."


def _of_the_filter(simulator: FilterSimulator) -> list[str]:
    config, draws, variants = simulator.config, simulator.draws, simulator.config.new_variants
    said = [
        "Each scenario runs the fitted model on, with its drift, its uncertain parameters and its reporting "
        "noise. Where people's own response and a stage pull the same way, only the larger counts.",
        f"A new variant arrives every {12 / variants.a_year:.0f} months on average, typically "
        f"{variants.transmissibility - 1:.0%} more transmissible."
        if variants.a_year
        else "No new variant arrives, beyond what the model's drift covers.",
    ]
    if (
        not config.holds_transmission
        and (
            beyond := 1 - np.median(draws["recent_beta"] * simulator.factors()[-1] / draws["strictest_beta"])
        )
        > 0.1
    ):
        said.append(
            f"Nothing in the fit shows what {config.names[-1]} is taken to bring: transmission "
            f"{beyond:.0%} below the lowest that the region kept up for three weeks."
        )
    return said


def _of_paths(paths: FixedPaths) -> list[str]:
    said = [
        f"Each scenario is one of the run's own draws of {joined(paths.viruses)}, with reports as late and "
        "as rough as the newest ones."
    ]
    apportioned = (
        "The region's patients are not counted, but estimated from its visits and its state's admissions."
    )
    return said + [apportioned] * paths.apportioned


def stage_effects(problem: Problem) -> str:
    if problem.source is None:
        return "Stage effects are those of the user's simulator."
    about, names = problem.source.about, problem.config.names
    if problem.config.holds_transmission:
        return (
            "The stages add beds, and leave transmission as it is."
            if problem.config.adds_beds
            else "No stage changes transmission."
        )
    if isinstance(problem.simulator, FilterSimulator):
        return _uncertain_effects(problem.simulator)
    if problem.config.stages[0].reduction is not None:
        base = (
            "recent transmission in the current stage" if about.model.kind == "posterior" else "no measures"
        )
        return f"Stage effects are as configured, measured against {base}."
    return (
        f"Stage effects are assumed, not measured: {names[-1]} and {names[len(names) > 2]} bring back "
        f"{about.fitted_range}"
        + (f"; {names[0]} is half that range looser still" if len(names) > 2 else "")
        + (", and the rest lie evenly between." if len(names) > 3 else ".")
    )


def assumptions(problem: Problem) -> list[str]:
    config, source = problem.config, problem.source
    said = [stage_effects(problem)]
    if isinstance(problem.simulator, FilterSimulator):
        said += _of_the_filter(problem.simulator)
    elif source and source.fixed:
        said += _of_paths(source.paths_model)
    elif source and source.about.model.kind == "posterior":
        said.append(
            "Each scenario starts at its own fitted transmission and settles on its stage's level over a few "
            "weeks. Length of stay, ICU share, reporting and vaccination stay as they are today."
        )
    elif source:
        said.append(
            f"The model is that of {_PAPERS[source.about.model.kind]}, with exact reports of admissions."
        )
    if problem.unserved_cost:
        said.append(
            f"A patient-day without a bed counts for as much as {config.unserved_weight:g} of the "
            f"bed-days that {config.names[-1]} adds."
        )
    if config.decision_days > 1:
        said.append(f"The stage is decided every {config.decision_days} days, starting now.")
    if config.bed_capacity is not None and config.lowers_transmission:
        patients = "ward patients" if config.safety_census == "ward" else "patients"
        exempt = [stage.name for stage in config.stages[1:] if not stage.safety_rule]
        said.append(
            f"No stage{' but ' + ', '.join(exempt) if exempt else ''} is relaxed while {patients} fill "
            f"{config.safety_share:.0%} of the {config.bed_capacity:,.0f} beds."
        )
    if config.conditions != Conditions():
        said.append(
            f"Changed conditions apply: {', '.join(config.conditions.model_dump(exclude_defaults=True))}."
        )
    return said


def cautions(problem: Problem, indicator: str | None) -> list[str]:
    (name, capacity), config = problem.limit, problem.config
    said = list(problem.source.about.notes) if problem.source else []
    if how := problem.assumed.get("current_stage"):
        said.append(
            f"The stage now in force is assumed to be {config.current_stage}, {how}. "
            "--current-stage or --stage-history states it."
        )
    if "stages" in problem.assumed:
        said.append(
            "The stages' beds, lead times and costs are an example. Give your own as [[stages]] in --config."
        )
    if how := problem.assumed.get("days"):
        said.append(f"The plan ends after {config.days} days, as {how}.")
    if problem.source and problem.source.fixed:
        paths = problem.source.paths_model
        if viruses := paths.unpublished.get(str(indicator)):
            other = [name for name, lacking in paths.unpublished.items() if not lacking]
            said.append(
                f"The newest week has no usable report of the {_SIGNALS[str(indicator)]} for "
                f"{joined(viruses)}, so the trigger reads an estimate."
                + "".join(f" The indicator {name} is published." for name in other)
            )
    flag = "icu" if config.constraint == "icu" else "bed"
    if how := problem.assumed.get(f"{flag}_capacity"):
        said.append(
            f"The capacity of {capacity:,.0f} {BEDS[config.constraint]} is assumed: {how}. "
            f"--{flag}-capacity states it."
        )
    today = float(np.median(problem.simulator.start(problem.scenarios("train"))[name]))
    if today >= 0.9 * capacity and not config.adds_beds:
        said.append(
            f"About {today:,.0f} of the {capacity:,.0f} {BEDS[config.constraint]} are in use already, and no "
            "stage changes admissions within the first week."
        )
    if config.bed_capacity is None and config.lowers_transmission:
        said.append(
            "The number of beds is not known, so there is no safety rule on relaxing, and no care site."
        )
    if (few := problem.simulator.count) * config.risk < 5 and config.risk:
        said.append(f"{few} scenarios are few for judging a risk of {100 * config.risk:g}%; use more.")
    return said
