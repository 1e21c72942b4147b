"""The one comparison of floats that the tests use."""

import pytest


def close(expected, rel=None, abs=0):
    """A value that equals whatever lies within `rel` of `expected`, relatively, or within `abs`.

    `pytest.approx` adds an absolute tolerance of 1e-12 unasked, under which 0 passes for any probability in the tail.
    Here there is none unless it is stated. With no tolerance at all, `rel` is 1e-6.
    """
    if rel is None:
        rel = 0 if abs else 1e-6
    return pytest.approx(expected, rel=rel, abs=abs)  # noqa: TID251
