"""A printed formula evaluated as a reader would do it: from the text alone, solving its equations with NumPy."""

import cmath
import functools
import math
import re

import numpy as np
import sympy as sp

_NAME = r"[A-Za-z][A-Za-z0-9]*(?:_[A-Za-z0-9]+)*"
_FUNCTIONS = {name: getattr(cmath, name) for name in ("exp", "cos", "sin", "sqrt", "log")} | {
    "Re": lambda z: z.real,
    "Im": lambda z: z.imag,
    "arg": cmath.phase,
    "abs": abs,
    "max": max,
    "sum": sum,
    "prod": math.prod,
    "floor": math.floor,
    "pi": math.pi,
    "I": 1j,
}
_NEAR = 1e-9
_SIDES = {
    "with negative real part": (lambda z: z.real < -_NEAR, lambda z: -z.real),
    "nearest to 0 on the negative axis": (lambda z: z.real < -_NEAR, lambda z: -z.real),
    "with positive real part": (lambda z: z.real > -_NEAR, lambda z: z.real),
    "outside the unit disc": (lambda z: abs(z) > 1 + _NEAR, abs),
    "nearest above 1": (lambda z: abs(z) > 1 + _NEAR, abs),
    "in the unit disc": (lambda z: _NEAR < abs(z) < 1 + _NEAR, lambda z: -abs(z)),
    "": (lambda z: True, lambda z: -z.real),
}


def read_back(text, values):
    """The value of a printed closed form, and whether it rests on a constant that is printed to six digits only.

    It fails if a name is defined twice, or not at all.
    """
    reader = _Reader(re.sub(r"(?<=\w)~", "tilde", text), values)
    return reader.value(), reader.used_decimals


class _Reader:
    def __init__(self, text, values):
        self.values, self.heads, self.definitions, self.roots = values, [], {}, {}
        self.decimals, self.used_decimals = {}, False
        self.equations, lists, condition = [], [], "True"
        for line in text.splitlines():
            words = line.strip().removeprefix("where ")
            if match := re.fullmatch(r"(.*) (?:are the roots|is a root|is the root) ?(.*?) ?(?:of|and)", words):
                lists.append((match[1].split(", "), match[2]))
            elif lists:
                self.equations.append((lists, words))
                lists = []
            elif not line.startswith(" ") and (match := re.fullmatch(r"(?:else )?for (.*)|otherwise", words)):
                condition = (match[1] or "True").replace(" = ", " == ")
            elif " ~ " in words:
                self.decimals.update(re.findall(rf"({_NAME}) ~ ([^,]+)", words))
            elif condition and not self.equations:
                self.heads.append((condition, words.split(" = ", 1)[1]))
                condition = None
            elif not words.startswith("assuming"):
                for statement in re.split(rf", (?={_NAME} = )", words):
                    name, source = statement.split(" = ", 1)
                    assert name not in self.definitions and name not in values, f"{name} has two meanings"
                    self.definitions[name] = source
        # The poles of a law stand in Lundberg's equation, so they come first.
        for lists, equation in sorted(self.equations, key=lambda pair: bool(pair[0][0][1])):
            self._solve(lists, equation)

    def _solve(self, lists, equation):
        unknown = next(name for name in ("xitilde", "stilde", "xi", "s") if re.search(rf"\b{name}\b", equation))
        found = _solutions(equation, unknown, tuple((self.values | self.roots).items()))
        for listed, where in lists:
            belongs, distance = _SIDES[where]
            sign = -1 if listed[0].startswith("-") else 1
            # Of two conjugates, the first name goes to the one with positive imaginary part.
            ordered = sorted(filter(belongs, found), key=lambda root: (round(distance(root), 9), -sign * root.imag))
            names = [name.removeprefix("-") for name in listed]
            if "..." in names:
                stem, first = names[0].rsplit("_", 1)
                names = [f"{stem}_{k}" for k in range(int(first), int(names[-1].rsplit("_", 1)[1]) + 1)]
            for name in names:
                assert name not in self.roots | self.values | self.definitions, f"{name} has two meanings"
                root = sign * ordered[int(name.partition("_")[2] or 1) - 1]
                self.roots[name] = root if abs(root.imag) > _NEAR else root.real

    def value(self):
        if not self.heads:
            return next(iter(self.roots.values()))
        return next(self._evaluate(source, {}) for condition, source in self.heads if self._evaluate(condition, {}))

    def _look_up(self, name, bound):
        stem, *letters = name.split("_")
        indices = [str(bound.get(letter, letter)) for letter in letters]
        full = "_".join([stem, *indices])
        for table in (self.values, self.roots, _FUNCTIONS):
            if full in table:
                return table[full]
        if full in self.definitions:
            return self._evaluate(self.definitions[full], {})
        for head, source in self.definitions.items():
            own_stem, *own_letters = head.split("_")
            if own_stem == stem and len(own_letters) == len(indices) and all(map(str.isalpha, own_letters)):
                return self._evaluate(source, dict(zip(own_letters, map(int, indices), strict=True)))
        assert full in self.decimals, f"nothing defines {full}"
        self.used_decimals = True
        return self._evaluate(self.decimals[full], {})

    def _members(self, stem):
        return {int(name.split("_")[1]): root for name, root in self.roots.items() if name.startswith(stem + "_")}

    def _range(self, span, body, bound):
        """The letter of a sum or product, and the indices that it runs through."""
        if match := re.fullmatch(r"(\w) = (\d+)\.\.(\d+)", span):
            return match[1], range(int(match[2]), int(match[3]) + 1)
        if match := re.fullmatch(r"Im (\w+)_(\w) > 0", span):
            return match[2], [k for k, root in self._members(match[1]).items() if root.imag > 0]
        if match := re.fullmatch(r"(\w+)_(\w) real", span):
            return match[2], [k for k, root in self._members(match[1]).items() if not root.imag]
        letter, _, skipped = span.partition(" != ")
        stem = next(stem for stem in re.findall(rf"(\w+)_{letter}\b", body) if self._members(stem))
        left_out = [int(bound.get(index, index)) for index in skipped.split(", ") if index]
        return letter, [k for k in self._members(stem) if k not in left_out]

    def _evaluate(self, source, bound):
        """Sums, products and cases are worked out from the outside in, and the arithmetic is left to Python."""
        if opening := re.search(r"\b(sum|prod)\(|\{", source):
            end = _closing(source, opening.end())
            inside = source[opening.end() : end]
            value = self._folded(opening[1], inside, bound) if opening[1] else self._chosen(inside, bound)
            return self._evaluate(f"{source[: opening.start()]}({value!r}){source[end + 1 :]}", bound)
        used = set(re.findall(rf"(?<![\w.]){_NAME}", source)) - {"True"}
        names = {name: self._look_up(name, bound) for name in used}
        return eval(source, {"__builtins__": {}}, names)

    def _folded(self, kind, inside, bound):
        body, span = inside.rsplit(" for ", 1)
        letter, indices = self._range(span, body, bound)
        return _FUNCTIONS[kind](self._evaluate(body, bound | {letter: k}) for k in indices)

    def _chosen(self, inside, bound):
        for branch in _split(inside):
            if branch.endswith(" otherwise"):
                return self._evaluate(branch.removesuffix(" otherwise"), bound)
            value, condition = branch.rsplit(" if ", 1)
            if self._evaluate(condition.replace(" = ", " == "), bound):
                return self._evaluate(value, bound)
        raise AssertionError(f"no case of {inside} holds")


@functools.lru_cache(maxsize=64)
def _solutions(equation, unknown, known):
    z = sp.Dummy()
    names = {name: sp.Rational(str(value)) for name, value in known if re.search(rf"\b{name}\b", equation)}
    left, right = (sp.sympify(side, names | {unknown: z}, rational=True) for side in equation.split(" = "))
    polynomial = sp.Poly(sp.numer(sp.cancel(left - right)), z)
    return [complex(root) for root in np.roots([float(c) for c in polynomial.all_coeffs()])]


def _closing(source, start):
    """The position of the bracket that closes the one before `start`."""
    depth = 1
    for position in range(start, len(source)):
        depth += {"(": 1, "{": 1, ")": -1, "}": -1}.get(source[position], 0)
        if not depth:
            return position
    raise AssertionError(f"a bracket of {source} stays open")


def _split(cases):
    """The branches, some of which may hold cases of their own."""
    branches = []
    for piece in cases.split("; "):
        if branches and branches[-1].count("{") > branches[-1].count("}"):
            branches[-1] += "; " + piece
        else:
            branches.append(piece)
    return branches
