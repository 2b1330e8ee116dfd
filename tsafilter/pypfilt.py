"""The hospital model and its observation model, for pypfilt scenario files. See docs/pypfilt.md."""

from typing import Any

import numpy as np
import pypfilt
import scipy.stats

from tsafilter.engine import generator
from tsafilter.errors import InputError
from tsafilter.findings import listed
from tsafilter.inference.pypfilt_engine import field_types, state_from, store_state
from tsafilter.inference.state_space import State
from tsafilter.inputs import load_region, validated
from tsafilter.models.hospital import HospitalModel
from tsafilter.models.observations import Series
from tsafilter.models.settings import ModelSettings
from tsafilter.schema import Settings
from tsafilter.signals.reported_count import OUTLIER_POWER, ReportedCount
from tsafilter.signals.reports import Reports

__all__ = ["Counts", "Model"]
STREAMS = ("admissions", "census")


class _ModelTable(Settings):
    """The [model] table of a scenario."""

    region: str
    steps_per_day: int = 1
    first_census: float | None = None
    mobility: list[list[float]] = []  # noqa: RUF012
    config: ModelSettings = ModelSettings.model_validate({})


def _observed(ctx: Any, stream: str, days: int) -> np.ndarray:
    counts = np.full(days, np.nan)
    for observation in ctx.all_observations:
        day = ctx.component["time"].step_of(observation["time"]) - 1
        if observation["unit"] == stream and 0 <= day < days:
            counts[day] = observation["value"]
    return counts


class Model(pypfilt.Model):
    """The hospital model, for `components.model` of a pypfilt scenario. docs/pypfilt.md has a whole one.

    `[model]` gives the `region`, and perhaps a `config`. Each entry of `[prior]` gives the particles their
    own value of that parameter. The state vector has a field for each quantity, of shape (particles,), and
    `counts`, of shape (particles, compartments, strata).

    Examples:
        >>> import pypfilt
        >>> isinstance(tsafilter.pypfilt.Model(), pypfilt.Model)
        True
    """

    hospital: HospitalModel | None = None

    def _built(self, ctx: Any) -> HospitalModel:
        if self.hospital is not None:
            return self.hospital
        table = validated(ctx.settings.get("model", {}), _ModelTable, "the scenario's [model]")
        if ctx.settings["time"]["steps_per_unit"] != 1:
            raise InputError("Set time.steps_per_unit to 1; model.steps_per_day gives finer steps.")
        self._values = {name: parameter.value for name, parameter in table.config.parameters}
        if unknown := set(ctx.data["prior"]) - set(self._values):
            raise InputError(f"[prior] has {listed(unknown)}; the parameters are {listed(self._values, 30)}.")
        self._start = ctx.settings["time"]["start"]
        days = self._day(ctx, ctx.settings["time"]["until"]) + 1
        counts = {stream: _observed(ctx, stream, days) for stream in STREAMS}
        if table.first_census is not None:
            counts["census"][:3] = table.first_census
        # pypfilt cannot save an empty field, so no mobility is one component that stays at zero.
        mobility = np.array(table.mobility or [[0.0]])
        series = Series(
            {stream: Reports.plain(values) for stream, values in counts.items()},
            mobility[np.minimum(np.arange(days), len(mobility) - 1)],
        )
        region = load_region(table.region)
        self.hospital = HospitalModel(region, series, table.config, steps_per_day=table.steps_per_day)
        return self.hospital

    def _day(self, ctx: Any, time: Any) -> int:
        scale = ctx.component["time"]
        return round(scale.to_scalar(time) - scale.to_scalar(self._start)) - 1

    def _first_state(self, ctx: Any) -> State:
        model, particles = self._built(ctx), ctx.particle_count()
        own = {name: np.array(values, np.float32) for name, values in ctx.data["prior"].items()}
        # pypfilt gives all its generators one seed, so ours is named apart.
        rng = generator(ctx.settings["filter"]["prng_seed"], "start")
        state = model.start(self._values | own, particles, rng)
        return state | {f"parameter_{name}": values for name, values in own.items()} | self._rt(state, 0)

    def _rt(self, state: State, day: int) -> State:
        assert self.hospital is not None
        return {
            "rt": self.hospital.reproduction_number(
                self.hospital.record(state)["susceptible"], state["beta"], day
            )
        }

    def field_types(self, ctx: Any) -> Any:
        return field_types(self._first_state(ctx))

    def init(self, ctx: Any, vec: np.ndarray) -> None:
        store_state(self._first_state(ctx), vec)

    def can_smooth(self) -> set[str]:
        return {f"parameter_{name}" for name in self._values}

    def update(self, ctx: Any, time_step: Any, is_fs: bool, prev: np.ndarray, curr: np.ndarray) -> None:
        model, state, day = self._built(ctx), state_from(prev), self._day(ctx, time_step.end)
        own = {name: state[f"parameter_{name}"] for name in ctx.data["prior"]}
        rng = generator(ctx.settings["filter"]["prng_seed"], "forecast" if is_fs else "filter", day)
        (model.move_on if is_fs else model.move)(state, self._values | own, day, rng)
        store_state(state | self._rt(state, day), curr)


class _ReportedCount(scipy.stats.rv_discrete):
    """The distribution of `tsafilter.signals.reported_count`, in the form that pypfilt's summaries need."""

    def _argcheck(self, mean: Any, shape: Any, share: Any) -> Any:
        return (mean > 0) & (shape > 0) & (share >= 0)

    def _cdf(self, count: Any, mean: Any, shape: Any, share: Any) -> Any:
        usual = scipy.stats.nbinom.cdf(count, shape, shape / (shape + mean))
        wild = scipy.stats.fisk.cdf(np.floor(count) + 1, OUTLIER_POWER, scale=mean + 0.5)
        return (1 - share) * usual + share * wild

    def _pmf(self, count: Any, *shapes: Any) -> Any:
        return self._cdf(count, *shapes) - self._cdf(count - 1, *shapes)

    def _ppf(self, level: Any, *shapes: Any) -> Any:
        below = np.full(np.broadcast(level, *shapes).shape, -1.0)
        for power in range(32, -1, -1):
            below += 2.0**power * (self._cdf(below + 2.0**power, *shapes) < level)
        return below + 1


_reported_count = _ReportedCount(name="reported_count", shapes="mean, shape, share")


class Counts(pypfilt.obs.Univariate):
    """The observation model of `[observations.admissions]` and `[observations.census]`.

    Args:
        obs_unit: "admissions" or "census".
        settings: That table of the scenario.

    Examples:
        >>> tsafilter.pypfilt.Counts("census", {}).unit
        'census'
    """

    def __init__(self, obs_unit: str, settings: Any) -> None:
        if obs_unit not in STREAMS:
            raise InputError(f"[observations.{obs_unit}] is not one of {listed(STREAMS)}.")
        super().__init__(obs_unit, settings)

    def _reports(self, ctx: Any, snapshot: Any) -> ReportedCount:
        particles = snapshot.state_vec
        share = ctx.component["model"].hospital.settings.observation.outlier_share
        return ReportedCount(particles[self.unit], particles[f"{self.unit}_overdispersion"], share)

    def distribution(self, ctx: Any, snapshot: Any) -> Any:
        reports = self._reports(ctx, snapshot)
        return _reported_count(*np.array(reports.mean_and_size(), float), reports.outlier_share)

    def expect(self, ctx: Any, snapshot: Any) -> np.ndarray:
        return self._reports(ctx, snapshot).mean.astype(float)

    def log_llhd(self, ctx: Any, snapshot: Any, obs: Any) -> np.ndarray:
        if np.isnan(obs["value"]):
            return np.zeros(len(snapshot))
        return self._reports(ctx, snapshot).log_density(obs["value"]).astype(float)

    def simulate(self, ctx: Any, snapshot: Any, rng: np.random.Generator) -> np.ndarray:
        return self._reports(ctx, snapshot).sample(rng)
