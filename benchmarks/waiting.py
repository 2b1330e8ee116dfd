"""What a user waits for, on one core: a run, one more origin of a backtest, PMMH, and the compiler.

Run: python -m benchmarks.waiting [run] [noise] [origin] [pmmh] [first]
"""

import tempfile
from functools import partial

import numpy as np
import pandas as pd

import tsafilter
from benchmarks.peers import in_numpy
from benchmarks.timing import Example, in_new_process, run_chosen, seconds
from benchmarks.weekly import seasons
from tsafilter.inputs import TSA_CODES
from tsafilter.runs.checks import convergence

DAYS, SIZES, SEEDS, ORIGINS = 107, "K,O,Q", 6, 4


def numpy_pass(code, data):
    example = Example(code, "published", data)
    return seconds(partial(in_numpy(example.model(), example.values, 3500), 0), 1)


def run(folder):
    data = tsafilter.simulate(days=DAYS).hospital
    data.to_csv(folder / "all.csv", index=False)
    # NumPy's sampler is quicker on small counts, so the baseline takes regions of every size.
    by_size = sorted(TSA_CODES, key=lambda code: sum(tsafilter.load_region(code).population))[2::6]
    passes = [numpy_pass(code, data) for code in by_size[::2]]
    cost, memory = in_new_process("run", folder / "all.csv", "--out", folder / "run")
    passes += [numpy_pass(code, data) for code in by_size[1::2]]
    print(
        f"A standard run of {len(TSA_CODES)} regions and {DAYS} days: {cost:.0f} s, {memory:.2f} GB, "
        f"{cost / len(TSA_CODES) / np.mean(passes):.2f} passes of {np.mean(passes):.1f} s a region"
    )


def noise(folder):
    data, figures = tsafilter.simulate(regions=SIZES, days=DAYS).hospital, []
    for seed in range(SEEDS):
        result = tsafilter.run(data, seed=seed, jobs=1)
        ahead = result.forecast.query("target == 'admissions' and horizon == 14")
        quantiles = ahead.pivot(index="location", columns="output_type_id", values="value")[
            [0.5, 0.025, 0.975]
        ]
        today = result.summary.set_index("region")[["rt", "rt_lo", "rt_hi"]]
        figures.append([table.loc[SIZES.split(",")] for table in (today, quantiles)])
    by_figure = np.array(figures, float).swapaxes(0, 1)
    for name, values in zip(("Today's R(t)", "Admissions in 14 days"), by_figure, strict=True):
        widths = np.mean(values[..., 2] - values[..., 1], axis=0)[:, None]
        shares = np.sqrt(np.mean(values.var(axis=0, ddof=1) / widths**2, axis=0))
        print(
            f"{name}, sd between seeds over its 95% interval: median, lower and upper end {shares.round(3)}"
        )


def origin(folder):
    year = tsafilter.simulate(regions="K,O", days=365 + 7 * ORIGINS).hospital
    for name, data, pathogen in (("a year of days", year, None), ("weeks", seasons(1), "flu")):
        dates = list(pd.date_range(end=data["date"].max(), periods=1 + ORIGINS, freq="7D"))
        backtest = partial(tsafilter.backtest, data, pathogen=pathogen, jobs=1)
        backtest(dates=dates[:1], effort="quick")
        one, all_of_them = (seconds(partial(backtest, dates=given), 1) for given in (dates[:1], dates))
        more = (all_of_them - one) / ORIGINS
        print(f"One more origin, with {name}: {more:.2f} s, {more / one:.2f} of a backtest from one")


def pmmh(folder):
    data = tsafilter.simulate(regions="O", days=DAYS).hospital
    fitted, trees = tsafilter.run(data, out=folder / "fitted", jobs=1), []
    passes = [numpy_pass("O", data)]
    cost = seconds(lambda: trees.append(tsafilter.pmmh(fitted, "O", draws=330, particles=768, jobs=1)), 1)
    passes.append(numpy_pass("O", data))
    table = convergence(trees[0])
    print(
        f"PMMH of {len(table)} parameters: {cost:.0f} s, {cost / np.mean(passes):.0f} passes; "
        f"R-hat at most {table['r_hat'].max():.3f}, bulk ESS at least {table['ess_bulk'].min():.0f}"
    )


def first(folder):
    tsafilter.simulate(regions="O").hospital.to_csv(folder / "alone.csv", index=False)
    for name, data in (
        ("of the example", ("--regions", "O")),
        ("alone in its file", (folder / "alone.csv",)),
    ):
        quick = partial(in_new_process, "run", *data, "--effort", "quick", "--out", folder / "quick")
        times = [
            [quick(NUMBA_CACHE_DIR=cache)[0] for _ in range(2)]
            for cache in (tempfile.mkdtemp(dir=folder) for _ in range(2))
        ]
        cold, warm = np.mean(times, axis=0)
        print(
            f"A quick run of one region {name}: {cold:.1f} s at first, {warm:.1f} s later, {cold / warm:.1f}"
        )


if __name__ == "__main__":
    run_chosen([run, noise, origin, pmmh, first])
