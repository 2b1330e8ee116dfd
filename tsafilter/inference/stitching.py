"""Trajectories from blocks of days that were drawn apart.

Each draw of a later block knows the state that it came from. The earlier block must lead there.

Whole states can only be matched: each earlier draw goes on as the later draw that begins nearest to its end.
In many dimensions none begins very near, so the paths jump at the joins. Seamless paths do not. Each earlier
draw is moved by its gap, times the regression of its days on its end (Matheron's rule, exact for a Gaussian
process). Every quantity then gets back its own values of each day, in the new order. So a day's
distribution is untouched, and a relation between quantities, such as a fixed sum, holds only nearly.
"""

from dataclasses import dataclass

import numpy as np

from tsafilter.inference.state_space import State, lanes_of, select

_DRAWS_A_MATCH = 250  # The cost of matching grows with the cube.
_DAMPING = 0.005
"""Where few ancestors are left, a gap may lie in a direction of which the block's draws know nothing."""
_FADING_DAYS = 14


@dataclass(frozen=True)
class Block:
    """Draws for consecutive days. `before` and `last` are their records on the day before, and the last."""

    paths: State
    before: State
    last: State


def _rows(state: State) -> np.ndarray:
    return np.concatenate([array.reshape(-1, array.shape[-1]) for array in state.values()], dtype=float)


def _named(rows: np.ndarray, like: State) -> State:
    named, first = {}, 0
    for name, array in like.items():
        stop = first + array.size // array.shape[-1]
        named[name], first = rows[first:stop].reshape(array.shape), stop
    return named


def _standardised(ends: State, beginnings: State) -> tuple[np.ndarray, np.ndarray]:
    """Both as rows, of the quantities that they share and that vary. Each is about its own mean."""
    shared = [name for name in beginnings if name in ends]
    if not shared:
        return (np.zeros((0, lanes_of(ends))),) * 2
    sides = np.array([_rows({name: side[name] for name in shared}) for side in (ends, beginnings)])
    sides = sides[:, _vary(sides[0]) & _vary(sides[1])]
    sides -= sides.mean(axis=2, keepdims=True)
    earlier, later = sides / np.sqrt(np.square(sides).mean(axis=(0, 2)))[:, None]
    return earlier, later


def _vary(rows: np.ndarray) -> np.ndarray:
    least, most = rows.min(axis=1), rows.max(axis=1)
    return np.asarray((-np.inf < least) & (least < most) & (most < np.inf))


def _matched(block: Block, beginnings: State) -> Block:
    """In the order of the later draws that each best leads into."""
    from scipy.optimize import linear_sum_assignment

    earlier, later = _standardised(block.last, beginnings)
    parts = [slice(first, first + _DRAWS_A_MATCH) for first in range(0, lanes_of(beginnings), _DRAWS_A_MATCH)]
    order = np.concatenate(
        [
            part.start + linear_sum_assignment(later[:, part].T @ earlier[:, part], maximize=True)[1]
            for part in parts
        ]
    )
    return Block(*(select(part, order) for part in (block.paths, block.before, block.last)))


def _in_order_of(values: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Each row's values, the least where its key is least. Both arrays are overwritten."""
    # A key that carries its place in its last bits is sorted several times as fast as by `argsort`.
    bits, draws = keys.view(np.int64), keys.shape[1]
    mask = (1 << draws.bit_length()) - 1
    bits &= ~mask
    bits |= np.arange(draws)
    keys.sort(axis=1)
    values.sort(axis=1)
    bits &= mask
    bits += draws * np.arange(len(keys))[:, None]
    placed = np.empty(values.size)
    placed[bits] = values
    return placed.reshape(values.shape)


def _bent(block: Block, beginnings: State, fading: bool = False) -> Block:
    """So that each draw ends where a later one begins. With `fading`, the first day is hardly moved."""
    ends, targets = _standardised(block.last, beginnings)
    gaps = targets - ends
    pulls = np.linalg.solve(ends @ ends.T + _DAMPING * gaps @ gaps.T + 1e-3 * np.eye(len(ends)), gaps)
    paths = _rows(block.paths)
    moved = _vary(paths)
    values = paths[moved]
    shifts = values @ ends.T @ pulls
    if fading:
        shares = [
            np.linspace(0, 1, len(path) + 1)[1:].repeat(path[0].size // path.shape[-1])
            for path in block.paths.values()
        ]
        shifts *= np.concatenate(shares)[moved, None]
    paths[moved] = _in_order_of(values, values + shifts)
    before = block.before
    if before:
        rows = _rows(before)
        moved = _vary(rows)
        rows[moved] += rows[moved] @ ends.T @ pulls
        before = _named(rows, before)
    typed = {name: path.astype(block.paths[name].dtype) for name, path in _named(paths, block.paths).items()}
    return Block(typed, before, beginnings)


def stitched(blocks: list[Block], settled: State | None, seamless: bool) -> State:
    """The blocks' paths, after any `settled` ones. The last block keeps its order, which is that of the end.

    Settled paths are carried on week after week. Bending all their days each time would wear them down, so
    they are matched first, and only their newest days take up the gap that is left.
    """
    later, parts = blocks[-1], [blocks[-1].paths]
    for block in blocks[-2::-1]:
        later = (_bent if seamless else _matched)(block, later.before)
        parts.append(later.paths)
    if settled:
        old = _matched(Block(settled, {}, {name: path[-1] for name, path in settled.items()}), later.before)
        newest = {name: path[-_FADING_DAYS:] for name, path in old.paths.items()}
        parts.append(_bent(Block(newest, {}, old.last), later.before, True).paths if seamless else newest)
        parts.append({name: path[:-_FADING_DAYS] for name, path in old.paths.items()})
    return {name: np.concatenate([part[name] for part in parts[::-1]]) for name in parts[0]}
