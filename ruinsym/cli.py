"""The `ruinsym` command: it reads the options, builds a model, calls one method and prints the result."""

from __future__ import annotations

import os
import sys
import textwrap
import warnings
from collections.abc import Sequence

import ruinsym
from ruinsym.command.calls import IN_DISCRETE_TIME, chosen_model, result_of_method
from ruinsym.command.options import parser
from ruinsym.command.output import result_text
from ruinsym.command.terminal import say
from ruinsym.settings import own_settings

_LONGEST_MODEL = 300  # characters
_CLOSED_PIPE, _BAD_INPUT, _INTERRUPTED = 1, 2, 130  # exit statuses


@own_settings
def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. Bad input gives one line on stderr and the status 2."""
    notes: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught, ruinsym.progress():
            warnings.simplefilter("always", ruinsym.AccuracyWarning)
            options = parser().parse_args(arguments)
            model = chosen_model(options, notes)
            say(result_text(result_of_method(model, options), options), sys.stdout)
        sys.stdout.flush()
    except (ValueError, TypeError, ZeroDivisionError) as error:
        _report("error", f"{error} (the model is {IN_DISCRETE_TIME})" if IN_DISCRETE_TIME in notes else error)
        return _BAD_INPUT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        return _CLOSED_PIPE
    except KeyboardInterrupt:
        return _INTERRUPTED
    for note in notes:
        _report("model", f"{textwrap.shorten(repr(model), _LONGEST_MODEL, placeholder=' ...')}, {note}")
    for warning in caught:
        _report("warning", warning.message)
    return 0


def _report(kind: str, message: object) -> None:
    """Print a message as one line on stderr."""
    say(" ".join([f"ruinsym: {kind}:", *str(message).split()]), sys.stderr)
