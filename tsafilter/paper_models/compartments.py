"""The compartments and flows of the policy models. Strata run layer by layer, then age, then risk."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tsafilter.engine import CompartmentModel, Flow, Tally
from tsafilter.paper_models.settings import STRATA

COMPARTMENTS = ("S", "E", "PA", "PY", "IA", "IY", "IH", "ICU", "R", "D")
S, E, PA, PY, IA, IY, IH, ICU, R, D = range(len(COMPARTMENTS))
LAYERS = ("unvaccinated", "partial", "full", "waned")
PROTECTED = np.array([0, 1, 0, 1, 0, 1, 0, 1, 1, 1])
"""By stratum: at high risk, or 65 and over."""
_NEXT_LAYER = (1, 2, 3, 2)

_INFECTION = Flow("S", ("E",), "beta", infection=True)
# Exits from one compartment are drawn in this order, each from those still left, as in the papers.
_RECOVERY = (Flow("IA", ("R",), "asymptomatic_rate"), Flow("IY", ("R",), "recovery_rate"))
_ONSET = (
    Flow("E", ("PY", "PA"), "latent_rate", shares=("symptomatic_share",)),
    Flow("PA", ("IA",), "presymptomatic_rate"),
    Flow("PY", ("IY",), "presymptomatic_rate"),
)
_WARD = (Flow("IY", ("IH",), "ward_admission_rate"), Flow("IH", ("R",), "ward_discharge_rate"))
_ICU = (
    Flow("IY", ("ICU",), "icu_admission_rate"),
    Flow("IH", ("ICU",), "transfer_rate"),
    Flow("ICU", ("R",), "icu_discharge_rate"),
    Flow("ICU", ("D",), "hospital_death_rate"),
)
_FLOWS = {
    "yang": (_INFECTION, *_ONSET, *_RECOVERY, *_WARD, *_ICU),
    "arslan": (_INFECTION, *_ONSET, *_RECOVERY, Flow("IY", ("D",), "home_death_rate"), *_WARD, *_ICU),
    "posterior": (
        *(_INFECTION, Flow("S", ("R",), "vaccination_rate"), *_ONSET, *_RECOVERY, *_WARD, *_ICU),
        Flow("R", ("S",), "waning_rate"),
    ),
    "duque": (
        *(_INFECTION, Flow("E", ("IY", "IA"), "latent_rate", shares=("symptomatic_share",))),
        *(*_RECOVERY, *_WARD, Flow("IH", ("D",), "hospital_death_rate")),
    ),
}
_TALLIES = {
    "infections": (("S", "E"),),
    "admissions": (("IY", "IH"), ("IY", "ICU")),
    "deaths_in_hospital": (("IH", "D"), ("ICU", "D")),
    "deaths_out_of_hospital": (("IY", "D"),),
}


def declare(kind: str, people: Sequence[int], contacts: Mapping[str, Any], layered: bool) -> CompartmentModel:
    flows = _FLOWS[kind]
    if layered:
        into = tuple(STRATA * layer + stratum for layer in _NEXT_LAYER for stratum in range(STRATA))
        flows = (*flows, Flow("S", ("S",), "layer_rate", into=into))
    edges = {(flow.source, target) for flow in flows for target in flow.to}
    infectious = ("E", "IA", "IY") if kind == "duque" else ("PA", "PY", "IA", "IY")
    return CompartmentModel(
        compartments=COMPARTMENTS,
        flows=flows,
        infectiousness={name: f"{name}_infectiousness" for name in infectious},
        groups=tuple(stratum // 2 for stratum in range(STRATA)) * (len(LAYERS) if layered else 1),
        group_sizes=np.reshape(people, (-1, 2)).sum(axis=1),
        contacts={setting: np.array(matrix) for setting, matrix in contacts.items()},
        tallies={name: Tally(tuple(filter(edges.__contains__, own))) for name, own in _TALLIES.items()},
        outside_prevalence="imported_prevalence" if kind == "posterior" else None,
    )


def stocks(counts: np.ndarray) -> dict[str, np.ndarray]:
    """For each path: patients, those in the ICU, and the people past onset who are infectious."""
    ward, icu = counts[IH].sum(axis=0), counts[ICU].sum(axis=0)
    return {"census": ward + icu, "icu_census": icu, "prevalence": counts[IA : IY + 1].sum(axis=(0, 1))}
