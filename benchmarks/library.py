"""The library as a modeller meets it: London's measles beside its peers, and the tutorial's PMMH.

Run: python -m benchmarks.library [london] [pmmh], with TSAFILTER_DATA set.
"""

import runpy
import sys
import tempfile
import time
from contextlib import chdir, redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.timing import in_turns
from tests.inference import numpy_measles
from tsafilter import inference as ti
from tsafilter.inference.labelled import import_arviz
from tsafilter.inference.pypfilt_engine import pypfilt_engine
from validation.pages import real_data

EXAMPLES = Path(__file__).parents[1] / "examples"
PARTICLES, ROUNDS = 5000, 3


def in_pypomp(model):
    """Its own form of the model, with the same data and parameters."""
    import jax
    import pypomp
    from pypomp.models import UKMeasles

    pomp = UKMeasles.pomp("London", pypomp.PompParameters(model.values), "001")
    pomp.ys["cases"] = model.data["cases"].to_numpy(float)

    def run(seed):
        pomp.pfilter(PARTICLES, key=jax.random.key(seed))
        return float(np.ravel(pomp.theta.logLik)[0])

    run(0)  # It compiles.
    return run


def london():
    model = runpy.run_path(str(EXAMPLES / "london_measles.py"))["town"](
        real_data("reference/measles_towns"), "London"
    )
    model.progress = False
    model.loglik(500, 1)
    by_pypfilt = partial(
        ti.particle_filter, numpy_measles.Measles(model), {}, particles=PARTICLES, engine=pypfilt_engine
    )
    filters = {
        "NumPy": lambda seed: numpy_measles.log_likelihood(model, PARTICLES, np.random.default_rng(seed)),
        "pypfilt": lambda seed: by_pypfilt(seed=(seed,)).log_likelihood,
        "pypomp": in_pypomp(model),
        "tsafilter": lambda seed: float(model.loglik(PARTICLES, 1, seed=seed).loglik),
    }
    found = {name: [] for name in filters}

    def replicate(name):
        found[name].append(filters[name](len(found[name])))

    costs = in_turns({name: partial(replicate, name) for name in filters}, ROUNDS)
    for name, cost in costs.items():
        print(f"{name}: {cost:.2f} s, {costs['NumPy'] / cost:.1f} times NumPy;", np.round(found[name], 1))


def pmmh():
    arguments = ["measles.py", real_data("reference/consett_measles_1948.csv").resolve()]
    with (
        tempfile.TemporaryDirectory() as scratch,
        chdir(scratch),
        patch.object(sys, "argv", arguments),
        redirect_stdout(StringIO()),
    ):
        fitted = runpy.run_path(str(EXAMPLES / "measles.py"))["fitted"]
    fitted.progress = False
    for seed in range(1, ROUNDS + 1):
        began = time.process_time()
        chains = fitted.pmmh(seed=seed)
        cost, summary = time.process_time() - began, import_arviz().summary(ti.to_arviz(chains), round_to=3)
        least = summary["ess_bulk"].min()
        print(
            f"PMMH: {cost:.0f} s, R-hat {summary['r_hat'].max():.2f}, "
            f"{least:.0f} effective draws, {least / cost:.1f} a second",
            flush=True,
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("london", "pmmh"):
        {"london": london, "pmmh": pmmh}[name]()
