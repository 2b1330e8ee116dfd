"""The linear theory of a declared model: time spent infected, R, and the mix of a steady epidemic.

All of it uses the stepper's own chances of moving, so that R = 1 marks zero growth at any step size.
"""

from typing import Any

import numpy as np
from numpy import float64 as f64

from tsafilter.engine.compiler import compiled
from tsafilter.engine.declaration import CompartmentModel, Flow, Values
from tsafilter.engine.stepper import Stepper
from tsafilter.engine.vectors import WIDTH, any_of, load, store, where, zeros


def _destinations(flow: Flow, values: Values) -> list[tuple[str, Any]]:
    left: Any = 1.0
    placed = []
    for target, share in zip(flow.to, [*(values[name] for name in flow.shares), 1.0], strict=True):
        placed.append((target, left * share))
        left = left * (1 - share)
    return placed


def _solved(system: dict[str, dict[str | None, Any]]) -> dict[str, Any]:
    """Gauss-Jordan elimination of sparse rows, whose entries broadcast. The column None is the right side."""
    for name, own in system.items():
        if not np.all(own.get(name, 0.0)):
            raise ValueError(f"R needs infected people to leave {name} at some time")
        for row in system.values():
            if row is not own and name in row:
                factor = row.pop(name) / own[name]
                row |= {
                    column: row.get(column, 0.0) - factor * own[column] for column in own if column != name
                }
    return {name: row.get(None, 0.0) / row[name] for name, row in system.items()}


def _days_infected(stepper: Stepper, infection: Flow, values: Values) -> dict[str, Any]:
    """The mean days that one new infection spends in each infected compartment."""
    # The matrix V of transitions, by target and source, beside the arrivals of one infection.
    system: dict[str, dict[str | None, Any]] = {name: {} for name in stepper.model.infected}

    def add(target: str, source: str | None, amount: Any) -> None:
        if target in system:
            system[target][source] = system[target].get(source, 0.0) + amount

    for target, share in _destinations(infection, values):
        add(target, None, share)
    staying: dict[str, Any] = dict.fromkeys(system, 1.0)
    for flow in stepper.model.flows:
        if flow.source not in system:
            continue
        if flow.into is not None or flow.infection:
            raise ValueError(f"R needs infected people ({flow.source}) to keep their stratum and infection")
        chance = staying[flow.source] * stepper.step_chance(values[flow.rate])
        staying[flow.source] = staying[flow.source] - chance
        add(flow.source, flow.source, rate := chance * stepper.steps_per_day)
        if not system.keys().isdisjoint(flow.to):
            for target, share in _destinations(flow, values):
                add(target, flow.source, -rate * share)
    return _solved(system)


@compiled
def _perron(matrices: np.ndarray, roots: np.ndarray, vectors: np.ndarray, image: np.ndarray) -> None:
    """Power iteration from the positive `vectors`, which is far quicker than LAPACK. Lanes come last."""
    size = len(matrices)
    for lane in range(0, len(roots), WIDTH):
        for _ in range(10_000):
            root, change = zeros(f64), zeros(f64)
            for row in range(size):
                total = zeros(f64)
                for column in range(size):
                    total += load(matrices, (row, column, lane)) * load(vectors, (column, lane))
                store(image, (row, 0), total)
                root += total
            store(roots, lane, root)
            scale = 1 / where(root > 0, root, 1)
            for row in range(size):
                # Damping, or contacts that only ever cross between groups would oscillate.
                old = load(vectors, (row, lane))
                step = where(root > 0, 0.8 * (scale * load(image, (row, 0)) - old), 0)
                store(vectors, (row, lane), old + step)
                change += step * step
            if not any_of(change > 1e-22):
                break


def infectious_days(stepper: Stepper, infection: Flow, values: Values) -> Any:
    """The days that one new infection is infectious, each weighted by how infectious."""
    days = _days_infected(stepper, infection, values)
    return sum(days[name] * values[weight] for name, weight in stepper.model.infectiousness.items())


def dominant_mode(
    model: CompartmentModel, created: np.ndarray, values: Values
) -> tuple[np.ndarray, np.ndarray]:
    """R, and the pressure on each group in a steady epidemic.

    created: (strata, lanes), the infectious person-days that come of a day's unit of pressure.
    """
    size, lanes = len(model.group_sizes), created.shape[-1]
    contacts = sum(
        matrix[..., None] * values[setting]
        for setting, matrix in zip(model.contacts, model.contacts_per_person, strict=True)
    )
    roots, pressure = np.empty(lanes), np.full((size, lanes), 1 / size)
    matrices = np.ascontiguousarray(contacts * (model.membership @ created))
    _perron(matrices, roots, pressure, np.empty((size, WIDTH)))
    return roots, pressure


def _exposed(model: CompartmentModel, counts: np.ndarray, values: Values) -> list[tuple[Flow, np.ndarray]]:
    return [
        (flow, values[flow.rate] * counts[model.index(flow.source)]) for flow in model.flows if flow.infection
    ]


def _mode_at(stepper: Stepper, counts: np.ndarray, values: Values) -> tuple[np.ndarray, np.ndarray]:
    ways = _exposed(stepper.model, counts, values)
    created: Any = sum(exposed * infectious_days(stepper, flow, values) for flow, exposed in ways)
    return dominant_mode(stepper.model, created, values)


def reproduction_number(stepper: Stepper, counts: np.ndarray, values: Values) -> np.ndarray:
    """For each lane, the spectral radius of the next-generation matrix with its own susceptibles."""
    return _mode_at(stepper, counts, values)[0]


def steady_mix(stepper: Stepper, counts: np.ndarray, values: Values) -> np.ndarray:
    """How the infected spread over compartments and strata when the epidemic neither grows nor falls."""
    model, mix = stepper.model, np.zeros(counts.shape)
    pressure = _mode_at(stepper, counts, values)[1]
    for flow, exposed in _exposed(model, counts, values):
        for name, spent in _days_infected(stepper, flow, values).items():
            mix[model.index(name)] += pressure[list(model.groups)] * exposed * spent
    return mix / mix.sum(axis=(0, 1))
