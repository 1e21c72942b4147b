"""Names for the long coefficients of a result, and for the real and imaginary parts of its complex rates.

With complex roots R_k, a term C_k·e^{−R_k·u} and its conjugate are read as e^{−α_k·u}(A_k·cos θ_k·u + B_k·sin θ_k·u).
"""

import re
from collections.abc import Sequence

from ruinsym.algebra.display.distinct_names import numbered
from ruinsym.algebra.graph import Call, Label, Named, Node, call, is_call
from ruinsym.algebra.root_node import Root, family, roots_in
from ruinsym.algebra.traversal import rewrite

# Letters that a user's symbols have are passed over.
_COEFFICIENT_LETTERS = ("CAB", "KFG", "MPQ", "HJL")  # a coefficient, and the amplitudes of its cosine and sine
_RATE_LETTERS = (("alpha", "theta"), ("mu", "nu"), ("kappa", "eta"), ("zeta", "tau"), ("chi", "iota"))


def blurred(node: Node) -> Node:
    """Return a key that is the same for nodes that differ only in which members of a family of roots they hold."""
    return rewrite(node, lambda part: Call.intern(family(part), ()) if isinstance(part, Root) else part)


class ConstantNames:
    """Gives out the names for one display. They avoid the letters of the names that are `taken`."""

    def __init__(self, taken: Sequence[str]) -> None:
        stems = {re.sub(r"[\\_{}\d]", "", name) for name in taken}
        self._letters = next((abc for abc in _COEFFICIENT_LETTERS if stems.isdisjoint(abc)), _COEFFICIENT_LETTERS[0])
        self._spare_rates = [pair for pair in _RATE_LETTERS if stems.isdisjoint(pair)] or list(_RATE_LETTERS)
        self._rate_letters: dict[object, tuple[str, str]] = {}
        self._kinds: dict[object, int] = {}
        self._names: dict[Node, Named] = {}
        self.owners: dict[Node, tuple[Root, ...]] = {}  # the roots whose indices a name carries

    def coefficient(self, value: Node, kind: object, roots: Sequence[Root]) -> Named:
        """Return the value under a name with the indices of `roots`. Values of one `kind` differ in the index alone."""
        if value not in self._names:
            index = ",".join(root.label.index for root in roots if root.label.index)
            plain = Label(self._letters[0], self._letters[0], index)
            label = numbered(plain, self._kinds.setdefault(kind, len(self._kinds) + 1))
            while any(named.label == label for named in self._names.values()):
                self._kinds[kind, value] = len(self._kinds) + 1
                label = numbered(plain, self._kinds[kind, value])
            self._names[value] = Named(label, value)
            self.owners[self._names[value]] = tuple(roots)
        return self._names[value]

    def amplitudes(self, coefficient: Named) -> list[Node]:
        """Return twice the real and twice the imaginary part of a named coefficient, with names that match its own."""
        text, latex, index = coefficient.label
        amplitudes: list[Node] = []
        for letter, part in zip(self._letters[1:], ("re", "im"), strict=True):
            amplitude = Named(Label(letter + text[1:], letter + latex[1:], index), 2 * call(part, coefficient))
            self.owners[amplitude] = self.owners[coefficient]
            amplitudes.append(amplitude)
        return amplitudes

    def rate_parts(self, rate: Node) -> tuple[Node, Node]:
        """Return the real and imaginary parts of a rate that holds a root. For log a, the names are |a| and arg a."""
        root = roots_in(rate)[0]
        spare = self._spare_rates[len(self._rate_letters) % len(self._spare_rates)]
        letters = self._rate_letters.setdefault((family(root), blurred(rate)), spare)
        size_label, angle_label = (Label(letter, "\\" + letter, root.label.index) for letter in letters)
        angle = Named(angle_label, call("im", rate))
        is_polar = is_call(rate, "log")
        size = Named(size_label, call("exp", call("re", rate)) if is_polar else call("re", rate))
        self.owners[size] = self.owners[angle] = (root,)
        return call("log", size) if is_polar else size, angle
