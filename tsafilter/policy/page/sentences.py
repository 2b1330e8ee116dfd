"""The findings in sentences, for the page and the terminal."""

import math
from typing import Any

from tsafilter.charts import wording as w
from tsafilter.policy.evaluation.assumptions import BEDS
from tsafilter.policy.page.charts import INDICATORS
from tsafilter.policy.search.thresholds import Policy
from tsafilter.report.stages import adds_beds, last_day, reading
from tsafilter.store.policy_record import AgainstForecast, CareSitePlan, Outcomes, PolicyRecord, Today

_SAME_WITHIN_ERRORS = 2.5
_HARDLY = 0.01


def percent(share: float) -> str:
    return f"{100 * share:.1f}".removesuffix(".0") + "%"


def halves(record: PolicyRecord) -> tuple[Outcomes, Outcomes]:
    """The one that is shown, and the other."""
    return (
        (record["test"], record["train"]) if record["split"] == "test" else (record["train"], record["test"])
    )


def _all_beds(record: PolicyRecord) -> str:
    return _capacity(record["settings"]) + " and those that the stages add" * adds_beds(record)


def _capacity(settings: dict[str, Any]) -> str:
    beds = settings["icu_capacity" if settings["constraint"] == "icu" else "bed_capacity"]
    return f"{beds:,.0f} {BEDS[settings['constraint']]}"


def infeasibility(record: PolicyRecord) -> str:
    """Empty if the policy is feasible."""
    if record["feasible"]:
        return ""
    settings = record["settings"]
    aim = f"the chance of exceeding {_all_beds(record)} within {percent(settings['risk'])}"
    aim += f" for {settings['days']} days"
    if staffing := record["staffing"]:
        aim += f", and daily admissions within the staffing limit of {int(staffing['limit'])}"
    if settings["search"]["confidence"]:
        aim += ", with a margin for chance"
    if record["policies_searched"] and adds_beds(record):
        return (
            f"No thresholds keep {aim}: added beds may come too late, or be too few. Those shown are the "
            "best that keep to the risk of a shortfall that could be prevented."
        )
    if searched := record["policies_searched"]:
        shown = "One of the safest" if settings["search"]["near_equal"] else "The safest"
        return f"No policy is feasible: none of the {searched:,} searched keeps {aim}. {shown} is shown."
    return f"This policy is not feasible: on the training scenarios it does not keep {aim}."


def _triggers(record: PolicyRecord) -> tuple[str, str]:
    names = [stage["name"] for stage in record["stages"]]
    if not record["thresholds"]:
        ahead = [
            f"{names[stage]} from {date}"
            for date, stage in (record["changes"] or {}).items()
            if date > record["as_of"]
        ]
        return "None: the stages are imposed.", w.capitalised(
            w.joined([record["settings"]["current_stage"] + " now", *ahead], 8)
        ) + "."
    parts: list[Any] = [record["indicator"], record["later"], record["middle"], record["change_date"]]
    policy = Policy(record["thresholds"], *parts)
    steps = [
        f"{name} from {reading(record, level)}"
        for name, level in zip(names[1:], policy.thresholds, strict=True)
    ]
    rest = f"These are seven-day averages of {INDICATORS[policy.indicator]}."
    if steps[0].endswith("a week"):
        rest = f"These are admissions as first reported; a day, they are {policy}."
    elif policy.indicator == "ed_percent":
        rest = "These are the viruses' shares of a week's emergency visits, added up."
        rest += f" They change with time: {policy}." * (policy.shape != "constant")
    elif policy.shape != "constant":
        rest += f" They change with time: {policy}."
    if unused := [name for name, level in zip(names, policy.thresholds, strict=False) if level == 0]:
        rest += f" A threshold of 0 means that {w.joined(unused)} {'are' if unused[1:] else 'is'} not used."
    return f"{w.capitalised(w.joined(steps, most=20))}.", rest


def _chance(share: float) -> str:
    return w.chance(w.whole_percent(share))


def _today(record: PolicyRecord, said: Today) -> tuple[str, str]:
    names = [stage["name"] for stage in record["stages"]]
    now, called, tomorrow = said["stage_now"], said["stage_called_for"], said["stage_tomorrow"]
    lead = f"Stay in {now}." if tomorrow == now else f"Move from {now} to {tomorrow}."
    lead = f"{lead} {record['stages'][names.index(tomorrow)]['action']}".strip()
    level, what = (
        reading(record, said["indicator"]),
        f"The seven-day average of {INDICATORS[record['indicator']]} is",
    )
    if level.endswith("a week"):
        what = "Admissions are"
    elif record["indicator"] == "ed_percent":
        what = "The share of emergency visits is"
    rest = f"{what} {level}, which calls for {called}"
    if called != tomorrow and said["days_to_serve"]:
        rest += (
            f", but {now} has {said['days_to_serve']} more day{'s' * (said['days_to_serve'] > 1)} to serve"
        )
    elif names.index(called) < names.index(tomorrow):
        rest += ", but the hospitals are too full to relax"
    if adds_beds(record) and (following := said["next_stage"]):
        rest += (
            f". {w.capitalised(following['name'])} begins at {reading(record, following['threshold'])}; the "
            f"chance of that within {following['within_days']} days is {_chance(following['p_called'])}"
        )
    elif called != names[-1] and not adds_beds(record):
        rest += f". The chance of a call for a stricter stage within {said['stricter_within_days']} days is "
        rest += _chance(said["p_stricter"])
    return lead, rest + "."


def _waiting(record: PolicyRecord, said: Today) -> tuple[str, str]:
    waits: list[Any] = said["waiting"]
    (at_once, *later), (now, week, fortnight) = waits, (_chance(each["p_exceed"]) for each in waits)

    def added(name: str) -> str:
        changes = (round(each[name] - at_once[name]) for each in later)
        return " and ".join(f"{change:+,}".replace("-", "−") if change else "0" for change in changes)

    risk = f"the risk within {at_once['within_days']} days"
    lead = f"A week's delay takes {risk} from {now} to {week}, and two weeks' to {fortnight}."
    if max(abs(each["p_exceed"] - at_once["p_exceed"]) for each in later) < _HARDLY:
        lead = f"A delay of a week or two hardly changes {risk}, which is {now}."
    rest = f"That is if {said['stage_now']} stays whatever the counts say. On average the two "
    rest += f"delays change the days in {record['stages'][-1]['name']} by {added('strictest_days')}"
    return lead, rest + ("." if at_once["deaths"] is None else f", and deaths by {added('deaths')}.")


def _holds(record: PolicyRecord) -> tuple[str, str]:
    settings, holds = record["settings"], record["holds"]
    if adds_beds(record):
        more = max(holds["capacity"] - round(record["stages"][0]["capacity"]), 1)
        return (
            f"{more:,} more bed{'s' * (more > 1)} in every stage",
            "would keep to the accepted risk under these thresholds.",
        )
    lasting = f"{holds['days']} days" if holds["days"] > 1 else "a day at most"
    return (
        f"{holds['capacity']:,} {BEDS[settings['constraint']]} would hold for {settings['days']} days;",
        f"the {_capacity(settings)} hold for {lasting}. Both are under this policy, at the accepted risk.",
    )


def _forecast(record: PolicyRecord, said: AgainstForecast) -> tuple[str, str]:
    settings = record["settings"]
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


def _care_site(record: PolicyRecord, site: CareSitePlan) -> tuple[str, str]:
    if not site["needed"]:
        return (
            "None needed.",
            f"The {record['settings']['bed_capacity']:,.0f} hospital beds suffice at this risk.",
        )
    shown = site["test"] if record["split"] == "test" else site["train"]
    lead = (
        f"Open {site['size']:,.0f} beds when the seven-day average of admissions passes {site['trigger']:g}."
    )
    level, used, demand = 95, shown["days_used"]["p95"], shown["peak_demand"]["p95"]
    if not used:
        level, used, demand = 99, shown["days_used"]["p99"], shown["peak_demand"]["p99"]
    rest = (
        f"That happens in {percent(shown['p_launched'])} of scenarios; in {percent(shown['p_exceed'])} some "
        f"patients still find no bed. At the {level}th percentile it is used for "
        f"{used:.0f} days, and {demand:,.0f} patients need it at once."
    )
    return lead, rest + ("" if site["feasible"] else " No trigger and size keep to the accepted risk.")


def statements(record: PolicyRecord) -> dict[str, tuple[str, str]]:
    """By topic, the finding and what goes with it."""
    settings, split, strictest = record["settings"], record["split"], record["stages"][-1]["name"]
    (shown, other), today, forecast, site = (
        halves(record),
        record["today"],
        record["forecast"],
        record["care_site"],
    )
    words = ("test", "training") if split == "test" else ("training", "test")
    days = shown["days"][strictest]
    said = {"Today": _today(record, today), "Waiting": _waiting(record, today)} if today else {}
    weeks = [f"{spent['mean'] / 7:.1f} weeks in {name}" for name, spent in list(shown["days"].items())[1:]]
    said |= {
        "Triggers": _triggers(record),
        "Risk": (
            f"{percent(shown['p_exceed'])} chance of exceeding {_all_beds(record)} "
            + (
                f"by {w.long_date(last_day(record))}"
                if adds_beds(record)
                else f"within {settings['days']} days"
            ),
            f"(95% interval {percent(shown['p_exceed_lo'])}–{percent(shown['p_exceed_hi'])}) on "
            f"{shown['scenarios']} {words[0]} scenarios; {percent(other['p_exceed'])} on the "
            f"{words[1]} ones. The accepted risk is {percent(settings['risk'])}.",
        ),
        **({"What holds": _holds(record)} if record["holds"]["days"] < settings["days"] else {}),
        **({"Forecast": _forecast(record, forecast)} if forecast else {}),
        "Cost": (
            f"A median of {days['median']:.0f} days in {strictest}",
            f"({days['p05']:.0f}–{days['p95']:.0f} in 90% of scenarios). The expected cost is "
            f"{w.roughly(shown['expected_cost'])} (95% interval {w.roughly(shown['expected_cost_lo'])}–"
            f"{w.roughly(shown['expected_cost_hi'])}), in the units of the stages' daily costs.",
        ),
    }
    if adds_beds(record):
        cost = f"The expected cost is {w.roughly(shown['expected_cost'])}, in the stages' units."
        unserved = shown["unserved_icu"] if settings["constraint"] == "icu" else shown["unserved_beds"]
        cost += f" On average {w.roughly(unserved['mean'])} patient-days are beyond the beds."
        return said | {"Cost": (f"On average {w.joined(weeks, 20)}.", cost)}
    return said | ({"Care site": _care_site(record, site)} if site else {})
