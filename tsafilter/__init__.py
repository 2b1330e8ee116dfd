"""R(t) and hospital demand from hospital counts. docs/python.md describes this interface."""

import functools
from typing import TYPE_CHECKING, Any

from tsafilter.errors import InputError
from tsafilter.lazy import lazily
from tsafilter.parallel.blas import one_blas_thread
from tsafilter.version import __version__

if TYPE_CHECKING:
    from tsafilter.archive.command import weekly
    from tsafilter.inputs import Region, load_region, read_hospital_data, read_mobility
    from tsafilter.inputs.fetch.cdc import fetch
    from tsafilter.runs.backtesting.command import backtest
    from tsafilter.runs.checks import loglik, pmmh, profile
    from tsafilter.runs.example import simulate
    from tsafilter.runs.hubs.export import export
    from tsafilter.runs.pathogens import run_pathogens
    from tsafilter.runs.run_and_update import run, update
    from tsafilter.signals.own import OwnSignal
    from tsafilter.store.run import Run

__all__ = [
    "InputError",
    "OwnSignal",
    "Region",
    "Run",
    "__version__",
    "backtest",
    "export",
    "fetch",
    "load_region",
    "loglik",
    "pmmh",
    "profile",
    "read_hospital_data",
    "read_mobility",
    "run",
    "run_pathogens",
    "simulate",
    "update",
    "weekly",
]

_HOMES = {
    **dict.fromkeys(("Region", "load_region", "read_hospital_data", "read_mobility"), "inputs"),
    **dict.fromkeys(("loglik", "pmmh", "profile"), "runs.checks"),
    **dict.fromkeys(("run", "update"), "runs.run_and_update"),
    "OwnSignal": "signals.own",
    "Run": "store.run",
    "backtest": "runs.backtesting.command",
    "export": "runs.hubs.export",
    "fetch": "inputs.fetch.cdc",
    "run_pathogens": "runs.pathogens",
    "simulate": "runs.example",
    "weekly": "archive.command",
}


@functools.cache
def __getattr__(name: str) -> Any:
    found = lazily(__name__, _HOMES)(name)
    if _HOMES[name].startswith(("runs.", "archive.")):
        # What regions share is worked out in the caller's process, outside any task.
        found = one_blas_thread()(found)
        found.__module__ = __name__  # Where pickle looks for it.
    return found


def __dir__() -> list[str]:
    return __all__
