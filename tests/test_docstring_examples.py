"""The examples in the library's docstrings run, and print what they say."""

import doctest
import pkgutil
from importlib import import_module

import pytest

from tsafilter import engine, inference

MODULES = [
    found.name
    for package in (engine, inference)
    for found in pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
]


@pytest.mark.parametrize("name", MODULES)
def test_examples(name):
    """A module's examples run in its order, and each may use what those before it made."""
    module, runner = import_module(name), doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    made = dict(vars(module))
    for example in sorted(doctest.DocTestFinder().find(module), key=lambda example: example.lineno or 0):
        example.globs = made
        assert not runner.run(example, clear_globs=False).failed
