"""Finding out what a function written in NumPy does, by calling it on stand-ins for its arrays.

A `Traced` array holds no numbers. NumPy hands it every operation that it takes part in, through
`__array_ufunc__` and `__array_function__`, and it writes that into a `Graph`. Whatever needs the numbers
themselves, such as an `if`, or mixes one particle with another, raises an error instead.

    >>> graph = Graph()
    >>> infected = Traced.input(graph, "I", (2,))
    >>> (np.array([[8.0, 3.0], [1.0, 5.0]]) @ infected).sum(axis=0).shape
    (particles,)
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from tsafilter.engine.expansions import EXPANSIONS
from tsafilter.engine.graph import CHECK, INPUT, SHARED, Graph
from tsafilter.engine.interpreter import OPERATIONS

_LOGICAL: dict[Any, Any] = {
    np.bitwise_and: np.logical_and,
    np.bitwise_or: np.logical_or,
    np.invert: np.logical_not,
}
_TRUTHS = {np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal, *_LOGICAL.values()}
_MARKS = 37
"""The length of a trial axis of particles: one that no other axis is likely to have."""


class _Particles:
    """The length of the last axis. It is no number, so that nothing outside the trace can be sized by it."""

    def __repr__(self) -> str:
        return "particles"


PARTICLES: Any = _Particles()


def _refuse(what: str) -> NoReturn:
    raise TypeError(what)


class Traced(NDArrayOperatorsMixin):
    """An array of a graph's `nodes`. If it is `by_particle`, their last axis has length one and stands for
    the particles. `truth` says that it would have NumPy's type `bool`."""

    def __init__(self, graph: Graph, nodes: Any, by_particle: bool, truth: bool = False) -> None:
        self.graph, self.nodes, self.by_particle, self.truth = graph, np.asarray(nodes), by_particle, truth
        if by_particle and self.nodes.shape[-1:] != (1,):
            _refuse("an array's last axis is not that of the particles")

    @classmethod
    def input(cls, graph: Graph, name: str, leading: tuple[int, ...] | None) -> "Traced":
        """With these axes before the particles'; None for one number that all particles share."""
        if leading is None:
            return cls(graph, graph.add(SHARED, label=name), False)
        nodes = [graph.add(INPUT, label=(name, row)) for row in range(int(np.prod(leading)))]
        return cls(graph, np.reshape(nodes, (*leading, 1)), True)

    @classmethod
    def of(cls, graph: Graph, value: Any) -> "Traced":
        if isinstance(value, Traced):
            return value
        numbers = np.asarray(value)
        nodes = np.vectorize(graph.constant, [int])(numbers.astype(float))
        return cls(graph, nodes, False, numbers.dtype == bool)

    @property
    def shape(self) -> tuple[Any, ...]:
        return (*self.nodes.shape[:-1], PARTICLES) if self.by_particle else self.nodes.shape

    @property
    def ndim(self) -> int:
        return self.nodes.ndim

    def for_each_particle(self, leading: Sequence[int]) -> "Traced":
        return Traced(self.graph, np.broadcast_to(self.nodes, (*leading, 1)), True)

    def require(self, least: float, most: float, complaint: Callable[[float], str]) -> None:
        """Have the program stop with this complaint at a value outside these bounds."""
        for node in self.nodes.flat:
            check = self.graph.add(CHECK, node, self.graph.constant(least), self.graph.constant(most))
            self.graph.complaints.setdefault(check, complaint)

    def __bool__(self) -> bool:
        _refuse("it branches on a variable; np.where would compile")

    def __float__(self) -> float:
        _refuse("it needs a plain number; NumPy's functions would compile, but not those of math")

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        _refuse("it puts a variable into a new array; np.stack would compile")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if options.get("out", (None,))[0] is self:
            del options["out"]  # As in `+=`, which then gives its name a new value.
        if method != "__call__" or options:
            _refuse(f"this use of {ufunc.__name__} has no compiled form")
        given = [Traced.of(self.graph, each) for each in inputs]
        if ufunc is np.matmul:
            return _product(*given)
        truths = all(each.truth for each in given)
        if (ufunc in _LOGICAL and not truths) or (truths and ufunc in (np.add, np.subtract)):
            _refuse("it mixes logic with arithmetic; & and | of comparisons would compile")
        result = elementwise(_LOGICAL.get(ufunc, ufunc), *given)
        stays = truths and ufunc in (np.multiply, np.minimum, np.maximum)
        result.truth = stays or _LOGICAL.get(ufunc, ufunc) in _TRUTHS
        return result

    def __array_function__(self, function: Any, _types: Any, arguments: Any, options: Any) -> Any:
        if function not in _FUNCTIONS:
            _refuse(f"np.{function.__name__} has no compiled form")
        return _FUNCTIONS[function](*arguments, **options)

    def __getitem__(self, index: Any) -> "Traced":
        return _rearranged(lambda arrays: arrays[0][index], [self])

    def astype(self, dtype: Any) -> "Traced":
        if np.dtype(dtype).kind != "f":
            _refuse("it changes a variable's type; np.floor would compile")
        return Traced(self.graph, self.nodes, self.by_particle)

    def sum(self, axis: int | None = None, keepdims: bool = False) -> "Traced":
        if axis is None or (self.by_particle and axis % self.ndim == self.ndim - 1):
            _refuse("it sums over particles")
        parts = [Traced(self.graph, nodes, self.by_particle) for nodes in np.moveaxis(self.nodes, axis, 0)]
        total = reduce(operator.add, parts).nodes
        return Traced(self.graph, np.expand_dims(total, axis) if keepdims else total, self.by_particle)

    def clip(self, least: Any, most: Any = None) -> Any:
        raised = self if least is None else np.maximum(self, least)
        return raised if most is None else np.minimum(raised, most)


def _applied(graph: Graph, operation: Any, *nodes: int) -> int:
    neutral = {np.add: 0.0, np.multiply: 1.0}.get(operation)
    if neutral is not None and neutral in (values := [graph.value(node) for node in nodes]):
        return nodes[1 - values.index(neutral)]
    if operation in OPERATIONS or graph.all_shared(*nodes):
        return graph.add(operation, *nodes)
    if operation not in EXPANSIONS:
        _refuse(f"{operation.__name__} has no compiled form")
    given = [Traced(graph, node, False) if (value := graph.value(node)) is None else value for node in nodes]
    return int(Traced.of(graph, EXPANSIONS[operation](*given)).nodes)


def elementwise(operation: Any, *values: Any) -> Traced:
    """At least one of the values is traced."""
    graph = next(value.graph for value in values if isinstance(value, Traced))
    given = [Traced.of(graph, value) for value in values]
    entries = np.broadcast(*(each.nodes for each in given))
    nodes = [_applied(graph, operation, *arguments) for arguments in entries]
    return Traced(graph, np.reshape(nodes, entries.shape), any(each.by_particle for each in given))


def _product(left: Any, right: Any) -> Traced:
    graph = (left if isinstance(left, Traced) else right).graph
    left, right = Traced.of(graph, left), Traced.of(graph, right)
    if left.by_particle or right.ndim != 2 or left.ndim > 2 or left.shape[-1:] != right.shape[:1]:
        _refuse("of matrix products, only `matrix @ variable by stratum` compiles")
    return elementwise(np.multiply, left[..., None], right).sum(axis=-2)


def _rearranged(rearrange: Callable[[list[np.ndarray]], Any], values: Sequence[Any]) -> Traced:
    """Indexing, stacking and the like. Particles are marked, to see that each stays in its place."""
    graph = next(value.graph for value in values if isinstance(value, Traced))
    given = [Traced.of(graph, value) for value in values]
    truth = all(each.truth for each in given)
    if not any(each.by_particle for each in given):
        return Traced(graph, rearrange([each.nodes for each in given]), False, truth)
    marks = np.arange(_MARKS)
    moved = np.asarray(rearrange([each.nodes * _MARKS + marks for each in given]))
    if moved.shape[-1:] != (_MARKS,) or (moved != moved[..., :1] // _MARKS * _MARKS + marks).any():
        _refuse("it picks or moves particles")
    return Traced(graph, moved[..., :1] // _MARKS, True, truth)


def _joined(join: Any, values: Sequence[Any], *arguments: Any, **options: Any) -> Traced:
    return _rearranged(lambda arrays: join(arrays, *arguments, **options), values)


def _filled(like: Traced, value: float) -> Traced:
    return Traced(like.graph, np.full_like(like.nodes, like.graph.constant(value)), like.by_particle)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: lambda condition, yes, no: elementwise(np.where, condition, yes, no),
    np.sum: Traced.sum,
    np.clip: Traced.clip,
    np.dot: _product,
    np.ndim: lambda value: value.ndim,
    np.shape: lambda value: value.shape,
    np.zeros_like: lambda like: _filled(like, 0),
    np.ones_like: lambda like: _filled(like, 1),
    np.full_like: _filled,
    np.roll: lambda value, shift, axis: _rearranged(lambda own: np.roll(own[0], shift, axis), [value]),
    **{join: partial(_joined, join) for join in (np.stack, np.vstack, np.concatenate)},
}


class TracedGenerator:
    """Those methods of `numpy.random.Generator` that have a compiled form. Each particle draws its own."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def _drawn(self, distribution: str, *values: Any, leading: tuple[int, ...] = ()) -> Traced:
        entries = np.broadcast(
            np.empty((*leading, 1)), *(Traced.of(self.graph, each).nodes for each in values)
        )
        nodes = [self.graph.add(distribution, *arguments) for _, *arguments in entries]
        return Traced(self.graph, np.reshape(nodes, entries.shape), True)

    def binomial(self, n: Any, p: Any) -> Traced:
        return self._drawn("binomial", n, p)

    def poisson(self, lam: Any) -> Traced:
        return self._drawn("poisson", lam)

    def standard_gamma(self, shape: Any) -> Traced:
        return self._drawn("gamma", shape)

    def standard_normal(self, size: tuple[Any, ...]) -> Traced:
        return self._drawn("normal", leading=size[:-1])
