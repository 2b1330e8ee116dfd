"""A state and the regions that make it up, when only the state has counts of patients.

All of them are fitted whichever were chosen, since each one's share depends on the others'.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from tsafilter.engine import generator
from tsafilter.forecast.reconciliation import reconciled
from tsafilter.inputs import Region
from tsafilter.inputs.places import state_of
from tsafilter.runs.region_task import RegionResult
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.read import Gathered, with_visits_alone
from tsafilter.runs.total import state_made_by


@dataclass(frozen=True)
class Family:
    state: Region
    parts: list[Region]

    @property
    def codes(self) -> list[str]:
        return [region.code for region in (*self.parts, self.state)]

    def shared_out(self, results: Mapping[str, RegionResult], seed: int) -> dict[str, RegionResult]:
        """Its members' results, with draws of equal number that belong together.

        Unless all the parts were fitted as shares of the state, nothing changes and none is returned.
        """
        outlooks = {code: outlook for code in self.codes if (outlook := results[code].outlook) is not None}
        *codes, whole = self.codes
        if len(outlooks) < len(self.codes) or any(
            results[code].diagnostics["levels"] != "tied" for code in codes
        ):
            return {}
        # The state is paired with other regions as any is, and its parts with it.
        orders = {whole: outlooks[whole].order(None, seed, whole)}
        state = replace(outlooks[whole].reordered(orders[whole]), paired=True)
        common = state.normal_scores()
        orders |= {code: outlooks[code].order(None, seed, code, common) for code in codes}
        visits = pd.DataFrame(results[whole].accepted).get("ed_percent")
        parts = reconciled(
            state,
            [outlooks[code].reordered(orders[code]) for code in codes],
            None if visits is None else visits.last_valid_index(),
            generator(seed, "reconciliation"),
        )
        found = {}
        for code, outlook in zip(self.codes, [*parts, state], strict=True):
            result, posterior = results[code], results[code].posterior
            found[code] = replace(
                result, outlook=outlook, posterior=posterior and posterior.reconciled(orders[code], outlook)
            )
        return found | {code: self._following(found[code], found[whole]) for code in codes}

    def _following(self, part: RegionResult, whole: RegionResult) -> RegionResult:
        part = replace(part, diagnostics=part.diagnostics | {"reconciled_with": self.state.code})
        if whole.status != "warning":
            return part
        said = f"It follows the fit of {self.state.name}, which has a warning."
        return replace(part, status="warning", notes=[said, *part.notes])


def families(gathered: Gathered, options: Options) -> list[Family]:
    found = []
    for peers in gathered.kinds() if options.model is None and options.config.inference.pooled else ():
        if (
            state_of(peers[0])
            and (state := state_made_by(peers))
            and gathered.of(state).table["admissions"].notna().any()
        ):
            uncounted = {
                hospital: with_visits_alone(hospital) for hospital in set(map(gathered.hospital_of, peers))
            }
            if all(peer.code in uncounted[gathered.hospital_of(peer)] for peer in peers):
                found.append(Family(state, peers))
    return found


def regions_to_fit(gathered: Gathered, related: Iterable[Family]) -> list[Region]:
    """Each once, and the families first."""
    members = [region for family in related for region in (*family.parts, family.state)]
    return list({region.code: region for region in (*members, *gathered.to_fit)}.values())


def in_order(
    results: Iterable[tuple[str, RegionResult]], related: list[Family], wanted: list[Region], seed: int
) -> Iterator[RegionResult]:
    """From the results of `regions_to_fit`, those of the `wanted` regions, holding no more than it must."""
    arriving = iter(results)
    held: dict[str, RegionResult] = {}
    members = {code for family in related for code in family.codes}
    while not members <= held.keys():
        held.update([next(arriving)])
    for family in related:
        held |= family.shared_out(held, seed)
    for region in wanted:
        yield held[region.code] if region.code in members else next(arriving)[1]
    next(arriving, None)
