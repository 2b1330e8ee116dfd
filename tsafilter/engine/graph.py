"""A computation on one particle, written down as a list of operations.

A node is *shared* if it is the same for all particles: it follows from constants, the time, the covariates
and fixed parameters. NumPy works those out ahead, so they may use any ufunc. The other nodes are for the
interpreter. An operation that is written down twice is one node, which is value numbering.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

CONSTANT, SHARED, INPUT, CHECK = "constant", "shared", "input", "check"
DRAWS = ("binomial", "poisson", "gamma", "normal")


class Node(NamedTuple):
    """`operation` is a ufunc, `numpy.where`, or one of the names above. `arguments` are earlier nodes."""

    operation: Any
    arguments: tuple[int, ...]
    label: Any = None


class Graph:
    """Nodes in an order in which they can be worked out. Each is known by its place in that order.

    Attributes:
        shared: For each node, whether it is the same for all particles.
        complaints: By the node of a check, what to say of a value that fails it.
    """

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.shared: list[bool] = []
        self.complaints: dict[int, Callable[[float], str]] = {}
        self._places: dict[Node, int] = {}

    def add(self, operation: Any, *arguments: int, label: Any = None) -> int:
        node = Node(operation, tuple(map(int, arguments)), len(self.nodes) if operation in DRAWS else label)
        if node not in self._places:
            self._places[node] = len(self.nodes)
            self.nodes.append(node)
            self.shared.append(operation not in (INPUT, CHECK, *DRAWS) and self.all_shared(*arguments))
        return self._places[node]

    def all_shared(self, *nodes: int) -> bool:
        return all(self.shared[node] for node in nodes)

    def constant(self, value: float) -> int:
        # As text, in which NaN equals itself.
        return self.add(CONSTANT, label=repr(float(value)))

    def value(self, node: int) -> float | None:
        """Of a constant; None for any other node."""
        return float(self.nodes[node].label) if self.nodes[node].operation == CONSTANT else None

    def needed_by(self, *nodes: int) -> list[int]:
        """These nodes and all that they follow from, in order."""
        needed = set(nodes)
        for place in reversed(range(len(self.nodes))):
            if place in needed:
                needed.update(self.nodes[place].arguments)
        return sorted(needed)
