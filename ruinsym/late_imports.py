"""Libraries that are imported on first use, to keep the import of the package quick."""

from __future__ import annotations

import contextlib
import importlib
import sys
import threading
from typing import Any


def imported(name: str) -> Any:
    """Return the module of that name. Ctrl-C ends the wait for it, but not the import.

    An import that is cut short leaves SciPy or matplotlib broken until Python restarts. Signals reach the main thread
    alone, so another thread does the work.
    """
    if name not in sys.modules:
        worker = threading.Thread(target=_try_import, args=(name,), name=f"import {name}")
        with contextlib.suppress(RuntimeError):  # some platforms have no threads
            worker.start()
            worker.join()
    return importlib.import_module(name)


def _try_import(name: str) -> None:
    with contextlib.suppress(Exception):  # the caller's own import raises it again
        importlib.import_module(name)
