"""What a compartment model is, apart from any numbers but its population and contacts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

Values = Mapping[str, Any]
"""Numbers by name. Each broadcasts to (strata, lanes): a scalar, (lanes,), (strata, 1) or both axes."""


@dataclass(frozen=True)
class Flow:
    """People leave `source` at the daily rate named `rate`, and are split among the compartments `to`.

    Each target but the last takes its named share of those not yet placed. Several flows from one
    compartment are drawn in order, each from those still left; for competing risks, split one flow.
    The rate of an `infection` is multiplied by the number of infectious contacts a day.
    `into` gives, for each stratum, the stratum in which its people arrive, as in vaccination.
    """

    source: str
    to: tuple[str, ...]
    rate: str
    shares: tuple[str, ...] = ()
    infection: bool = False
    into: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Tally:
    """The day's count of moves along these (source, target) edges."""

    edges: tuple[tuple[str, str], ...]
    by_stratum: bool = False


@dataclass(frozen=True, eq=False)
class CompartmentModel:
    """Compartments, repeated for each stratum, and the flows between them.

    groups: the mixing group (say, age) of each stratum.
    group_sizes: the people in each mixing group.
    contacts: for each setting, the daily contacts of a person in the row's group with the column's.
        The value of the same name weights the setting, so that calendars and closures are values.
    infectiousness: the name of each infectious compartment's weight.
    outside_prevalence: the name of an infectious share added to every group's, for importation.
    """

    compartments: tuple[str, ...]
    flows: tuple[Flow, ...]
    infectiousness: Mapping[str, str]
    groups: tuple[int, ...]
    group_sizes: np.ndarray
    contacts: Mapping[str, np.ndarray]
    tallies: Mapping[str, Tally] = field(default_factory=dict)
    outside_prevalence: str | None = None

    def __post_init__(self) -> None:
        edges = {(flow.source, target) for flow in self.flows for target in flow.to}
        named = {name for edge in edges for name in edge} | set(self.infectiousness)
        if unknown := named - set(self.compartments):
            raise ValueError(f"{sorted(unknown)} are not among the compartments {self.compartments}")
        for name, tally in self.tallies.items():
            if missing := set(tally.edges) - edges:
                raise ValueError(f"tally {name!r} counts {sorted(missing)}, which no flow takes")
        for flow in self.flows:
            self._check_flow(flow)
        count = len(self.group_sizes)
        if not set(self.groups) <= set(range(count)):
            raise ValueError(f"groups must be numbered from 0 to {count - 1}")
        if any(np.shape(matrix) != (count, count) for matrix in self.contacts.values()):
            raise ValueError(f"each contact matrix must be {count} by {count}")

    def _check_flow(self, flow: Flow) -> None:
        if len(flow.shares) != len(flow.to) - 1:
            raise ValueError(f"the flow from {flow.source} needs a share for each target but the last")
        if flow.into is not None and (
            not set(flow.into) <= set(range(self.strata))
            or tuple(self.groups[stratum] for stratum in flow.into) != self.groups
        ):
            raise ValueError(f"the flow from {flow.source} must send each stratum to one of its own group")

    @property
    def strata(self) -> int:
        return len(self.groups)

    def index(self, compartment: str) -> int:
        return self.compartments.index(compartment)

    @cached_property
    def membership(self) -> np.ndarray:
        """(groups, strata): one where the stratum is in the group."""
        return np.eye(len(self.group_sizes))[:, self.groups]

    @cached_property
    def infected(self) -> list[str]:
        """The compartments whose people are infectious, or may become so without a new infection."""
        found = set(self.infectiousness)
        for _ in self.compartments:
            found |= {flow.source for flow in self.flows if not flow.infection and found & set(flow.to)}
        return [name for name in self.compartments if name in found]

    @cached_property
    def contacts_per_person(self) -> np.ndarray:
        """(settings, groups, groups): contacts with one given member of the column's group."""
        return np.array([matrix / np.maximum(self.group_sizes, 1) for matrix in self.contacts.values()])
