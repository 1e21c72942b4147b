"""Every public name is documented, with each of its arguments and an example."""

import inspect
import re
import subprocess
import sys

import pytest

import ruinsym as rs
from support.public import exported, members

PUBLIC = {value.__qualname__: value for value in exported()}
PUBLIC |= {member.__qualname__: member for value in exported() if inspect.isclass(value) for member in members(value)}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_an_example_and_names_every_argument(name):
    value = PUBLIC[name]
    text = inspect.getdoc(value) or ""
    assert ">>>" in text
    if value is not rs.Formula and not (inspect.isclass(value) and issubclass(value, Exception)):
        arguments = set(inspect.signature(value).parameters) - {"self", "cls"}
        assert arguments <= set(re.findall(r"`(\w+)", text))


def test_importing_loads_neither_scipy_nor_matplotlib():
    source = "import sys, ruinsym; print([name for name in ('scipy', 'matplotlib') if name in sys.modules])"
    assert subprocess.run([sys.executable, "-c", source], capture_output=True, text=True, check=True).stdout == "[]\n"
