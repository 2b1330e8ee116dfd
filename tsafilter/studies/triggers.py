"""What the three studies of triggers share: their data, their scenario sets and their table."""

import datetime
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.files import write_csv
from tsafilter.inputs import load_region
from tsafilter.paper_models.settings import PaperModel
from tsafilter.parallel.workers import Workers
from tsafilter.scenario_sets.calibration import CalibrationConfig, calibrated_set
from tsafilter.scenario_sets.scenario_set import ScenarioSet, check_count
from tsafilter.store.folder import PathLike, staged
from tsafilter.studies.figures import FOLDER, Figure, save
from tsafilter.studies.findings import Findings


@dataclass
class Study:
    data: Path
    count: int
    seed: int
    workers: Workers
    rows: list[tuple[str, float, float]] = field(default_factory=list)
    sets: dict[str, ScenarioSet] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)

    def add(self, quantity: str, published: float | None, ours: float) -> None:
        self.rows.append((quantity, np.nan if published is None else published, ours))

    def file(self, name: str) -> Path:
        if not (path := self.data / name).is_file():
            raise InputError(f"{self.data} has no {name}. Give --data the folder of docs/policy-papers.md.")
        return path.resolve()

    def contacts(self) -> dict[str, Any]:
        """The authors' unrounded matrices if they are there; otherwise the printed ones stay."""
        if not (path := self.data / "reference" / "contact_matrices.csv").is_file():
            return {}
        try:
            table = pd.read_csv(path, usecols=["total", "school", "work"], dtype=float)
            table["other"] = table.pop("total") - table["school"] - table["work"]
            return {"contacts": {name: table[name].to_numpy().reshape(5, 5).tolist() for name in table}}
        except ValueError:
            raise InputError(f"{path} needs 25 rows of total, school and work. Mend or remove it.") from None

    def scenario_set(
        self,
        city: str,
        model: PaperModel,
        observed: pd.DataFrame,
        as_of: datetime.date,
        defaults: dict[str, Any],
        **calibration: Any,
    ) -> ScenarioSet:
        about = {"region": city, "name": load_region(city).name, "as_of": as_of, "simulated": False}
        about |= {"seed": self.seed, "defaults": defaults}
        config = CalibrationConfig(**calibration)
        self.sets[city] = calibrated_set(model, observed, config, about, self.count, self.workers)
        return self.sets[city]


def reproduce(
    paper: ModuleType, data: PathLike, out: PathLike, count: int, seed: int, workers: Workers
) -> pd.DataFrame:
    """Run a paper's `compare` and `judge`. Save tables, figures and scenario sets; return the comparison."""
    check_count(count)
    if not Path(data).is_dir():
        raise InputError(f"{data} is not a folder. Give --data the folder of docs/policy-papers.md.")
    study = Study(Path(data), count, seed, workers)
    with staged(out, "comparison.csv", ["austin.nc", "houston.nc", "findings.csv", FOLDER]) as folder:
        paper.compare(study)
        table = pd.DataFrame(study.rows, columns=["quantity", "published", "ours"])
        write_csv(folder / "comparison.csv", table)
        paper.judge(found := Findings(table.set_index("quantity")), count)
        write_csv(folder / "findings.csv", found.table())
        save(study.figures, folder)
        for city, made in study.sets.items():
            made.save(folder / f"{city}.nc")
    return table
