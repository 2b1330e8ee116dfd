"""The findings in sentences, for the page and the terminal."""

import math
from typing import Any

from tsafilter.charts import wording as w
from tsafilter.policy.evaluation.assumptions import BEDS
from tsafilter.policy.page.charts import INDICATORS
from tsafilter.policy.search.thresholds import Policy

_SAME_WITHIN_ERRORS = 2.5
_HARDLY = 0.01


def percent(share: float) -> str:
    return f"{100 * share:.1f}".removesuffix(".0") + "%"


def _capacity(settings: dict[str, Any]) -> str:
    beds = settings["icu_capacity" if settings["constraint"] == "icu" else "bed_capacity"]
    return f"{beds:,.0f} {BEDS[settings['constraint']]}"


def infeasibility(record: dict[str, Any]) -> str:
    """Empty if the policy is feasible."""
    if record["feasible"]:
        return ""
    settings = record["settings"]
    aim = f"the chance of exceeding {_capacity(settings)} within {percent(settings['risk'])}"
    aim += f" for {settings['days']} days"
    if record["staffing"]:
        aim += f", and daily admissions within the staffing limit of {int(record['staffing']['limit'])}"
    if settings["search"]["confidence"]:
        aim += ", with a margin for chance"
    if searched := record["policies_searched"]:
        shown = "One of the safest" if settings["search"]["near_equal"] else "The safest"
        return f"No policy is feasible: none of the {searched:,} searched keeps {aim}. {shown} is shown."
    return f"This policy is not feasible: on the training scenarios it does not keep {aim}."


def _reading(record: dict[str, Any], level: float) -> str:
    """Whoever gets weekly totals thinks in them."""
    weekly = record["indicator"] == "admissions" and record["settings"]["decision_days"] == 7
    return f"{w.level(7 * level)} a week" if weekly else w.level(level)


def _triggers(record: dict[str, Any]) -> tuple[str, str]:
    names = [stage["name"] for stage in record["stages"]]
    if not record["thresholds"]:
        ahead = [
            f"{names[stage]} from {date}"
            for date, stage in record["changes"].items()
            if date > record["as_of"]
        ]
        return "None: the stages are imposed.", w.capitalised(
            w.joined([record["settings"]["current_stage"] + " now", *ahead], 8)
        ) + "."
    policy = Policy(*(record[name] for name in ("thresholds", "indicator", "later", "middle", "change_date")))
    steps = [
        f"{name} from {_reading(record, level)}"
        for name, level in zip(names[1:], policy.thresholds, strict=True)
    ]
    rest = f"These are seven-day averages of {INDICATORS[policy.indicator]}."
    if steps[0].endswith("a week"):
        rest = f"These are admissions as first reported; a day, they are {policy}."
    elif policy.shape != "constant":
        rest += f" They change with time: {policy}."
    if unused := [name for name, level in zip(names, policy.thresholds, strict=False) if level == 0]:
        rest += f" A threshold of 0 means that {w.joined(unused)} {'are' if unused[1:] else 'is'} not used."
    return f"{w.capitalised(w.joined(steps, most=20))}.", rest


def _chance(share: float) -> str:
    return w.chance(w.whole_percent(share))


def _today(record: dict[str, Any]) -> tuple[str, str]:
    said, names = record["today"], [stage["name"] for stage in record["stages"]]
    now, called, tomorrow = said["stage_now"], said["stage_called_for"], said["stage_tomorrow"]
    lead = f"Stay in {now}." if tomorrow == now else f"Move from {now} to {tomorrow}."
    reading = _reading(record, said["indicator"])
    what = (
        "Admissions are"
        if reading.endswith("a week")
        else f"The seven-day average of {INDICATORS[record['indicator']]} is"
    )
    rest = f"{what} {reading}, which calls for {called}"
    if called != tomorrow and said["days_to_serve"]:
        rest += (
            f", but {now} has {said['days_to_serve']} more day{'s' * (said['days_to_serve'] > 1)} to serve"
        )
    elif names.index(called) < names.index(tomorrow):
        rest += ", but the hospitals are too full to relax"
    if called != names[-1]:
        rest += f". The chance of a call for a stricter stage within {said['stricter_within_days']} days is "
        rest += _chance(said["p_stricter"])
    return lead, rest + "."


def _waiting(record: dict[str, Any]) -> tuple[str, str]:
    waits = record["today"]["waiting"]
    (at_once, *later), (now, week, fortnight) = waits, (_chance(each["p_exceed"]) for each in waits)

    def added(name: str) -> str:
        changes = (round(each[name] - at_once[name]) for each in later)
        return " and ".join(f"{change:+,}".replace("-", "−") if change else "0" for change in changes)

    risk = f"the risk within {at_once['within_days']} days"
    lead = f"A week's delay takes {risk} from {now} to {week}, and two weeks' to {fortnight}."
    if max(abs(each["p_exceed"] - at_once["p_exceed"]) for each in later) < _HARDLY:
        lead = f"A delay of a week or two hardly changes {risk}, which is {now}."
    rest = f"That is if {record['today']['stage_now']} stays whatever the counts say. On average the two "
    rest += f"delays change the days in {record['stages'][-1]['name']} by {added('strictest_days')}"
    return lead, rest + ("." if at_once["deaths"] is None else f", and deaths by {added('deaths')}.")


def _holds(record: dict[str, Any]) -> tuple[str, str]:
    settings, holds = record["settings"], record["holds"]
    lasting = f"{holds['days']} days" if holds["days"] > 1 else "a day at most"
    return (
        f"{holds['capacity']:,} {BEDS[settings['constraint']]} would hold for {settings['days']} days;",
        f"the {_capacity(settings)} hold for {lasting}. Both are under this policy, at the accepted risk.",
    )


def _forecast(record: dict[str, Any]) -> tuple[str, str]:
    said, settings = record["forecast"], record["settings"]
    theirs, ours = said["p_report"], said["p_unchanged_at_report_capacity"]
    beds = f"{said['report_capacity']:,.0f} {BEDS[settings['constraint']]}"
    lead = f"The weekly forecast gives {_chance(theirs)} for exceeding {beds} within {said['days']} days."
    rest = f"These scenarios give {_chance(ours)} if the stage stays {settings['current_stage']}"
    mean = max((theirs + ours) / 2, 0.01)
    error = math.sqrt(mean * (1.01 - mean) * (1 / said["report_draws"] + 0.5 / record["test"]["scenarios"]))
    if abs(theirs - ours) <= _SAME_WITHIN_ERRORS * error:
        rest += ", which agrees."
    else:
        rest += f". They differ because {said['difference']}."
    if beds != _capacity(settings):
        rest += f" With the {_capacity(settings)} used here, it is {_chance(said['p_unchanged'])}."
    return lead, f"{rest} Under this policy it is {_chance(said['p_policy'])}."


def _care_site(record: dict[str, Any]) -> tuple[str, str]:
    site = record["care_site"]
    if not site["needed"]:
        return (
            "None needed.",
            f"The {record['settings']['bed_capacity']:,.0f} hospital beds suffice at this risk.",
        )
    shown = site[record["split"]]
    lead = (
        f"Open {site['size']:,.0f} beds when the seven-day average of admissions passes {site['trigger']:g}."
    )
    level = 95 if shown["days_used"]["p95"] else 99
    rest = (
        f"That happens in {percent(shown['p_launched'])} of scenarios; in {percent(shown['p_exceed'])} some "
        f"patients still find no bed. At the {level}th percentile it is used for "
        f"{shown['days_used'][f'p{level}']:.0f} days, and {shown['peak_demand'][f'p{level}']:,.0f} patients "
        "need it at once."
    )
    return lead, rest + ("" if site["feasible"] else " No trigger and size keep to the accepted risk.")


def statements(record: dict[str, Any]) -> dict[str, tuple[str, str]]:
    """By topic, the finding and what goes with it."""
    settings, split, strictest = record["settings"], record["split"], record["stages"][-1]["name"]
    shown, other = record[split], record["train" if split == "test" else "test"]
    halves = ("test", "training") if split == "test" else ("training", "test")
    days = shown["days"][strictest]
    said = {"Today": _today(record), "Waiting": _waiting(record)} if record["today"] else {}
    said |= {
        "Triggers": _triggers(record),
        "Risk": (
            f"{percent(shown['p_exceed'])} chance of exceeding {_capacity(settings)} "
            f"within {settings['days']} days",
            f"(95% interval {percent(shown['p_exceed_lo'])}–{percent(shown['p_exceed_hi'])}) on "
            f"{shown['scenarios']} {halves[0]} scenarios; {percent(other['p_exceed'])} on the "
            f"{halves[1]} ones. The accepted risk is {percent(settings['risk'])}.",
        ),
        **({"What holds": _holds(record)} if record["holds"]["days"] < settings["days"] else {}),
        **({"Forecast": _forecast(record)} if record["forecast"] else {}),
        "Cost": (
            f"A median of {days['median']:.0f} days in {strictest}",
            f"({days['p05']:.0f}–{days['p95']:.0f} in 90% of scenarios). The expected cost is "
            f"{w.roughly(shown['expected_cost'])} (95% interval {w.roughly(shown['expected_cost_lo'])}–"
            f"{w.roughly(shown['expected_cost_hi'])}), in the units of the stages' daily costs.",
        ),
    }
    return said | ({"Care site": _care_site(record)} if record["care_site"] else {})
