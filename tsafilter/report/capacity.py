"""Sentences on the risk of running out of beds. Where no capacity is known, there are none."""

from tsafilter.charts import wording as w
from tsafilter.report.area import Area, Week
from tsafilter.report.chances import Statement, bed_risk, icu_risk, named, reaching, so_many

_RISKS = {"ICU": icu_risk, "hospital bed": bed_risk}


def is_known(week: Week) -> bool:
    return any(measure(area.row) is not None for area in week.areas for measure in _RISKS.values())


def of_area(area: Area, horizon: str) -> Statement | None:
    said: list[str] = []
    for kind, measure, beds in (("ICU", icu_risk, "icu_beds"), ("hospital", bed_risk, "beds")):
        if grade := w.graded(measure(area.row), w.RISK):
            said.append(
                f"{w.capitalised(grade.words)} risk ({w.chance(measure(area.row))}) of needing more than "
                f"{w.count(area.row[beds])} {kind} beds{'' if said else f' by {horizon}'}."
            )
    if not said:
        return None
    if len(said) == 1:
        said.append(f"The {'ICU' if icu_risk(area.row) is None else 'hospital bed'} risk is unknown.")
    return Statement("Capacity", *said)


def _already_full(areas: list[Area]) -> list[str]:
    full = [
        area
        for area in areas
        if (latest := area.latest("icu_census")) and latest.values[0] >= area.row["icu_beds"]
    ]
    full.sort(key=lambda area: -area.population)
    return [f"Already at ICU capacity: {named(full, most=3)}."] if full else []


def _unknown_risks(areas: list[Area]) -> list[str]:
    kinds: dict[str, list[str]] = {}
    for kind, measure in _RISKS.items():
        if lacking := [area for area in areas if measure(area.row) is None]:
            where = f" in {named(lacking, most=3)}" if len(lacking) < len(areas) else ""
            kinds.setdefault(where, []).append(kind)
    return [f"The risk for {' and '.join(each)} capacity is unknown{where}." for where, each in kinds.items()]


def of_regions(week: Week) -> Statement | None:
    horizon, fitted = w.short_date(week.last_projected), week.fitted
    parts: list[str] = []
    for kind, measure in _RISKS.items():
        if all(measure(area.row) is None for area in fitted):
            continue
        exposed = reaching(fitted, measure, w.AT_RISK)
        known = sum(measure(area.row) is not None for area in fitted)
        share = so_many(len(exposed), known) if exposed else "no region"
        if parts:
            lead = f"For {kind}s, the chance is that high in {share}"
        else:
            verb = "have" if len(exposed) > 1 else "has"
            lead = f"{w.capitalised(share)} {verb} a {w.AT_RISK}% chance or more of exceeding {kind} capacity"
            lead += f" by {horizon}"
        parts += [f"{lead}:", f"{named(exposed, 3 if parts else 4)}."] if exposed else [f"{lead}."]
    if not parts:
        return of_area(week.overall, horizon)
    return Statement(
        "Capacity", parts[0], " ".join(parts[1:] + _already_full(fitted) + _unknown_risks(fitted))
    )
