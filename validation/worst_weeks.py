"""A picture of the weeks in which we lost most to a hub's ensemble."""

import pandas as pd
from matplotlib.dates import DateFormatter, MonthLocator
from matplotlib.figure import Figure

from tsafilter.forecast.scores import MODEL, TASK
from tsafilter.inputs import load_region
from tsafilter.inputs.hub_forecasts import read_hub_forecasts
from tsafilter.inputs.places import fips_of
from validation import seasons

_SHOWN = 3
_OURS, _THEIRS = "#0072b2", "#d55e00"


def _worst(season, scores):
    """The state that lost most, in each of the weeks in which all states together did."""
    scores = scores[(scores["target"] == season.target) & (scores["horizon"] >= 0)]
    wis = scores.pivot(index=TASK, columns="model", values="wis")
    lost = (wis[MODEL] - wis[season.ensemble]).dropna().groupby(["reference_date", "location"]).sum()
    weeks = lost.groupby("reference_date").sum().nlargest(_SHOWN).index.sort_values()
    return [(week, lost[week].idxmax()) for week in weeks]


def _fan(panel, rows, colour, label):
    levels = rows[rows["horizon"] >= 0].pivot(
        index="target_end_date", columns="output_type_id", values="value"
    )
    panel.fill_between(levels.index, levels[0.025], levels[0.975], color=colour, alpha=0.16, linewidth=0)
    panel.plot(levels[0.5], color=colour, linewidth=2, label=label)


def draw(results, path):
    """`results` are by season."""
    figure = Figure(figsize=(11, 2.7 * len(results) + 0.5), layout="constrained")
    for row, (season, result) in zip(figure.subplots(len(results), _SHOWN), results.items(), strict=True):
        worst, counts = _worst(season, result.scores), seasons.admissions(season.pathogen)
        theirs = read_hub_forecasts(season.teams, {fips_of(load_region(code)): code for _, code in worst})
        theirs = theirs[theirs["model"] == season.ensemble].copy()
        theirs["horizon"] = (theirs["target_end_date"] - theirs["reference_date"]).dt.days // 7
        ours = result.weekly[result.weekly["target"] == season.target]
        for panel, (week, code) in zip(row, worst, strict=True):
            shown = (counts["date"] - week).between(pd.Timedelta(weeks=-7), pd.Timedelta(weeks=5))
            shown &= ~counts["date"].between("2024-05-01", "2024-11-02") & (counts["region"] == code)
            vintages = counts[shown].sort_values("as_of")
            final, then = (
                part.groupby("date")["admissions"].last()
                for part in (vintages, vintages[vintages["as_of"] < week])
            )
            for table, colour, label in ((theirs, _THEIRS, "The hub's ensemble"), (ours, _OURS, "Ours")):
                _fan(
                    panel,
                    table[(table["reference_date"] == week) & (table["location"] == code)],
                    colour,
                    label,
                )
            panel.plot(final, color="black", marker=".", linewidth=0.8, label="Final count")
            panel.plot(then, "o", color="black", fillstyle="none", label="As known then")
            panel.set_title(f"{season.name}: {code}, week to {week.day} {week:%b}", fontsize=10)
            panel.set_ylim(bottom=0)
            panel.xaxis.set(major_locator=MonthLocator(), major_formatter=DateFormatter("%b"))
            panel.spines[["top", "right"]].set_visible(False)
        row[0].set_ylabel("Weekly admissions")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=90)
