"""The discrete model by following every path, in exact fractions. It shares nothing with the package."""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np


def ruin_masses(masses, premium, ruin_at_zero, u, periods):
    """{(x, y, t): P(U(T − 1) = x, |U(T)| = y, T = t)} for t up to `periods`."""
    alive, found = {u: Fraction(1)}, {}
    for t in range(1, periods + 1):
        later = defaultdict(Fraction)
        for x, weight in alive.items():
            for claim, mass in enumerate(masses):
                level = x + premium - claim
                if mass and level < ruin_at_zero:
                    found[x, -level, t] = weight * mass
                elif mass:
                    later[level] += weight * mass
        alive = later
    return found


def first_step_solution(masses, premium, ruin_at_zero, penalty, discount=1.0, time=0, levels=400):
    """E[T^time v^T w] on all levels, from the linear system that ends at so many `levels`."""
    masses = np.array(masses, float)
    step, source = np.zeros((levels, levels)), np.zeros(levels)
    for x in range(levels):
        for claim in np.flatnonzero(masses):
            level = x + premium - claim
            if level < ruin_at_zero:
                source[x] += masses[claim] * penalty(x, -level)
            elif level < levels:
                step[x, level] += masses[claim]
    moments = []
    for n in range(time + 1):
        lower = sum(math.comb(n, k) * step @ moment for k, moment in enumerate(moments))
        moments.append(np.linalg.solve(np.eye(levels) - discount * step, discount * (source + lower)))
    return moments[-1]
