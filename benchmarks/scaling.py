"""How time and memory grow, and what an update saves; on one core.

Run: python -m benchmarks.scaling [memory] [paper_memory] [many_regions] [update] [ten_times]
"""

import resource
from functools import partial

import tsafilter
from benchmarks.timing import PEAK_UNITS_A_GB, Example, in_new_process, run_chosen, seconds
from tsafilter.inference import particle_filter
from tsafilter.inputs import TSA_CODES


def update(folder):
    year = tsafilter.simulate(regions="K,O,Q", days=372).hospital
    tsafilter.run(year, as_of=year["date"].iloc[-8], out=folder / "earlier", jobs=1)
    fresh = seconds(partial(tsafilter.run, year, out=folder / "fresh", jobs=1), 1)
    later = seconds(partial(tsafilter.update, folder / "earlier", year, out=folder / "update", jobs=1), 1)
    print(
        f"A year of three regions, with files and report: update {later:.1f} s, fresh {fresh:.1f} s, "
        f"{later / fresh:.2f}"
    )


def ten_times(folder):
    example = Example("O")
    few, many = (
        seconds(partial(particle_filter, example.model(), example.values, particles=count))
        for count in (3500, 35_000)
    )
    print(f"Ten times the particles: {many / few:.1f}", end="; ")
    tables = (tsafilter.simulate(regions="O", days=days).hospital for days in (110, 1100))
    # IF2 on every day, where by default it would stop at 150 and flatter the ratio.
    options = {"effort": "quick", "jobs": 1, "config": {"inference": {"fit_days": 0}}}
    few, many = (seconds(partial(tsafilter.run, table, **options), 1) for table in tables)
    print(f"the days: {many / few:.1f}", flush=True)


def many_regions(folder):
    """Copies of the TSAs under other names, which have no peers to learn from."""
    regions = [
        tsafilter.load_region(code).model_copy(update={"code": name, "name": name, "counties": ()})
        for copy in range(10)
        for code in TSA_CODES
        for name in [f"{code}-{copy}"]
    ]
    data, costs = tsafilter.simulate(regions=regions, days=60).hospital, []
    for count in (22, 220):
        own = data[data["region"].isin([region.code for region in regions[:count]])]
        given = {"regions": regions[:count], "out": folder / "many", "effort": "quick", "jobs": 1}
        costs.append(seconds(partial(tsafilter.run, own, **given), 1))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / PEAK_UNITS_A_GB
    print(f"220 regions: {costs[1]:.0f} s, {costs[1] / costs[0]:.1f} times 22, {peak:.2f} GB", flush=True)


def memory(folder):
    tsafilter.simulate(regions="O", days=1124).hospital.to_csv(folder / "long.csv", index=False)
    cost, peak = in_new_process("run", folder / "long.csv", "--out", folder / "run")
    print(f"A standard run of one region and 1,124 days: {cost:.1f} s, {peak:.2f} GB", flush=True)


def paper_memory(folder):
    for filters in (50, 250):
        (folder / "paper.toml").write_text(
            f"[effort]\nstarts = 10\niterations = 1\nreplicates = 1\nfilters = {filters}\n"
        )
        paper = ("--effort", "paper", "--config", folder / "paper.toml", "--as-of", "2020-05-10")
        peak = in_new_process("run", "--regions", "O", *paper, "--out", folder / "run")[1]
        print(f"Paper effort on 30 days, cut to {filters} filters: {peak:.2f} GB", flush=True)


if __name__ == "__main__":
    # Memory first, because a new process's peak starts from that of its parent.
    run_chosen([memory, paper_memory, many_regions, update, ten_times])
