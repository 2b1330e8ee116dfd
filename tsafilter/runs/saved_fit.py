"""One region's fitted model, rebuilt from a run folder."""

from dataclasses import dataclass, replace
from typing import cast

import pandas as pd

from tsafilter.errors import InputError
from tsafilter.inference import Smoothed
from tsafilter.inference.state_space import Seed
from tsafilter.inputs import Region
from tsafilter.models.hospital import HospitalModel
from tsafilter.models.observations import Series
from tsafilter.parallel.workers import Progress
from tsafilter.runs.approximating import Guidance, guided
from tsafilter.runs.run_and_update import stored_options, stored_regions
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.fit import build_model, draw_trajectories
from tsafilter.store.folder import PathLike
from tsafilter.store.posterior import stored_groups, stored_parameters, stored_series
from tsafilter.store.run import Run, damaged


@dataclass(frozen=True)
class SavedFit:
    region: Region
    series: Series
    options: Options
    parameters: dict[str, float]
    as_of: pd.Timestamp

    @classmethod
    def load(cls, source: Run | PathLike, region: str) -> "SavedFit":
        saved = source if isinstance(source, Run) else Run(source)
        code = saved.find_region(region)
        options = stored_options(saved)
        if options.model is not None:
            raise InputError(
                f"{saved.folder} was fitted with {options.model.name}, "
                "and this command needs the built-in model. "
                "For likelihoods, profiles and PMMH, use the methods of your Model."
            )
        definition = next(each for each in stored_regions(saved) if each.code == code)
        stored = stored_groups(saved, code)
        try:
            return cls(
                definition,
                stored_series(stored, options.config.dynamics, options.config.signals),
                options,
                stored_parameters(saved, stored),
                saved.as_of,
            )
        except KeyError as error:
            raise damaged(saved.posterior_path(code), error) from None

    def model(self, days: int | None = None) -> HospitalModel:
        return cast(HospitalModel, build_model(self.region, self.series, self.as_of, self.options, days))

    def window(self, from_mode: bool = False) -> Guidance:
        """The days that IF2 saw, and the parameters, starting from its estimates or a guided mode."""
        model = self.model(self.options.config.inference.fit_days)
        search = model.search()
        starts = {
            name: each.model_copy(update={"value": self.parameters[name]}) for name, each in search.items()
        }
        guidance = guided(model, starts, self.options)
        return guidance if from_mode else replace(guidance, search=starts)

    def redraw(
        self, draws: int, seed: Seed, threads: int = 1, progress: Progress = lambda share: None
    ) -> Smoothed:
        """Fresh trajectories, with their whole end states. Those of different seeds share no ancestor."""
        model, counts = self.model(), self.options.counts
        work = model.days * counts.filters * counts.particles
        collectors = [lambda cloud: progress(cloud.log_weights.size / work)]
        return draw_trajectories(model, self.parameters, self.options, draws, seed, None, collectors, threads)
