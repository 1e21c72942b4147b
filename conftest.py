"""The names that examples in docstrings and in the manual may use without importing them."""

import os
import sys

import numpy as np
import pytest
import sympy as sp
from hypothesis import settings

import ruinsym as rs
from ruinsym.laws import counterparts, recognition

os.environ.setdefault("MPLBACKEND", "Agg")


def pytest_configure(config):
    """The examples are fixed, unless --hypothesis-seed asks for others."""
    fixed = config.getoption("--hypothesis-seed") is None
    settings.register_profile("quick", derandomize=fixed, deadline=None, max_examples=25, database=None)
    settings.load_profile("quick")


@pytest.fixture(autouse=True)
def example_names(doctest_namespace):
    doctest_namespace.update(np=np, sp=sp, rs=rs)


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture(autouse=True)
def forgotten_laws(monkeypatch):
    """What a law defined in an example registers ends with the example."""
    for readers in vars(counterparts).values():
        if isinstance(readers, counterparts.Readers):
            monkeypatch.setattr(readers, "by_family", dict(readers.by_family))
    for name in ("_DENSITY_GUESSERS", "_TRANSFORM_GUESSERS", "_TRANSFORM_MATCHERS"):
        monkeypatch.setattr(recognition, name, list(getattr(recognition, name)))
