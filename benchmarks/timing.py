"""What the benchmarks of the filter share."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import tsafilter
from tsafilter.runs.settings import checked_options, load_config
from tsafilter.runs.stages.fit import fit_region, model_of
from tsafilter.runs.stages.forecast import look_ahead
from tsafilter.runs.stages.read import gather
from tsafilter.runs.stages.screen import prepare

PEAK_UNITS_A_GB = 1e9 if sys.platform == "darwin" else 1e6


def seconds(work, repeats=3, clock=time.process_time):
    """The least of several timings. Other programs disturb processor time less than they do the clock."""
    times = []
    for _ in range(repeats):
        began = clock()
        work()
        times.append(clock() - began)
    return min(times)


def in_turns(works, rounds, clock=time.process_time):
    """Each work's median time. They take turns, so that a slow spell of the machine falls on all alike."""
    times = [[seconds(work, 1, clock) for work in works.values()] for _ in range(rounds)]
    return dict(zip(works, np.median(times, axis=0), strict=True))


def in_new_process(*arguments, **environment):
    """A command's processor seconds on one core, and its peak memory in GB, or this process's if greater."""
    compileall.compile_dir(tsafilter.__path__[0], quiet=1)  # As installing does.
    command = [sys.executable, "-m", "tsafilter", *map(str, arguments), "--jobs", "1"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    _, status, usage = os.wait4(subprocess.Popen(command, env=os.environ | environment, **quiet).pid, 0)
    assert status == 0, command
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / PEAK_UNITS_A_GB


def run_chosen(works):
    """Those that the command line names, or all. Each is given a folder, and finds the loops compiled."""
    by_name = {work.__name__: work for work in works}
    with tempfile.TemporaryDirectory() as scratch:
        tsafilter.run(tsafilter.simulate(regions="O").hospital, effort="quick", jobs=1)
        for name in sys.argv[1:] or by_name:
            by_name[name](Path(scratch))
            sys.stdout.flush()


class Example:
    """One region, by default of the simulated example, with its model at the starting values."""

    def __init__(self, code, model="default", data=None, as_of=None):
        self.options = checked_options(config=load_config({"model": model}))
        gathered = gather(data, None, code, as_of, self.options)
        self.prepared = prepare(gathered.of(gathered.regions[0]), gathered.as_of, self.options)
        self.values = {name: parameter.value for name, parameter in self.options.config.parameters}

    def model(self):
        return model_of(self.prepared, self.options)

    def standard_fit(self):
        look_ahead(self.prepared, fit_region(self.prepared, self.options), self.options)
