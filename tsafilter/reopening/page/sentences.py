"""The result in words, for the page and the terminal."""

import pandas as pd

from tsafilter.charts.wording import capitalised, joined, long_date, roughly, short_date
from tsafilter.reopening.result import Reopening
from tsafilter.reopening.tables import MEASURES

CAVEAT = (
    "This is a model-based what-if, not a measurement. Counts alone cannot tell a reopening from whatever "
    "else changed at the time, so the size of its effect rests on the model’s form and bounds."
)
STATUSES = {
    "fixed": "fixed",
    "lower_bound": "on its lower bound",
    "upper_bound": "on its upper bound",
    "weak": "set mostly by its bounds",
    "fitted": "",
}
_VERDICTS = {
    "assumed": "The counts cannot tell whether the schedule mattered.",
    "contradicted": "The counts speak against an effect of the size assumed.",
    "undated": "The counts show a change of transmission, but do not tie it to these dates.",
    "supported": "The counts show a change of transmission near these dates, though not its cause.",
}
_DAYS_TO_SHOW = 14
_TITLES = {"actual": "Actual schedule", "no_reopening": "No reopening", "phase_1_only": "Phase I only"}


def title(scenario: str) -> str:
    return _TITLES.get(scenario, scenario)


def day(date: str | pd.Timestamp) -> str:
    return short_date(pd.Timestamp(date))


def full_day(date: str) -> str:
    return long_date(pd.Timestamp(date))


def signed(value: float) -> str:
    size = roughly(abs(value))
    return size if size == "0" else f"{'−' if value < 0 else '+'}{size}"


def figure(value: float) -> str:
    """Three digits, and no exponent."""
    return "–" if pd.isna(value) else roughly(value) if value >= 100 else f"{round(value, 5):.3g}"


def odds(value: float) -> str:
    """A Bayes factor, as odds for or against."""
    larger = max(value, 1 / max(value, 1e-300))
    size = "over 1,000" if larger > 1000 else f"{larger:.1f}" if larger < 10 else f"{larger:,.0f}"
    return f"{size} to 1 {'for' if value >= 1 else 'against'}"


def measures(result: Reopening, period: str) -> dict[str, str]:
    end, horizon = day(result.record["end"]), day(result.record["horizon_end"])
    headings = {
        "hospitalized_at_end": f"Patients on {end}",
        "peak_hospitalized_by_end": f"Most patients up to {end}",
        "deaths_by_end": f"Deaths by {end}",
        "peak_hospitalized": f"Most patients up to {horizon}",
        "peak_critical": f"Most critical patients up to {horizon}",
        "deaths_by_horizon": f"Deaths by {horizon}",
    }
    return {name: heading for name, heading in headings.items() if MEASURES[name].period == period}


def effect(effects: pd.DataFrame, scenario: str, measure: str) -> pd.Series | None:
    rows = effects[(effects["scenario"] == scenario) & (effects["measure"] == measure)]
    return rows.iloc[0] if len(rows) else None


def _change(row: pd.Series, noun: str) -> tuple[str, str]:
    direction = "fewer" if row["median"] < 0 else "more"
    ends = sorted((-1 if direction == "fewer" else 1) * row[["lo95", "hi95"]])
    low, high = (signed(end).removeprefix("+") for end in ends)
    return f"{roughly(abs(row['median']))} {direction} {noun}", f"(95% interval {low} to {high})"


def in_time(result: Reopening) -> list[str]:
    """The counterfactuals that leave the actual schedule early enough to show within the days fitted."""
    end = pd.Timestamp(result.record["end"])
    partings = {name: own["parts_on"] for name, own in result.record["schedules"].items()}
    return [
        name for name, date in partings.items() if date and (end - pd.Timestamp(date)).days >= _DAYS_TO_SHOW
    ]


def _only_assumed(result: Reopening) -> bool:
    """The published model has no contact ratio: its bounds always make a reopening raise R."""
    status = result.parameters.set_index("parameter")["status"].get("contact_ratio", "fixed")
    return status == "fixed" or result.record["verdict"] != "supported"


def outcome(result: Reopening, scenario: str) -> tuple[str, str]:
    """A lead on patients, and a sentence on deaths: within the days fitted, unless it parts too late."""
    record = result.record
    parts = record["schedules"][scenario]["parts_on"]
    if parts is None or parts > record["horizon_end"]:
        return "The same as the actual schedule", f"up to {day(record['horizon_end'])}."
    if scenario in in_time(result):
        chosen, when, kind = ("hospitalized_at_end", "deaths_by_end"), f"on {day(record['end'])}", []
    else:
        chosen, kind = ("peak_hospitalized", "deaths_by_horizon"), ["a projection"]
        when = f"at the peak up to {day(record['horizon_end'])}"
    patients, deaths = (
        _change(effect(result.effects, scenario, measure), noun)
        for measure, noun in zip(chosen, (f"patients {when}", "deaths by then"), strict=True)
    )
    if _only_assumed(result):
        kind.append("only the assumption")
    lead = f"{', and '.join(kind)}: about {patients[0]}" if kind else f"about {patients[0]}"
    return capitalised(lead), f"{patients[1]}, and {' '.join(deaths)}."


def by_the_filter(result: Reopening, scenario: str) -> str:
    row = effect(result.filter_effects, scenario, "hospitalized_at_end")
    if row is None or scenario not in in_time(result):
        return ""
    return f"On the filter’s smoothed β: {' '.join(_change(row, 'patients'))}."


def taught(result: Reopening) -> tuple[str, str]:
    """The verdict on what the counts taught, and its grounds."""
    table, verdict = result.placebo, result.record["verdict"]
    if table.empty:
        return _VERDICTS[verdict], "No phase begins within the days fitted."
    real, invented = table[table["case"] == "real"].iloc[0], table[table["case"] == "placebo"]
    grounds = f"They give odds of {odds(real['bayes_factor'])} an effect on the real dates"
    if invented.empty:
        return _VERDICTS[verdict], f"{grounds}, and are too short to try others."
    best = invented.loc[invented["bayes_factor"].idxmax()]
    return _VERDICTS[verdict], f"{grounds}, and {odds(best['bayes_factor'])} one {moved(best['shift_days'])}."


def moved(days: int) -> str:
    return f"{abs(days) // 7} weeks {'later' if days > 0 else 'earlier'}"


def fatality(result: Reopening) -> str:
    found = result.record["fatality"]
    dying = found["share_of_admissions"]
    implied = (
        f"{dying['median']:.0%} of admitted patients (95% interval {dying['lo95']:.0%}–{dying['hi95']:.0%})"
    )
    if found["fitted"]:
        return f"Deaths are fitted to the reported ones, and amount to {implied}."
    shares = " to ".join(dict.fromkeys(f"{share:.0%}" for share in found["fatal_share_bounds"]))
    return (
        f"Without data on deaths, they are assumed: {shares} of critical stays end in death, which is "
        f"{implied}. They count from {day(result.record['start'])}."
    )


def identification(result: Reopening) -> str:
    status = result.parameters.set_index("parameter")["status"]
    bound, weak = status.index[status.str.endswith("_bound")], status.index[status == "weak"]
    sentences = [f"On a bound: {joined(bound, 20) or 'no parameter'}."]
    if len(weak):
        sentences.append(f"Set mostly by their bounds: {joined(weak, 20)}.")
    return " ".join(sentences)


def summary(result: Reopening) -> list[str]:
    record = result.record
    simulated = ["SIMULATED DATA."] * record["simulated"]
    lines = [
        f"{record['name']}, fitted from {record['start']} to {record['end']}. Against the actual course:"
    ]
    for name in list(record["schedules"])[1:]:
        lines.append(f"- {name}: {' '.join(outcome(result, name))} {by_the_filter(result, name)}".rstrip())
    warnings = [f"Warning: {warning}" for warning in record["warnings"]]
    return [
        *simulated,
        *lines,
        " ".join(taught(result)),
        fatality(result),
        identification(result),
        *warnings,
        CAVEAT,
    ]
