"""Surge plans replayed on the states' real winters, beside three rules that need no forecast."""

import datetime
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd

from tsafilter.forecast.dependence import error_correlation
from tsafilter.forecast.levels import rank, thresholds_in_force
from tsafilter.inputs import Region
from tsafilter.parallel.blas import one_blas_thread
from tsafilter.parallel.workers import Workers
from tsafilter.policy.evaluation import rivals
from tsafilter.policy.evaluation.outcomes import follow
from tsafilter.policy.evaluation.replay import on_real_days, tally
from tsafilter.policy.search import grid
from tsafilter.policy.search.optimum import solve
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.simulation import Simulation
from tsafilter.policy.search.thresholds import Course
from tsafilter.scenario_sets.carried_load import patients_per_unit
from tsafilter.scenario_sets.season_paths import joint_paths
from validation import seasons
from validation.pages import table, write_page
from validation.surge_draws import STATES, WINTERS, draws

STAYS = {"covid": 6.0, "flu": 5.0, "rsv": 4.5}
FIRST_THRESHOLDS = datetime.date(2024, 10, 6)
OURS, DEFAULT = "tsafilter", "default"
SETTINGS = {DEFAULT: {}, "`unserved_weight = 40`": {"unserved_weight": 40}, "`--risk 0.05`": {"risk": 0.05}}
PRICE = 20 * 15 / 200
"""Of a patient-day for each 100 beds: 20 of the bed-days that red adds."""
CAPACITIES = (1.0, 0.7)
"""Of the load that was carried. At the first, hardly a state ran short in 2023-24."""
DAY = pd.Timedelta(days=1)
_read, _visits = cache(seasons.read), cache(seasons.visits)


def _truth(state, viruses, days):
    """Patients from the final admissions, with stays of known mean; and the highest of CDC's levels."""
    census, levels = 0, []
    for virus in viruses:
        weeks = (
            _read(f"{virus}_admissions_final")
            .query("region == @state.code")
            .set_index("date")["admissions"]
            .dropna()
        )
        admitted = np.interp((days - days[0]).days, (weeks.index - 3 * DAY - days[0]).days, weeks / 7)
        census = census + np.convolve(admitted, (1 - 1 / STAYS[virus]) ** np.arange(60))[: len(days)]
        visits = (
            _visits().query("region == @state.code and pathogen == @virus").set_index("date")["ed_percent"]
        )
        bounds = thresholds_in_force(state.code, virus, FIRST_THRESHOLDS).bounds
        levels.append(rank(visits.dropna().reindex(days, method="bfill"), bounds))
    return pd.DataFrame({"census": census, "activity_level": np.max(levels, axis=0)}, days, dtype=float)


def _with_known_stay(virus):
    """As if patients were counted, which the data here do not do after 2023-24."""
    if (stays := patients_per_unit(virus, "admissions")) is None:
        return virus
    return replace(virus, patients=virus.patients * (STAYS[virus.name] / np.maximum(stays, 0.1)))


@dataclass
class Case:
    """One state in one winter. sets: each round's scenarios."""

    state: Region
    sets: dict
    real: Problem

    @property
    def capacity(self):
        return self.real.limit[1]


def cases(winter):
    sets, correlations = {state.code: {} for state in STATES}, {}
    for day in winter.rounds:
        fitted = [draws(virus, day) for virus in winter.viruses]
        for state in (each for each in STATES if all(each.code in own for own in fitted)):
            viruses = [_with_known_stay(own[state.code]) for own in fitted]
            if state.code not in correlations:
                histories = [each.history.reset_index().melt("date", var_name="stream") for each in viruses]
                correlations[state.code] = error_correlation(
                    [each.dropna().assign(region="") for each in histories], ""
                )
            sets[state.code][day] = joint_paths(viruses, state, correlations[state.code], 300, 1)
    start = winter.rounds[0]
    days = pd.date_range(start - 70 * DAY, winter.rounds[-1] + 7 * DAY)
    for state in STATES:
        first = Problem.pose(next(iter(sets[state.code].values())))
        lags = {"activity_level": (start.weekday() - 5) % 7}
        yield Case(
            state,
            sets[state.code],
            on_real_days(first.config, _truth(state, winter.viruses, days), lags, start),
        )


def weekly_loop(case, config):
    """The stages that were advised, each week carrying on from the last; and what was said of the risk."""
    history, previous, said = {min(case.sets).date(): 0}, None, []
    for day, scenarios in case.sets.items():
        search = config.get("search", {}) | {"previous": previous}
        own = config | {"bed_capacity": case.capacity, "stage_history": history, "search": search}
        problem = Problem.pose(scenarios, own)
        found = solve(problem, grid.policies(problem), Workers(1))
        test = Simulation(problem, problem.candidates([found.policy]), problem.scenarios("test"))
        test.step()
        history[(day + DAY).date()] = int(test.book["stage"][0])
        stated = float((test.finish().book["peak"] > case.capacity).mean())
        said.append(
            {
                "day": day,
                "stated": stated,
                "feasible": found.feasible,
                "kept": found.policy.thresholds == previous,
            }
        )
        previous = found.policy.thresholds
    return Course(changes=tuple(history.items())), pd.DataFrame(said)


def simple_rules(real):
    """By rule and setting, the problem and the policy. Hospitals see their own beds, and so decide daily."""
    daily = real.changed(decision_days=1)
    for weeks in product((2, 4, 6, 8, 10, 13), (0, 2, 4, 6, 8, 10), (0, 3, 6)):
        if list(weeks) == sorted(weeks, reverse=True):
            yield rivals.CALENDAR, "±{} / {} / {} weeks".format(*weeks), real, rivals.calendar(real, weeks)
    for levels in combinations_with_replacement(range(1, 6), 3):
        setting = " / ".join(str(level) if level < 5 else "never" for level in levels)
        yield rivals.ACTIVITY, f"levels {setting}", real, rivals.by_activity(real, levels)
    for percent in range(50, 111, 5):
        yield rivals.NEARLY_FULL, f"at {percent}%", daily, rivals.nearly_full(real, percent / 100)


@one_blas_thread()
def replayed(winter):
    """A row for each case, rule and setting; and one for each week's stated risk, with what then happened."""
    rows, risks = [], []
    for usual, share in product(cases(winter), CAPACITIES):
        case = replace(usual, real=usual.real.changed(bed_capacity=round(share * usual.capacity)))
        rules, about = (
            list(simple_rules(case.real)),
            {"winter": winter.name, "state": case.state.code, "share": share},
        )
        for setting, config in SETTINGS.items():
            course, said = weekly_loop(case, config)
            rules.append((OURS, setting, case.real, course))
            over = follow(case.real, course, "train").to_place(case.real, "beds")[:, 0] > case.capacity
            realised = [over[case.real.dates > day].any() for day in said["day"]]
            risks.append(said.assign(realised=realised, setting=setting, **about))
        for rule, setting, problem, policy in rules:
            found = tally(problem, policy)
            rows.append(
                about
                | found
                | {"rule": rule, "setting": setting, "shortfall": 100 * found["unserved"] / case.capacity}
            )
        print(f"Replayed {case.state.code} in {winter.name} at {share:.0%}", flush=True)
    return pd.DataFrame(rows), pd.concat(risks)


def cost_at(shortfall, points):
    """The least cost of a mixture of two settings with no more shortfall; NaN if none has so little."""
    x, cost = points["shortfall"].to_numpy(), points["cost"].to_numpy()
    safer, riskier = x <= shortfall, x > shortfall
    if not safer.any():
        return np.nan
    weight = (shortfall - x[safer, None]) / (x[riskier] - x[safer, None])
    mixed = cost[safer, None] + weight * (cost[riskier] - cost[safer, None])
    return float(min(cost[safer].min(), mixed.min(initial=np.inf)))


def _chosen(rows):
    """Each simple rule's best setting in the first winter, at the default's price of a shortfall."""
    means = rows[rows["winter"] == WINTERS[0].name].groupby(["rule", "setting"])[["cost", "shortfall"]].mean()
    best = (means["cost"] + PRICE * means["shortfall"]).drop(OURS).groupby("rule").idxmin()
    return [*((OURS, setting) for setting in SETTINGS), *best]


def _outcomes(rows, chosen):
    means = rows.groupby(["rule", "setting"]).mean(numeric_only=True).loc[chosen]
    weeks = means[["weeks_yellow", "weeks_orange", "weeks_red"]].map("{:.1f}".format).agg(" / ".join, axis=1)
    columns = {
        "Weeks in yellow / orange / red": weeks,
        "Cost": means["cost"].map("{:.0f}".format),
        "Patient-days without a bed, for 100 beds": means["shortfall"].map("{:.1f}".format),
    }
    return pd.DataFrame(columns).rename_axis(["Rule", "Setting"]).reset_index()


def _at_equal_shortfall(rows, draws=400):
    """The default's cost over the simple rules' least, with a 90% bootstrap interval over states."""
    by_state = rows.pivot_table(["cost", "shortfall"], ["rule", "setting"], "state")

    def costs(weights):
        means = pd.DataFrame({name: by_state[name] @ weights for name in ("cost", "shortfall")})
        ours = means.loc[OURS, DEFAULT]
        rules = means.drop(OURS).groupby("rule")
        return pd.Series(
            {OURS: ours["cost"]} | {rule: cost_at(ours["shortfall"], own) for rule, own in rules}
        )

    even = np.full(count := rows["state"].nunique(), 1 / count)
    found, *others = map(costs, [even, *np.random.default_rng(1).multinomial(count, even, draws) / count])
    ratio, *ratios = (each[OURS] / max(each.drop(OURS).min(), 1e-9) for each in (found, *others))
    low, high = np.nanquantile(ratios, [0.05, 0.95], method="nearest").clip(max=99)
    return found.map("{:.0f}".format).to_dict() | {
        "Ours over the least": f"{ratio:.2f} ({low:.2f}–{high:.2f})"
    }


def _risks(said):
    bins = pd.cut(said["stated"], [-1, 0.05, 0.2, 0.4, 1], labels=["to 5%", "5–20%", "20–40%", "over 40%"])
    groups = {"All": said} | dict(list(said.groupby(bins, observed=True)))
    return pd.DataFrame(
        {
            "Stated risk": name,
            "Weeks": len(own),
            "Mean": f"{own['stated'].mean():.0%}",
            "Realised": f"{own['realised'].mean():.0%}",
        }
        for name, own in groups.items()
    )


def write(results):
    rows, said = (pd.concat(parts) for parts in zip(*results, strict=True))
    (first, scored), chosen = WINTERS, _chosen(rows)
    usual = said[(said["winter"] == scored.name) & (said["setting"] == DEFAULT)]
    equal = [
        {"Winter": winter, "Capacity": f"{share:.0%}"} | _at_equal_shortfall(own)
        for (winter, share), own in rows.groupby(["winter", "share"], sort=False)
        if winter == scored.name
    ]
    equal += [
        {"Winter": each.name + " (in-sample)" * (each is first), "Capacity": "both"}
        | _at_equal_shortfall(rows[rows["winter"] == each.name])
        for each in (scored, first)
    ]
    strict = (
        said[(said["share"] == 1) & (said["setting"] == "`--risk 0.05`")].groupby("winter")["feasible"].mean()
    )
    write_page(
        "surge",
        "Surge plans on real winters",
        f"The weekly loop was replayed for {len(STATES)} states, taken at even steps of population: "
        f"{', '.join(state.code for state in STATES)}. `EVERY=1` takes all. It had {len(first.rounds)} "
        f"Wednesdays from October 2023, with COVID-19 and influenza, and {len(scored.rounds)} from late "
        "November 2024, with RSV too; both end in March. Each week had a small fit of what was then "
        "published, 100 scenarios a half, and the example's stages. The capacity was the load carried "
        "before that winter, and also 70% of it.",
        f"The default and each simple rule's setting were chosen on {first.name}. This is {scored.name}, "
        "scored once, as means over states and both capacities:",
        table(_outcomes(rows[rows["winter"] == scored.name], chosen)),
        "The calendar holds each stage so long on each side of New Year. CDC's level is the highest of the "
        "viruses', from 0 to 4. Beds are nearly full when the last week's patients fill that share of those "
        "of the stage below; this rule alone decides daily.",
        "## Cost at equal shortfall",
        "Here each simple rule has its best settings in hindsight, mixed to give the default's shortfall. "
        "The interval is 90%, over states.",
        table(pd.DataFrame(equal)),
        "## Stated and realised risk",
        f"The default's probability of running out of beds from that week on, in {scored.name}. The realised "
        "one is under advice that was renewed weekly, and a state's weeks share their outcome.",
        table(_risks(usual)),
        f"The thresholds were last week's in {usual['kept'].mean():.0%} of weeks. At the full capacity, a "
        f"risk of 5% was feasible in {strict[first.name]:.0%} of the weeks of {first.name} and "
        f"{strict[scored.name]:.0%} of those of {scored.name}.",
        "The real patients are final admissions with the assumed lengths of stay, which the scenarios were "
        "given. That smooths them, in favour of the rule that watches the beds. Visits, and COVID-19's "
        f"admissions in {first.name}, are revised values, and CDC's thresholds are those of October 2024. "
        "The forecast model was developed with both winters in view.",
    )


def main():
    write([replayed(winter) for winter in WINTERS])
