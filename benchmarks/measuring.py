"""Timing, memory and the table that the benchmarks print."""

import gc
import itertools
import time
import tracemalloc

import numpy as np

_FRESH = itertools.count(1)


def fresh(value):
    """The value with its last digits changed, so that no cache knows the model."""
    return round(value + next(_FRESH) * 1e-9, 12)


def seconds(work, repeats=5, least=0.0):
    """The best time of `repeats` runs, after one that warms up. A run loops for at least `least` seconds."""
    work()
    best = float("inf")
    for _ in range(repeats):
        gc.collect()
        count, start = 0, time.perf_counter()
        while not count or time.perf_counter() - start < least:
            work()
            count += 1
        best = min(best, (time.perf_counter() - start) / count)
    return best


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def relative_error(values, truth):
    return float(np.max(np.abs(np.asarray(values, float) / np.asarray(truth, float) - 1)))


def duration(value):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if value >= size or unit == "µs":
            return f"{value / size:.3g} {unit}"


class Table:
    def __init__(self):
        self.skipped = {}
        print("| Work | Against | ruinsym | Other | Ratio | Target | Met | Errors: ruinsym, other |")
        print("|---|---|---|---|---|---|---|---|")

    def row(self, work, against, ours, theirs, faster=None, within=None, errors=()):
        """The target is to be so many times `faster`, or to take at most `within` times as long."""
        ratio = theirs / ours if faster else ours / theirs
        met = ratio >= faster if faster else ratio <= within
        figure = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
        cells = [work, against, duration(ours), duration(theirs), f"{figure}× {'faster' if faster else 'the time'}"]
        cells += [f"≥ {faster}×" if faster else f"≤ {within}×", "yes" if met else "**no**"]
        print("|", " | ".join([*cells, ", ".join(f"{error:.0e}" for error in errors)]), "|", flush=True)
