"""Each public function has an example in its docstring, which runs and prints what it says."""

import doctest
import inspect
from pkgutil import resolve_name

import tsafilter
from tests.fetch.server import made_up_tables, serving
from tests.runs.conftest import BRIEF
from tsafilter.runs import settings

MODULES = ("tsafilter", *(f"tsafilter.{name}" for name in ("inputs", "report", "reopening", "pypfilt")))


def test_examples(tmp_path, monkeypatch):
    """They share a folder, in which `simulate` leaves counts.csv, and `run` leaves week1."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "*")
    for efforts in (settings.EFFORTS, settings.GUIDED_EFFORTS):
        monkeypatch.setitem(efforts, "quick", efforts["quick"].model_copy(update=BRIEF | {"particles": 256}))
    public = [getattr(module, name) for module in map(resolve_name, MODULES) for name in module.__all__]
    documented = [each for each in (tsafilter.simulate, tsafilter.run, *public) if callable(each)]
    with serving(made_up_tables()) as server:
        monkeypatch.setitem(tsafilter.fetch.__kwdefaults__, "base_url", server.url)
        for each in dict.fromkeys(documented):
            names = {"tsafilter": tsafilter, each.__name__: each}
            example = doctest.DocTestParser().get_doctest(each.__doc__ or "", names, each.__name__, None, 0)
            assert example.examples or inspect.isclass(each), f"{each.__name__} has no example"
            assert not doctest.DocTestRunner().run(example).failed
