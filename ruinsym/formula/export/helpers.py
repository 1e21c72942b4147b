"""The source of those helpers in `runtime.py` that an exported function needs."""

from __future__ import annotations

import functools
import inspect
import re

from ruinsym.formula.export import runtime

_HELPERS = ("_variable", "_parameter", "_Bounded", "_result", "_where", "_require", "_roots")  # in the order written
_DEFINITION_LINE = re.compile(r"^\s*def .*:$", re.MULTILINE)
_ARGUMENT_TYPE = re.compile(r": (?:Any|str|float|bool|tuple\[int, \.\.\.\])(?P<default> = )?")
_RETURN_TYPE = re.compile(r" -> \w+:$")


def helper_sources(function: str) -> list[str]:
    """Return the source of each helper that the source of a `function` calls, and of those that these use."""
    sources = _all_sources()
    called = [name for name in sources if re.search(rf"\b{name}\(", function)]
    their_text = "\n".join(sources[name] for name in called)
    return [text for name, text in sources.items() if re.search(rf"\b{name}\b", their_text)]


@functools.lru_cache(maxsize=1)
def _all_sources() -> dict[str, str]:
    """Return the source of each helper by name, without its annotations, which would need an import."""
    sources = {name: inspect.getsource(getattr(runtime, name)).rstrip() for name in _HELPERS}
    return {name: _DEFINITION_LINE.sub(_without_annotations, text) for name, text in sources.items()}


def _without_annotations(line: re.Match[str]) -> str:
    text = _ARGUMENT_TYPE.sub(lambda annotation: "=" if annotation["default"] else "", line[0])
    return _RETURN_TYPE.sub(":", text)
