"""A function of particles, traced once and then run by the interpreter, for as many steps as are wanted.

    >>> from tsafilter.engine import generator, lane_keys
    >>> def deaths(x, rng):
    ...     return {"alive": x["alive"] - rng.binomial(x["alive"], 1 - np.exp(-x["hazard"]))}
    >>> routine = Routine(deaths, {"alive": (), "hazard": None}, changing={"hazard"})
    >>> steps = routine.shared_values({"hazard": np.array([0.1, 0.2, 0.4])}, 3)
    >>> alive = routine.run({"alive": 1000}, steps, lane_keys(generator(1), 5000))["alive"]
    >>> round(alive.mean() / 1000, 2) == round(np.exp(-0.7), 2)
    np.True_

Work is done as seldom as it can be: what all particles share is worked out ahead by NumPy, and what does not
change from step to step is done before the first. A row of work space is used again once its value is spent.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import count
from typing import Any

import numpy as np

from tsafilter.engine.graph import CHECK, CONSTANT, DRAWS, INPUT, SHARED, Graph
from tsafilter.engine.interpreter import BLOCK, OPERATIONS, interpret
from tsafilter.engine.tracing import Traced, TracedGenerator
from tsafilter.engine.vectors import WIDTH

Shapes = Mapping[str, tuple[int, ...] | None]
"""By name, the axes that an input has before the particles'; None for one number that all of them share."""
Function = Callable[[dict[str, Any], Any], Mapping[str, Any]]
"""From named arrays and a generator, to named arrays."""


class FailedCheck(ValueError):
    """Its arguments are the complaint, and the step at which it was made."""


def _traced(function: Function, shapes: Shapes) -> tuple[Graph, dict[str, np.ndarray]]:
    graph = Graph()
    given = {name: Traced.input(graph, name, leading) for name, leading in shapes.items()}
    outputs = {}
    for name, value in function(given, TracedGenerator(graph)).items():
        traced = Traced.of(graph, value)
        leading = shapes.get(name) or traced.shape[:-1]
        # Each output gets a row of its own, so that they can all be handed to the next step at once.
        nodes = traced.for_each_particle(leading).nodes
        own = [_in_a_row(graph, node, (name, row)) for row, node in enumerate(nodes.flat)]
        outputs[name] = np.reshape(own, leading)
    return graph, outputs


def _in_a_row(graph: Graph, node: int, label: tuple[str, int]) -> int:
    if graph.shared[node] or graph.nodes[node].operation == INPUT:
        node = graph.add(np.positive, node, label=label)
        graph.shared[node] = False
    return node


class Routine:
    """Traces `function`. An output that has the name of an input becomes that input in the next step.

    Args:
        function: Written in NumPy. Its generator has the methods of `TracedGenerator`.
        shapes: Of its inputs.
        changing: The shared inputs that differ from step to step within one `run`.

    Raises:
        Exception: Whatever the function raises if it cannot be traced.
    """

    def __init__(self, function: Function, shapes: Shapes, changing: Collection[str] = ()) -> None:
        self.graph, self.outputs = graph, outputs = _traced(function, shapes)
        if _traced(function, shapes)[0].nodes != graph.nodes:
            raise TypeError("it does not do the same each time, as if it drew random numbers of its own")
        results = [node for nodes in outputs.values() for node in nodes.ravel().tolist()]
        needed = graph.needed_by(*results, *graph.complaints)
        read = self.inputs_of(*needed)
        self._reads = dict(_row_ranges({name: shape for name, shape in shapes.items() if name in read}))
        self._writes = dict(_row_ranges({name: nodes.shape for name, nodes in outputs.items()}))
        inputs = [
            graph.add(INPUT, label=(name, row))
            for name, rows in self._reads.items()
            for row in range(rows.stop - rows.start)
        ]
        own = [node for node in needed if not graph.shared[node] and graph.nodes[node].operation != INPUT]
        used = {argument for node in own for argument in graph.nodes[node].arguments}
        self._ahead = [node for node in needed if graph.shared[node]]
        self._columns = [node for node in self._ahead if node in used]

        repeated = self._repeated(needed, {*changing, *outputs})
        self._order = sorted(own, key=lambda node: node in repeated)
        self._repeated_from = len(own) - len(repeated.intersection(own))
        places = self._places(inputs, kept={*results, *(used - repeated)})
        instructions = [
            self._instruction(*graph.nodes[node][:2], places.get(node, 0), places) for node in self._order
        ]
        for node in inputs:
            name, row = graph.nodes[node].label
            if name in outputs:
                instructions.append(
                    self._instruction(np.positive, [outputs[name].flat[row]], places[node], places)
                )
        self._instructions = np.array(instructions, np.int64).reshape(-1, 8)
        self._inputs, self._results = (
            np.array([places[node] for node in nodes], np.int64) for nodes in (inputs, results)
        )
        self._space = max(places.values()) + BLOCK + WIDTH

    def inputs_of(self, *nodes: int) -> set[str]:
        """The names of the inputs by particle that these nodes follow from."""
        found = (self.graph.nodes[node] for node in self.graph.needed_by(*nodes))
        return {node.label[0] for node in found if node.operation == INPUT}

    def _repeated(self, needed: list[int], changing: set[str]) -> set[int]:
        repeated: set[int] = set()
        for node in needed:
            operation, arguments, label = self.graph.nodes[node]
            name = label[0] if operation == INPUT else label if operation == SHARED else None
            if name in changing or operation in DRAWS or repeated.intersection(arguments):
                repeated.add(node)
        return repeated

    def _places(self, inputs: list[int], kept: set[int]) -> dict[int, int]:
        """Where each node's value lies in the work space."""
        places = {node: WIDTH * column for column, node in enumerate(self._columns)}
        fresh, spent = count(WIDTH * len(places), BLOCK), list[int]()
        places |= {node: next(fresh) for node in inputs}
        kept = kept | set(places)
        last_use = {argument: node for node in self._order for argument in self.graph.nodes[node].arguments}
        for node in self._order:
            operation, arguments, _ = self.graph.nodes[node]
            spent += [places[each] for each in sorted(set(arguments) - kept) if last_use[each] == node]
            if operation != CHECK:
                places[node] = spent.pop() if spent else next(fresh)
        return places

    def _instruction(self, operation: Any, arguments: Any, out: int, places: dict[int, int]) -> list[int]:
        operands = [part for each in arguments for part in (places[each], self.graph.shared[each] - 1)]
        return [OPERATIONS.index(operation), out, *operands, *[0] * (6 - len(operands))]

    def shared_values(self, shared: Mapping[str, Any], steps: int) -> np.ndarray:
        """What `run` needs of the shared inputs, by step. Each is a number, or has one for each step."""
        values: dict[int, Any] = {}
        with np.errstate(all="ignore"):
            for node in self._ahead:
                operation, arguments, label = self.graph.nodes[node]
                if operation in (CONSTANT, SHARED):
                    value = float(label) if operation == CONSTANT else shared[label]
                else:
                    value = operation(*(values[argument] for argument in arguments))
                values[node] = np.asarray(value, float)
        table = np.empty((steps, len(self._columns)))
        for column, node in enumerate(self._columns):
            table[:, column] = values[node]
        return table

    def run(self, inputs: Mapping[str, Any], shared: np.ndarray, keys: np.ndarray) -> dict[str, np.ndarray]:
        """The outputs after a step for each row of `shared`, of which there is at least one.

        Args:
            inputs: Those by particle, each of its shape or one that broadcasts to it.
            shared: Rows of `shared_values`.
            keys: From `lane_keys`, for as many particles as there are.

        Raises:
            FailedCheck: If a value is outside the bounds that were required of it.
        """
        lanes = keys.shape[1]
        rows = np.empty((max(len(self._inputs), len(self._results)), lanes))
        for name, own in self._reads.items():
            value = inputs[name]
            rows[own] = value.reshape(-1, lanes) if getattr(value, "ndim", 0) > 2 else value
        places = self._inputs, self._results
        failed, step, value = interpret(
            self._instructions, self._repeated_from, shared, rows, *places, keys, np.empty(self._space)
        )
        if failed >= 0:
            raise FailedCheck(self.graph.complaints[self._order[failed]](value), step)
        return {
            name: rows[own].reshape(*self.outputs[name].shape, lanes) for name, own in self._writes.items()
        }


def _row_ranges(shapes: Shapes) -> Iterator[tuple[str, slice]]:
    first = 0
    for name, leading in shapes.items():
        yield name, slice(first, first := first + int(np.prod(leading or ())))
