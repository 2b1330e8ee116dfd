"""The one compiled kernel: a day of any declared model, in place.

It takes a block of lanes through all the day's steps, while the block is in the cache. The value in a slot is
`scales[slot] * table[rows[slot], lane]`.
"""

from typing import Any, cast

import numpy as np
from numba import types
from numba.extending import overload
from numpy import float32 as f32
from numpy import float64 as f64

from tsafilter.engine.binomial import fill_binomials
from tsafilter.engine.compiler import OPTIONS, compiled_for_views, inlined
from tsafilter.engine.program import ARRIVE, INFECT, SPLIT
from tsafilter.engine.simd_math import exp_and_complement, smaller
from tsafilter.engine.vectors import WIDTH, borrowed, convert, load, store, zeros

BLOCK = 512


def _draw(trials: Any, chance: Any, source: Any, start: Any, counter: Any, out: Any) -> None:
    """Fill `out` with Binomial(trials, chance). The source chooses the sampler, as the kernel is compiled.

    None gives the mean; a NumPy generator, exact draws; the keys of lanes from `start` on, fast ones.
    """
    raise TypeError("_draw exists only inside compiled code")


@overload(_draw, jit_options=cast(Any, OPTIONS), strict=False)
def _choose_sampler(trials: Any, chance: Any, source: Any, start: Any, counter: Any, out: Any) -> Any:
    def mean(trials: Any, chance: Any, source: Any, start: Any, counter: Any, out: Any) -> None:
        for lane in range(0, len(trials), WIDTH):
            store(out, lane, load(trials, lane) * smaller(load(chance, lane), 1))

    def exact(trials: Any, chance: Any, source: Any, start: Any, counter: Any, out: Any) -> None:
        for lane, own in enumerate(np.broadcast_to(chance, len(trials))):
            out[lane] = source.binomial(np.int64(trials[lane]), smaller(own, 1))

    def fast(trials: Any, chance: Any, source: Any, start: Any, counter: Any, out: Any) -> None:
        fill_binomials(trials, chance, source[:, start:], counter, out)

    return mean if source == types.none else fast if isinstance(source, types.Array) else exact


@inlined
def _find_pressure(stocks: np.ndarray, mixing: Any, values: Any, shed: np.ndarray, out: np.ndarray) -> None:
    """Infectious contacts a day, for a person in each group. `shed` is work space."""
    (shedding, contacts, sizes, settings, outside), (scales, rows, table) = mixing, values
    for lane in range(0, stocks.shape[1], WIDTH):
        imported = zeros(f64) if outside < 0 else scales[outside] * load(table, (rows[outside], lane))
        for group in range(len(sizes)):
            store(shed, (group, 0), sizes[group] * imported)
        for entry in range(len(shedding)):
            stock, slot, group = shedding[entry, 0], shedding[entry, 1], shedding[entry, 2]
            people = convert(load(stocks, (stock, lane)), f64)
            if rows[slot]:
                people *= load(table, (rows[slot], lane))
            store(shed, (group, 0), load(shed, (group, 0)) + scales[slot] * people)
        for group in range(len(sizes)):
            pressure = zeros(f64)
            for setting in range(len(settings)):
                met, slot = zeros(f64), settings[setting]
                for other in range(len(sizes)):
                    met += contacts[setting, group, other] * load(shed, (other, 0))
                pressure += scales[slot] * load(table, (rows[slot], lane)) * met
            store(out, (group, lane), pressure)


@inlined
def _add(source: np.ndarray, target: np.ndarray, sign: int) -> None:
    for lane in range(0, len(target), WIDTH):
        store(target, lane, load(target, lane) + sign * load(source, lane))


@compiled_for_views
def advance_day(
    counts: np.ndarray,
    tallies: np.ndarray,
    source: Any,
    operations: np.ndarray,
    spare: np.ndarray,
    work: np.ndarray,
    mixing: Any,
    values: Any,
    steps: int,
    saturate: bool,
) -> None:
    """`spare` and `work` are rows of BLOCK lanes to work in: for people on the move, and for numbers."""
    scales, rows, whole_table = borrowed(values[0]), borrowed(values[1]), borrowed(values[2])
    counts, tallies, source = borrowed(counts), borrowed(tallies), borrowed(source)
    spare, work = borrowed(spare), borrowed(work)
    chance, shed, pressure = work[0], work[1 : 1 + len(mixing[2])], work[1 + len(mixing[2]) :]
    for start in range(0, counts.shape[1], BLOCK):
        stocks, table = counts[:, start : start + BLOCK], whole_table[:, start : start + BLOCK]
        width = stocks.shape[1]
        for step in range(steps):
            _find_pressure(stocks, mixing, (scales, rows, table), shed, pressure)
            for index in range(len(operations)):
                kind, giver, taker = operations[index, 0], operations[index, 1], operations[index, 2]
                if kind >= ARRIVE:
                    _add(
                        spare[giver],
                        stocks[taker] if kind == ARRIVE else tallies[taker, start : start + width],
                        1,
                    )
                    continue
                slot, group, counter = (
                    operations[index, 3],
                    operations[index, 4],
                    step * len(operations) + index,
                )
                origin, movers = spare[giver, :width] if kind == SPLIT else stocks[giver], spare[taker]
                if scales[slot] == 0:
                    for lane in range(0, width, WIDTH):
                        store(movers, lane, 0)
                    continue
                if kind != INFECT and not rows[slot]:
                    _draw(origin, scales[slot], source, start, counter, movers)
                else:
                    for lane in range(0, width, WIDTH):
                        own = scales[slot] * load(table, (rows[slot], lane))
                        if kind == INFECT:
                            own *= load(pressure, (group, lane)) * (1 / steps)
                            if saturate:
                                own = convert(exp_and_complement(convert(0 - own, f32))[1], f64)
                        store(chance, lane, own)
                    _draw(origin, chance[:width], source, start, counter, movers)
                _add(movers, origin, -1)
