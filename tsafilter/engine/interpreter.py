"""The compiled loop that runs any traced program.

It takes a block of lanes, small enough for the processor's first cache, through every instruction of every
step. An instruction works on a whole row of that block, so choosing it costs little beside its arithmetic,
and the random draws cost more than either. A new model therefore runs at once: nothing is compiled for it.
"""

from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import float64 as f64
from numpy import int32 as i32

from tsafilter.engine.binomial import draw_binomial, draw_poisson
from tsafilter.engine.compiler import compiled, inlined
from tsafilter.engine.double_math import exp_and_expm1, log
from tsafilter.engine.gamma import COUNTERS_A_DRAW, draw_gamma
from tsafilter.engine.graph import CHECK, DRAWS
from tsafilter.engine.streams import normal, random_bits
from tsafilter.engine.vectors import (
    WIDTH,
    Vector,
    any_of,
    convert,
    load,
    load_whole,
    rint,
    sqrt,
    store,
    store_whole,
    where,
)

BLOCK = 256

OPERATIONS: tuple[Any, ...] = (
    *(np.add, np.subtract, np.multiply, np.positive, np.divide, np.where, np.minimum, np.maximum),
    *(np.less, np.less_equal, np.sqrt, np.rint, np.exp, np.expm1, np.log, CHECK, *DRAWS),
)
"""An instruction is the place of its operation here, where in the work space its result goes, and for each of
three arguments where it starts and a mask on the lane: zero for a shared one, which is one vector long."""
_ADD, _SUBTRACT, _MULTIPLY, _COPY, _DIVIDE, _WHERE, _MINIMUM, _MAXIMUM = range(8)
_LESS, _LESS_EQUAL, _SQRT, _RINT, _EXP, _EXPM1, _LOG, _CHECK, _BINOMIAL, _POISSON, _GAMMA = range(8, 19)

Operand = tuple[int, int]


@inlined
def _read(work: np.ndarray, operand: Operand, lane: int) -> Vector:
    return load_whole(work, operand[0] + (lane & operand[1]))


@inlined
def _arithmetic(work: np.ndarray, operation: int, out: int, a: Operand, b: Operand, width: int) -> None:
    """These are so quick that choosing among them for each vector would double their cost."""
    if operation == _ADD:
        for lane in range(0, width, WIDTH):
            store_whole(work, out + lane, _read(work, a, lane) + _read(work, b, lane))
    elif operation == _SUBTRACT:
        for lane in range(0, width, WIDTH):
            store_whole(work, out + lane, _read(work, a, lane) - _read(work, b, lane))
    elif operation == _MULTIPLY:
        for lane in range(0, width, WIDTH):
            store_whole(work, out + lane, _read(work, a, lane) * _read(work, b, lane))
    else:
        for lane in range(0, width, WIDTH):
            store_whole(work, out + lane, _read(work, a, lane))


@compiled
def _function(work: np.ndarray, operation: int, out: int, operands: Any, width: int) -> None:
    for lane in range(0, width, WIDTH):
        a, b = _read(work, operands[0], lane), _read(work, operands[1], lane)
        if operation == _DIVIDE:
            result = a / b
        elif operation == _WHERE:
            result = where((a < 0) | (a > 0), b, _read(work, operands[2], lane))
        elif operation == _MINIMUM:
            result = where(a < b, a, where(a >= b, b, np.nan))
        elif operation == _MAXIMUM:
            result = where(a > b, a, where(a <= b, b, np.nan))
        elif operation == _LESS:
            result = convert(a < b, f64)
        elif operation == _LESS_EQUAL:
            result = convert(a <= b, f64)
        elif operation == _SQRT:
            result = sqrt(a)
        elif operation == _RINT:
            result = rint(a)
        elif operation == _EXP:
            result = exp_and_expm1(a)[0]
        elif operation == _EXPM1:
            result = exp_and_expm1(a)[1]
        else:
            result = log(a)
        store_whole(work, out + lane, result)


@inlined
def _outside(work: np.ndarray, a: Operand, least: float, most: float, width: int) -> int:
    """Where the first value outside the bounds lies, or −1. Lanes past the last particle do not count."""
    for lane in range(0, width if a[1] else 1, WIDTH):
        values = _read(work, a, lane)
        if any_of(convert((values >= least) & (values <= most), i32) < 1):
            for own in range(lane, min(lane + WIDTH, width)):
                if not least <= work[a[0] + own] <= most:
                    return a[0] + own
    return -1


@compiled
def _random(
    work: np.ndarray, operation: int, out: int, operands: Any, width: int, keys: np.ndarray, counter: int
) -> None:
    a, b, _ = operands
    if operation == _BINOMIAL and not b[1]:
        chance = work[b[0]]
        for lane in range(0, width, WIDTH):
            drawn = draw_binomial(
                convert(_read(work, a, lane), i32), chance, random_bits(keys, lane, counter)
            )
            store_whole(work, out + lane, convert(drawn, f64))
    elif operation == _BINOMIAL:
        for lane in range(0, width, WIDTH):
            bits = random_bits(keys, lane, counter)
            drawn = draw_binomial(convert(_read(work, a, lane), i32), _read(work, b, lane), bits)
            store_whole(work, out + lane, convert(drawn, f64))
    elif operation == _POISSON:
        for lane in range(0, width, WIDTH):
            store_whole(
                work, out + lane, draw_poisson(_read(work, a, lane), random_bits(keys, lane, counter))
            )
    elif operation == _GAMMA:
        for lane in range(0, width, WIDTH):
            size = draw_gamma(convert(_read(work, a, lane), f32), keys, lane, counter)
            store_whole(work, out + lane, convert(size, f64))
    else:
        for lane in range(0, width, WIDTH):
            store_whole(work, out + lane, convert(normal(random_bits(keys, lane, counter)), f64))


@compiled
def interpret(
    instructions: np.ndarray,
    repeated_from: int,
    shared: np.ndarray,
    rows: np.ndarray,
    inputs: np.ndarray,
    outputs: np.ndarray,
    keys: np.ndarray,
    space: np.ndarray,
) -> tuple[int, int, float]:
    """Take a step for each row of `shared`, whose values go to the start of the work space.

    The first `rows` are read to the places `inputs`, and overwritten at the end from the places `outputs`.
    Returns the instruction of a check that failed, or −1; and the step and value at which it did.
    """
    work = space[-np.int64(space.ctypes.data // 8) % 8 :]  # No vector then straddles two lines of the cache.
    for start in range(0, rows.shape[1], BLOCK):
        width, own_keys = min(BLOCK, rows.shape[1] - start), keys[:, start:]
        for row in range(len(inputs)):
            for lane in range(0, width, WIDTH):
                store_whole(work, inputs[row] + lane, load(rows, (row, start + lane)))
        for step in range(len(shared)):
            for column in range(shared.shape[1]):
                store_whole(work, column * WIDTH, shared[step, column])
            for at in range(repeated_from if step else 0, len(instructions)):
                operation, out = instructions[at, 0], instructions[at, 1]
                a, b = (instructions[at, 2], instructions[at, 3]), (instructions[at, 4], instructions[at, 5])
                c = instructions[at, 6], instructions[at, 7]
                if operation <= _COPY:
                    _arithmetic(work, operation, out, a, b, width)
                elif operation < _CHECK:
                    _function(work, operation, out, (a, b, c), width)
                elif operation > _CHECK:
                    counter = (step * len(instructions) + at) * COUNTERS_A_DRAW
                    _random(work, operation, out, (a, b, c), width, own_keys, counter)
                else:
                    wrong = _outside(work, a, work[b[0]], work[c[0]], width)
                    if wrong >= 0:
                        return at, step, work[wrong]
        for row in range(len(outputs)):
            for lane in range(0, width, WIDTH):
                store(rows, (row, start + lane), load_whole(work, outputs[row] + lane))
    return -1, 0, 0.0
