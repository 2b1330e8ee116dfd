"""The guided filter at several strengths of its look-ahead, against very large bootstrap filters."""

import numpy as np
import pandas as pd

from tsafilter.inference import smooth
from tsafilter.inference.guided_filter import LOOK_AHEAD, GuidedFilter
from tsafilter.inference.parameters import SearchSpace
from tsafilter.runs.approximating import gaussian, held_at
from tsafilter.runs.settings import checked_options, load_config
from tsafilter.runs.stages.fit import model_of
from tsafilter.runs.stages.read import gather
from tsafilter.runs.stages.screen import prepare
from validation.pages import real_data, table, write_page

WAVES = {"O, Omicron": ("O", "2021-11-15", "2022-02-15"), "K, Delta": ("K", "2021-06-15", "2021-09-15")}
POWERS = (1.0, 0.5, 0.25)
SEEDS = 8
REFERENCE = {"particles": 60_000, "filters": 1, "lag": 21}
LEVELS = (0.025, 0.5, 0.975)
PAST = slice(7, -21)


def _runs(model, filtered, values, **counts):
    """Each run's log-likelihood, and its draws of R(t) as (runs, days, draws)."""
    options = {"record": model.record, "describe": lambda record, day: model.quantities(record, values, day)}
    runs = [smooth(filtered, values, draws=500, seed=(seed,), **options, **counts) for seed in range(SEEDS)]
    return np.array([run.filtered.log_likelihood for run in runs]), np.array(
        [run.paths["rt"][PAST] for run in runs]
    )


def _wave(label, code, first, last):
    options = checked_options(config=load_config({}), start=first)
    gathered = gather(real_data("texas/tsa_hospital.csv"), None, code, last, options)
    model = model_of(prepare(gathered.of(gathered.regions[0]), gathered.as_of, options), options)
    search = SearchSpace(model.search())
    values = {name: float(value) for name, value in search.natural(gaussian(model, search).constants).items()}
    found = gaussian(model, space := SearchSpace(held_at(values)))

    logliks, draws = _runs(model, model, values, **REFERENCE)
    low, median, high = np.quantile(np.hstack(draws), LEVELS, axis=1)

    def row(name, logliks, draws):
        bounds, error = np.quantile(draws, LEVELS, axis=2), logliks.std(ddof=1) / np.sqrt(SEEDS)
        return {
            "Wave": label,
            "Power": name,
            "A run's mean log-likelihood": f"{logliks.mean():.2f} ± {error:.2f}",
            "Width of R(t)'s interval": np.mean((bounds[2] - bounds[0]) / (high - low)),
            "Error of its median": f"{np.sqrt(np.mean(((bounds[1] - median) / (high - low)) ** 2)):.3f}",
        }

    yield row("bootstrap", logliks, draws)
    standard = {"particles": options.counts.particles, "filters": options.counts.filters, "lag": options.lag}
    for power in POWERS:
        yield row(
            power, *_runs(model, GuidedFilter(model, found, space, look_ahead=power), values, **standard)
        )


def main():
    write_page(
        "guiding",
        "How far the guided filter should look ahead",
        "The guided filter draws and weighs each particle by an approximate likelihood of the later counts, "
        "raised to a power. Any power is right with enough particles. With a standard run's, a guide that is "
        "too sure of itself loses the trajectories that it underrates, which lowers the log-likelihood and "
        f"narrows the intervals. We use {LOOK_AHEAD}, which was chosen on O's wave.",
        f"Each row is {SEEDS} runs on three months of one TSA, at fixed parameters. The guided runs are "
        f"standard ones. The bootstrap runs have {REFERENCE['particles']:,} particles and a lag of "
        f"{REFERENCE['lag']} days, and their pooled draws are the reference. The last two columns are in "
        "widths of its 95% interval, over all days but the first week and the last three.",
        table(pd.DataFrame(row for label, wave in WAVES.items() for row in _wave(label, *wave))),
    )
