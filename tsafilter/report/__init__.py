"""The weekly report and its figures. It reads saved results and fits nothing. See docs/report.md."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from tsafilter.charts.slides import slide
from tsafilter.errors import InputError
from tsafilter.files import write_text
from tsafilter.report.companions import companions
from tsafilter.report.figures import sheets
from tsafilter.report.load import Together
from tsafilter.report.overview import Virus
from tsafilter.report.page import page, template
from tsafilter.report.reading import read_week
from tsafilter.report.stages import Stages
from tsafilter.store.alerts import of_runs as stored_alerts
from tsafilter.store.overview import record_runs
from tsafilter.store.policy_record import AlertsRecord
from tsafilter.store.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["plot_census", "plot_icu", "plot_maps", "plot_rt", "write_overview", "write_report"]

_NEEDS = {
    "census": "patients in hospital",
    "icu": "ICU counts",
    "maps": "two or more states, Trauma Service Areas or Health Service Areas",
}


def write_report(run: Run) -> None:
    """Write report.html and figures/*.svg into the run's folder.

    Examples:
        >>> tsafilter.report.write_report(tsafilter.Run("week1"))
    """
    week = read_week(run)
    figures = sheets(week)
    # Nothing is replaced until everything has been drawn.
    files = {f"figures/{name}.svg": slide(sheet) for name, sheet in figures.items()}
    staged = Stages.of(week, stored_alerts([run], run.folder))
    files["report.html"] = page(Together([run], [week]), figures, companions(run.folder), staged)
    for name, text in files.items():
        write_text(run.folder / name, text)


def stages_page(runs: Sequence[Run], record: AlertsRecord) -> str:
    """alerts.html, from the content of alerts.json."""
    viruses = [Virus(read_week(run), "") for run in runs]
    return template("alerts.html").render(viruses=viruses, staged=Stages.of(viruses[0].week, record))


def write_overview(runs: Sequence[Run], folder: str | os.PathLike[str]) -> None:
    """Write report.html into `folder`: one page for runs of different viruses, with links to their reports.

    The runs must be of the same regions and date. overview.json lists them, for `tsafilter report`.

    Examples:
        >>> tsafilter.report.write_overview([tsafilter.Run("viruses/flu")], "viruses")
    """
    folder = Path(folder)
    if not runs or len({(run.as_of, *sorted(run.record["regions"])) for run in runs}) > 1:
        raise InputError(
            "An overview needs runs of one date and the same regions. Give each the same --as-of."
        )
    places = record_runs(runs, folder)
    viruses = [
        Virus(read_week(run), quote(f"{at}/report.html")) for run, at in zip(runs, places, strict=True)
    ]
    together = Together(runs, [virus.week for virus in viruses])
    staged = Stages.of(viruses[0].week, stored_alerts(runs, folder))
    text = template("overview.html").render(viruses=viruses, together=together, staged=staged)
    write_text(folder / "report.html", text)


def write_pictures(run: Run, suffix: str) -> None:
    """Every figure in figures/, in a format that matplotlib writes."""
    from tsafilter.charts.plots import save_picture

    for name, sheet in sheets(read_week(run)).items():
        save_picture(sheet, run.folder / "figures" / f"{name}.{suffix}")


def link_from_report(out: Path) -> None:
    """If `out` lies directly in a run's folder, write that run's report again so that it links there."""
    if (out.resolve().parent / "run.json").is_file():
        write_report(Run(out.resolve().parent))


def _plot(run: Run, name: str) -> "Figure":
    from tsafilter.charts.plots import figure_of

    figures = sheets(read_week(run))
    if name not in figures:
        needed = _NEEDS[name] if figures else "a fitted region"
        raise InputError(f"{run.folder} has nothing to draw in this figure: it needs a run with {needed}.")
    return figure_of(figures[name])


def plot_rt(run: Run) -> "Figure":
    """R(t) with its 50% and 95% intervals, a panel a region.

    Examples:
        >>> tsafilter.report.plot_rt(tsafilter.Run("week1")).savefig("rt.svg")
    """
    return _plot(run, "rt")


def plot_census(run: Run) -> "Figure":
    """Patients in hospital: counts, projection, sample paths and capacity, a panel a region.

    Examples:
        >>> tsafilter.report.plot_census(tsafilter.Run("week1")).savefig("census.svg")
    """
    return _plot(run, "census")


def plot_icu(run: Run) -> "Figure":
    """Patients in intensive care: counts, projection, sample paths and capacity, a panel a region.

    Examples:
        >>> tsafilter.report.plot_icu(tsafilter.Run("week1")).savefig("icu.svg")
    """
    return _plot(run, "icu")


def plot_maps(run: Run) -> "Figure":
    """The regions by level and trend, or else by probability of growth; and by any known ICU risk.

    Examples:
        >>> tsafilter.report.plot_maps(tsafilter.Run("week1")).savefig("maps.svg")
    """
    return _plot(run, "maps")
