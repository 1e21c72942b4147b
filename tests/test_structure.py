"""The rules of docs/architecture.md that the order of imports cannot express."""

import ast
from pathlib import Path

import ruinsym

PACKAGE = Path(ruinsym.__file__).parent
KINDS_OF_PROCESS = {"LevyProcess", "RenewalProcess", "Delayed", "Stationary", "DiscreteProcess"}


def asks_for_a_kind_of_process(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
            classes = node.args[1]
        elif isinstance(node, ast.MatchClass):
            classes = node.cls
        else:
            continue
        if any(isinstance(part, ast.Name) and part.id in KINDS_OF_PROCESS for part in ast.walk(classes)):
            return True
    return False


def test_only_the_processes_and_the_choices_of_method_ask_for_the_kind_of_a_process():
    asking = [path for path in PACKAGE.rglob("*.py") if asks_for_a_kind_of_process(path.read_text(encoding="utf-8"))]
    assert {path.name for path in asking if path.parent.name != "processes"} == {"choice.py"}


def test_each_package_says_in_one_line_what_it_is_for():
    for path in PACKAGE.glob("*/**/__init__.py"):
        docstring = ast.get_docstring(ast.parse(path.read_text(encoding="utf-8")))
        assert docstring and docstring.splitlines()[0].endswith("."), path
