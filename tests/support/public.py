"""The public functions, classes and members of the package, found by inspection."""

import inspect

import ruinsym as rs


def members(cls):
    """The public methods and properties of a class, as plain functions, without those of Python's own classes."""
    found = []
    for name, member in inspect.getmembers(cls):
        function = getattr(member, "fget", None) or getattr(member, "func", None) or member
        if not name.startswith("_") and inspect.isroutine(function) and is_ours(function):
            found.append(function)
    return found


def is_ours(value):
    return (getattr(value, "__module__", None) or "").startswith("ruinsym")


def exported():
    """The classes and the functions in `ruinsym.__all__`."""
    values = (getattr(rs, name) for name in rs.__all__)
    return [value for value in values if (inspect.isclass(value) or inspect.isfunction(value)) and is_ours(value)]
