"""What is made of the week's runs. If one of these fails, the briefing is published without it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from tsafilter import policy
from tsafilter.archive.plan import Plan
from tsafilter.archive.settings import Hubs
from tsafilter.archive.weeks import Week, to_compare_with
from tsafilter.errors import InputError
from tsafilter.forecast import flusight
from tsafilter.pathogens import USUAL_PATHOGEN
from tsafilter.runs.hubs import metrocast
from tsafilter.runs.hubs.export import HubWarning, export, hub_file_name, write_submission
from tsafilter.store import alerts as stored_alerts
from tsafilter.store.run import Run

HUBS, ALERTS = "hubs", "alerts"


@dataclass
class Products:
    """Paths are within the week's `folder`."""

    folder: Path
    hub_files: list[str] = field(default_factory=list)
    alerts_page: str | None = None
    stages: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    @contextmanager
    def _attempt(self, what: str, told: list[str]) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            told.append(f"No {what}. {str(error).replace(str(self.folder), 'this week')}")

    def add_hub_files(self, runs: list[Run], asked: Hubs | None) -> None:
        """All hubs want the same file name, so each has a folder."""
        hubs = asked or Hubs()
        for run in runs if hubs.enabled else ():
            code = run.pathogen["code"] if run.pathogen else USUAL_PATHOGEN
            targets: dict[str, dict[str, str]] = {code: {}}
            if hubs.metrocast and code == flusight.PATHOGEN:
                targets["metrocast"] = {"target": metrocast.TARGET}
            for hub, target in targets.items():
                # Unasked, a run that is of no state is no fault.
                told = self.failures if asked or run.failed else []
                with (
                    self._attempt(f"hub file for {hub}", told),
                    warnings.catch_warnings(record=True) as doubts,
                ):
                    warnings.simplefilter("always", HubWarning)
                    table = export(run, region=hubs.region, location=hubs.location, **target)
                    path = f"{HUBS}/{hub}/{hub_file_name(table, hubs.model_id)}"
                    write_submission(self.folder / path, table)
                    self.hub_files.append(path)
                    self.warnings += [
                        f"{path}: {each.message}" for each in doubts if each.category is HubWarning
                    ]

    def add_alerts(self, plan: Plan, weeks: list[Week], progress: bool) -> None:
        given = plan.settings.options
        with self._attempt("alert stages", self.failures):
            table = policy.alerts(
                self.folder,
                out=self.folder / ALERTS,
                regions=given.alert_regions or None,
                previous=_last_alerts(plan, weeks),
                config=plan.settings.alerts,
                optimized_benchmarks=given.optimized_benchmarks,
                count=given.alert_count,
                seed=given.seed,
                jobs=given.jobs,
                scheduler=given.scheduler,
                progress=progress,
            )
            self.alerts_page = f"{ALERTS}/alerts.html"
            names = {region.code: region.name for region in plan.runs[0].gathered.regions}
            for row in table.itertuples():
                if row.status == "failed":
                    self.failures.append(f"No alert stages for {names[row.region]}. {row.note}")
                    continue
                self.stages.setdefault(row.stage_tomorrow, []).append(names[row.region])
                if not row.feasible:
                    self.warnings.append(f"No thresholds keep {names[row.region]} within the accepted risk.")


def _last_alerts(plan: Plan, weeks: list[Week]) -> Path | None:
    """The newest advice for the same viruses, since that is the one in force."""
    codes = {run.options.pathogen for run in plan.runs}
    for week in sorted(to_compare_with(weeks, plan.as_of), key=lambda week: week.as_of, reverse=True):
        same = {each.code for each in week.record.viruses} == codes
        if same and (week.folder / ALERTS / stored_alerts.FILE).is_file():
            return week.folder / ALERTS
    return None
