"""Walking and rebuilding expression graphs."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ruinsym.algebra.graph import MINUS_ONE, Named, Node, Number, Select, as_node


def is_open(node: Node) -> bool:
    """Whether a reader sees what is inside a node, which a name hides. It serves as a `descend`."""
    return type(node) is not Named


def postorder(roots: Node | Iterable[Node], descend: Callable[[Node], object] | None = None) -> Iterator[Node]:
    """Yield each distinct node once, children first. Below a node that `descend` rejects nothing is visited."""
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


def rewrite(root: Node, rule: Callable[[Node], Node], descend: Callable[[Node], object] | None = None) -> Node:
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
        elif (replaced := node.substituted(values)) is not None:
            done[node] = replaced
        elif type(node) is Select and node.args[0] not in done:
            stack.append(node.args[0])  # the test comes first
        elif type(node) is Select and type(test := done[node.args[0]]) is Number:
            branch = node.args[1] if test.data > 0 else node.args[2]
            if branch in done:
                done[node] = done[branch]
            else:
                stack.append(branch)
        elif missing := [arg for arg in node.args if arg not in done]:
            stack.extend(missing)
        else:
            done[node] = node.rebuilt([done[arg] for arg in node.args])
    return done[root]


def tree_size(root: Node) -> int:
    """Return the number of leaves that the expression has when written out. A name is one, and a minus sign none."""
    sizes: dict[Node, int] = {}
    for node in postorder(root, is_open):
        if node.args and is_open(node):
            sizes[node] = sum(sizes[arg] for arg in node.args)
        else:
            sizes[node] = 0 if node is MINUS_ONE else 1
    return sizes[root]
