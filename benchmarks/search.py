"""What each way of tuning the algorithm buys, on the simulated example or on real counts.

Run: python -m benchmarks.search [DATA AS_OF]
"""

import sys

import numpy as np

from benchmarks.timing import Example
from tsafilter.engine.vectors import WIDTH
from tsafilter.inference import iterated_filtering, particle_filter, smooth
from tsafilter.inference.parameters import SearchSpace
from tsafilter.runs.fitting import for_filtering
from tsafilter.runs.settings import EFFORTS

REGIONS = "KOV"
STANDARD = EFFORTS["standard"]
SEARCHES = ((2, 4), (STANDARD.starts, STANDARD.iterations), (STANDARD.starts, 32))
SEEDS = 6


class Trials:
    def __init__(self, example):
        self.model, self.options = example.model(), example.options
        self.guided, self.search = for_filtering(self.model, self.options), self.model.search()
        self.estimates = {
            (starts, iterations): iterated_filtering(
                self.guided,
                self.search,
                **STANDARD.for_search | {"starts": starts, "iterations": iterations},
            )
            for starts, iterations in SEARCHES
        }
        self.standard = self.estimates[STANDARD.starts, STANDARD.iterations]
        self.given, self.fitted = example.values, self.standard.parameters

    def log_posterior(self, values):
        space = SearchSpace(self.search)
        point = np.array([parameter.unbounded(values[name]) for name, parameter in space.free.items()])
        filtered = particle_filter(self.guided, values, particles=4096, filters=3)
        return filtered.log_likelihood + space.log_prior(point)

    def gaussian_start(self):
        """Noise from second differences and reporting from the streams' balance; half-way to the priors."""
        counts = {name: stream.counts for name, stream in self.model.series.streams.items()}
        admissions, census = (np.nanmean(counts[name]) for name in ("admissions", "census"))
        moments = {"reporting": admissions * self.given["stay"] / census}
        for name, series in counts.items():
            level = np.convolve(series, np.ones(3) / 3, "valid") + 0.5
            excess = np.nanmean((np.diff(series, 2) ** 2 / 6 - level) / level**2)
            moments[f"{name}_overdispersion"] = max(excess, self.given[f"{name}_overdispersion"] / 10)
        return self.given | {name: np.sqrt(value * self.given[name]) for name, value in moments.items()}

    def starts_and_searches(self):
        points = {"the given start": self.given, "a Gaussian start": self.gaussian_start()}
        points |= {"{} × {}".format(*size): found.parameters for size, found in self.estimates.items()}
        said = (f"{name} {self.log_posterior(values):.1f}" for name, values in points.items())
        return f"log posterior at {'; '.join(said)}"

    def convergence(self):
        trace = self.standard.traces["objective"]
        gain = np.polyfit(np.arange(STANDARD.iterations), trace.mean(axis=0), 1)[0]
        noise = np.diff(trace).std() / np.sqrt(2)
        return f"a pass of IF2 gains {gain:.2f} in an objective whose noise is {noise:.1f}"

    def guiding(self):
        plain, ahead = (
            particle_filter(each, self.fitted, particles=1024, filters=24).replicates.std(ddof=1)
            for each in (self.model, self.guided)
        )
        return f"sd of the log-likelihood with 1,024 particles {plain:.1f}, guided {ahead:.1f}"

    def smoothed(self, filters, particles, lag, seed=0):
        """Today's median R(t), and the effective draws on the median day."""
        counts = {"filters": filters, "particles": particles, "draws": STANDARD.draws, "lag": lag}
        found = smooth(self.guided, self.fitted, record=self.model.record, seed=(seed,), **counts)
        today = (found.paths[name][-1] for name in ("susceptible", "beta"))
        rt = self.model.reproduction_number(*today, self.model.days - 1)
        return np.median(rt), np.median(found.effective_draws)

    def particle_counts(self):
        said, filters = [], STANDARD.filters
        for particles in (STANDARD.particles // 4, STANDARD.particles):
            runs = [self.smoothed(filters, particles, self.options.lag, seed) for seed in range(SEEDS)]
            rt, draws = np.transpose(runs)
            size = f"{filters} × {particles:,}"
            said += [f"{size}: sd of R(t) {rt.std(ddof=1):.3f}, {draws.mean():.0f} effective draws"]
        return "; ".join(said)

    def one_path_a_filter(self):
        particles = STANDARD.filters * STANDARD.particles // STANDARD.draws // WIDTH * WIDTH
        draws = self.smoothed(STANDARD.draws, particles, None)[1]
        return f"{STANDARD.draws} × {particles}, one whole path from each: {draws:.0f} effective draws"


def main(data=None, as_of=None):
    for code in REGIONS:
        trials = Trials(Example(code, data=data, as_of=as_of))
        for trial in (
            trials.starts_and_searches,
            trials.convergence,
            trials.guiding,
            trials.particle_counts,
            trials.one_path_a_filter,
        ):
            print(f"{code}: {trial()}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
