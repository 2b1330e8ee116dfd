"""A standard run with the autoregression over one without, on simulated weeks of three viruses.

Run: python -m benchmarks.forecasting
"""

import numpy as np
import pandas as pd

from benchmarks.timing import in_new_process, run_chosen
from benchmarks.weekly import seasons
from tsafilter.inputs.places.shipped import states


def _compared(scratch, codes, pathogens):
    rng, weeks = np.random.default_rng(1), seasons(4)
    parts = [
        weeks.assign(region=code, pathogen=pathogen, admissions=rng.poisson(weeks["admissions"]))
        for code in codes
        for pathogen in pathogens
    ]
    pd.concat(parts).to_csv(scratch / "weeks.csv", index=False)
    (scratch / "own.toml").write_text("[projection]\ncompanion_weight = 0\n")
    run = ("run", scratch / "weeks.csv", "--pathogen", "flu", "--regions", "CO", "--out", scratch / "run")
    own, ensembled = (in_new_process(*run, *more)[0] for more in (("--config", scratch / "own.toml"), ()))
    print(f"Colorado, from {len(parts)} series: {ensembled:.1f} s over {own:.1f} s, {ensembled / own:.2f}")


def one_state(scratch):
    _compared(scratch, ["CO"], ["flu"])


def all_states(scratch):
    """The worst case: the autoregression is trained on everything, and serves one region."""
    _compared(scratch, [state.code for state in states()], ["flu", "covid", "rsv"])


if __name__ == "__main__":
    run_chosen([one_state, all_states])
