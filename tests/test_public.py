"""Every public name is documented, with each of its arguments and an example."""

import inspect
import re
import subprocess
import sys

import pytest

import ruinsym as rs


def public_objects():
    found = {}
    for name in rs.__all__:
        value = getattr(rs, name)
        if inspect.isclass(value) or inspect.isfunction(value):
            found[name] = value
        if inspect.isclass(value) and not issubclass(value, Exception):
            for member_name, member in inspect.getmembers(value):
                member = getattr(member, "fget", None) or getattr(member, "func", None) or member
                if (
                    not member_name.startswith("_")
                    and inspect.isroutine(member)
                    and member.__doc__ is not tuple.count.__doc__
                ):
                    found.setdefault(member.__qualname__, member)
    return {name: value for name, value in found.items() if getattr(value, "__module__", "").startswith("ruinsym")}


PUBLIC = public_objects()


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
