"""The names that examples in docstrings and in the manual may use without importing them."""

import os
import sys

import numpy as np
import pytest
import sympy as sp
from hypothesis import settings

import ruinsym as rs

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
