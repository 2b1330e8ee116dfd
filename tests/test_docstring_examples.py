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
    assert not doctest.testmod(import_module(name), optionflags=doctest.NORMALIZE_WHITESPACE).failed
