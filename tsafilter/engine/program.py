"""A declaration as a table of row operations, for the kernel to walk."""

from dataclasses import dataclass
from itertools import count, product, zip_longest

import numpy as np

from tsafilter.engine.declaration import CompartmentModel

INFECT, DRAW, SPLIT, ARRIVE, TALLY = range(5)


@dataclass(frozen=True)
class Program:
    """People on the move wait in spare rows, so that nobody moves twice in a step.

    operations: (kind, source row, target row, slot, group). INFECT and DRAW take people from a stock to a
        spare row, and SPLIT from one spare row to another. ARRIVE and TALLY add a spare row to their target.
    slots: (name, whether it is a rate); slot number = position × strata + stratum.
    shedding: (stock row, slot, group) of each infectious row.
    settings: the slot of each contact setting's weight. outside: that of the outside prevalence, or -1.
    """

    operations: np.ndarray
    slots: tuple[tuple[str, bool], ...]
    shedding: np.ndarray
    settings: np.ndarray
    outside: int
    tally_rows: dict[str, int | slice]
    tally_count: int
    spare_count: int


def _tally_rows(model: CompartmentModel) -> tuple[dict[str, int | slice], int]:
    rows: dict[str, int | slice] = {}
    used = 0
    for name, tally in model.tallies.items():
        rows[name] = slice(used, used + model.strata) if tally.by_stratum else used
        used += model.strata if tally.by_stratum else 1
    return rows, used


def assemble(model: CompartmentModel) -> Program:
    strata = model.strata
    tally_rows, tally_count = _tally_rows(model)
    slots: dict[tuple[str, bool], int] = {}

    def slot(name: str, stratum: int = 0, is_rate: bool = False) -> int:
        return slots.setdefault((name, is_rate), len(slots)) * strata + stratum

    def row(compartment: str, stratum: int) -> int:
        return model.index(compartment) * strata + stratum

    operations: list[tuple[int, ...]] = []
    spare_count = 0
    # Nobody leaves a mixing group, so each can be finished while its rows are in the cache.
    for group in sorted(set(model.groups)):
        spare, arrivals = count(), []
        for stratum, flow in product(np.flatnonzero(np.equal(model.groups, group)).tolist(), model.flows):
            rate, leaving = slot(flow.rate, stratum, is_rate=not flow.infection), next(spare)
            operations.append(
                (INFECT if flow.infection else DRAW, row(flow.source, stratum), leaving, rate, group)
            )
            arrival = stratum if flow.into is None else flow.into[stratum]
            for target, share in zip_longest(flow.to, flow.shares):
                movers = leaving if share is None else next(spare)
                if share is not None:
                    operations.append((SPLIT, leaving, movers, slot(share, stratum), group))
                arrivals.append((ARRIVE, movers, row(target, arrival), 0, 0))
                for name, rows in tally_rows.items():
                    if (flow.source, target) in model.tallies[name].edges:
                        tally_row = rows.start + stratum if isinstance(rows, slice) else rows
                        operations.append((TALLY, movers, tally_row, 0, 0))
        operations += arrivals
        spare_count = max(spare_count, next(spare))

    shedding = [
        (row(compartment, stratum), slot(weight, stratum), group)
        for compartment, weight in model.infectiousness.items()
        for stratum, group in enumerate(model.groups)
    ]
    settings = [slot(setting) for setting in model.contacts]
    outside = -1 if model.outside_prevalence is None else slot(model.outside_prevalence)
    return Program(
        operations=np.array(operations, np.int64),
        slots=tuple(slots),
        shedding=np.array(shedding, np.int64).reshape(-1, 3),
        settings=np.array(settings, np.int64),
        outside=outside,
        tally_rows=tally_rows,
        tally_count=tally_count,
        spare_count=spare_count,
    )
