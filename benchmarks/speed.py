"""The filter beside its peers, by size of region, and two cores against one.

Run: python -m benchmarks.speed
"""

import os
import tempfile
import time
from functools import partial

import numba
import numpy as np

import tsafilter
from benchmarks import peers
from benchmarks.timing import Example, in_turns
from tsafilter.engine import generator, lane_keys
from tsafilter.engine.compiler import OPTIONS
from tsafilter.engine.streams import random_bits, uniform
from tsafilter.engine.vectors import WIDTH, store
from tsafilter.inference import particle_filter
from tsafilter.inference.filtering import native_engine
from tsafilter.inference.guided_filter import GuidedFilter
from tsafilter.inference.parameters import SearchSpace
from tsafilter.parallel.blas import one_blas_thread
from tsafilter.runs.approximating import gaussian, held_at

PARTICLES = 3500
DRAWS_A_DAY = 93
REPLICATES = 16


def ours(model, theta, particles, threads=1):
    options = {"particles": particles, "engine": partial(native_engine, threads=threads)}
    return lambda seed: particle_filter(model, theta, seed=(seed,), **options).log_likelihood


def guided(model, theta, particles):
    space = SearchSpace(held_at(theta))
    return ours(GuidedFilter(model, gaussian(model, space), space), theta, particles)


@numba.njit(**OPTIONS)
def uniforms_alone(keys, draws, out):
    for counter in range(draws):
        for lane in range(0, out.shape[1], WIDTH):
            store(out, (counter % len(out), lane), uniform(random_bits(keys, lane, counter)))


def beside_peers():
    example = Example("O", "published")
    model = example.model()
    print(f"The published model, TSA O of the example, {model.days} days, {PARTICLES:,} particles")
    makers = {"NumPy": peers.in_numpy, "pypfilt": peers.in_pypfilt, "pypomp": peers.in_pypomp}
    makers |= {"tsafilter": ours, "tsafilter, guided": guided}
    filters = {name: make(model, example.values, PARTICLES) for name, make in makers.items()}
    found = {name: [] for name in filters}

    def replicate(name):
        found[name].append(filters[name](len(found[name])))

    keys, rows = lane_keys(generator("floor"), PARTICLES), np.empty((2, PARTICLES), np.float32)
    floor = partial(uniforms_alone, keys, DRAWS_A_DAY * model.days, rows)
    costs = in_turns({name: partial(replicate, name) for name in filters} | {"floor": floor}, REPLICATES)
    for name, cost in costs.items():
        speed = costs["NumPy"] / cost
        print(f"{name}: {1e6 * cost / PARTICLES / model.days:.2f} µs a particle-day, {speed:.1f} times NumPy")
        if name in found:
            sd, base_sd = np.std(found[name], ddof=1), np.std(found["NumPy"], ddof=1)
            print(
                f"  log-likelihood {np.mean(found[name]):.1f}, sd {sd:.2f}; "
                f"at equal noise {speed * (base_sd / sd) ** 2:.1f} times NumPy",
                flush=True,
            )


def by_region():
    for code in "KOQ":
        published, default = Example(code, "published"), Example(code)
        filters = {
            "NumPy": (peers.in_numpy, published),
            "published": (ours, published),
            "default": (ours, default),
            "default, guided": (guided, default),
        }
        works = {
            name: partial(make(each.model(), each.values, PARTICLES), 0)
            for name, (make, each) in filters.items()
        }
        costs = in_turns(works, 3)
        baseline = costs.pop("NumPy")
        print(
            f"{code}, times NumPy:",
            *(f"{name} {baseline / cost:.1f}" for name, cost in costs.items()),
            sep="; ",
            flush=True,
        )


def by_particles():
    example = Example("O")
    model = example.model()
    works = {count: partial(guided(model, example.values, count), 0) for count in (256, 8192)}
    few, many = (1e6 * cost / count / model.days for count, cost in in_turns(works, 7).items())
    print(f"A guided particle-day: {few:.2f} µs at 256 and {many:.2f} at 8,192, {few / many:.1f} times")


def wall_and_processor():
    return np.array([time.perf_counter(), sum(os.times()[:4])])


def two_cores(name, work, rounds):
    works = {cores: partial(work, cores) for cores in (1, 2)}
    (one, spent_by_one), (two, spent_by_two) = in_turns(works, rounds, wall_and_processor).values()
    print(
        f"Two cores against one, {name}: {one / two:.2f} ({one:.1f} s and {two:.1f} s), "
        f"{spent_by_two / two:.2f} cores busy, {spent_by_two / spent_by_one:.2f} times the processor time",
        flush=True,
    )


def by_threads():
    example = Example("O", "published")
    model, values = example.model(), example.values
    for count in (32_768, 131_072):
        two_cores(f"a filter of {count:,}", lambda cores, n=count: ours(model, values, n, cores)(0), 3)


def by_processes():
    with tempfile.TemporaryDirectory() as out:
        tsafilter.run(regions="O", effort="quick", out=out)
        replicated = partial(tsafilter.loglik, out, "O", particles=32_768, replicates=24)
        two_cores("24 replicated filters", lambda cores: replicated(jobs=cores), 1)
    two_cores("the weekly run of 22 regions", lambda cores: tsafilter.run(jobs=cores), 1)


if __name__ == "__main__":
    with one_blas_thread():  # As in every run.
        beside_peers()
        by_region()
        by_particles()
    by_threads()
    by_processes()
