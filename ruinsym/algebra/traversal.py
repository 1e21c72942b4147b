"""Walking and rebuilding expression graphs."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ruinsym.algebra.graph import MINUS_ONE, Named, Node, Number, Select, as_node


def is_open(node: Node) -> bool:
    """For `descend`: a reader sees a named part as its name, and not what is inside."""
    return type(node) is not Named


def postorder(roots: Node | Iterable[Node], descend: Callable[[Node], Any] | None = None) -> Iterator[Node]:
    """Each distinct node once, children first. Below a node that `descend` rejects nothing is visited."""
    seen: set[Node] = set()
    stack = [(root, False) for root in ([roots] if isinstance(roots, Node) else roots)]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            yield node
        elif node not in seen:
            seen.add(node)
            if node.args and (descend is None or descend(node)):
                stack.append((node, True))
                stack.extend((arg, False) for arg in node.args if arg not in seen)
            else:
                yield node


def rewrite(root: Node, rule: Callable[[Node], Node], descend: Callable[[Node], Any] | None = None) -> Node:
    """Rebuild a graph from the leaves up, passing each rebuilt node through `rule`."""
    done: dict[Node, Node] = {}
    for node in postorder(root, descend):
        args = tuple(done[arg] for arg in node.args) if descend is None or descend(node) else node.args
        done[node] = rule(node if args == node.args else node.rebuilt(args))
    return done[root]


def substitute(root: Node, replacements: dict[Any, Any]) -> Node:
    """Replace symbols all at once. A branch that the values rule out is never built, so it cannot divide by zero."""
    values: dict[Node, Node] = {old: as_node(new) for old, new in replacements.items() if old in root.free}
    done = dict(values)
    stack = [root]
    while stack:
        node = stack[-1]
        if node in done:
            stack.pop()
        elif node.free.isdisjoint(values):
            done[node] = node
        elif (special := node.substituted(values)) is not None:
            done[node] = special
        elif type(node) is Select and type(test := done.get(node.args[0])) in (Number, type(None)):
            needed = node.args[0 if test is None else 1 if test.data > 0 else 2]
            if test is not None and needed in done:
                done[node] = done[needed]
            else:
                stack.append(needed)
        elif missing := [arg for arg in node.args if arg not in done]:
            stack.extend(missing)
        else:
            done[node] = node.rebuilt([done[arg] for arg in node.args])
    return done[root]


def tree_size(root: Node) -> int:
    """The number of leaves that the expression has when written out. A named part counts as one."""
    sizes: dict[Node, int] = {}
    for node in postorder(root, is_open):
        leaf = not node.args or type(node) is Named
        sizes[node] = int(node is not MINUS_ONE) if leaf else sum(sizes[arg] for arg in node.args)
    return sizes[root]
