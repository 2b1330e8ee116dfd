"""Any of the policy models on the engine, a day at a time."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from tsafilter.engine import Stepper
from tsafilter.engine.next_generation import reproduction_number
from tsafilter.engine.stepper import Conversion
from tsafilter.inference.state_space import State
from tsafilter.paper_models.compartments import IY, LAYERS, PROTECTED, declare, stocks
from tsafilter.paper_models.handover import carried_rates
from tsafilter.paper_models.rates import Draws, paper_rates
from tsafilter.paper_models.settings import CarriedModel, PaperModel, Variant
from tsafilter.paper_models.vaccination import Rollout
from tsafilter.paper_models.variants import Strain, Takeover

# Each paper's reductions in transmission hold only with its own steps and conversion.
_STEPPING: dict[str, tuple[int, Conversion]] = {
    "yang": (9, "daily_probability"),
    "arslan": (9, "exponential"),
    "duque": (1, "mean"),
}


class Epidemic:
    """`later_variants` take over from the model's own."""

    def __init__(self, model: PaperModel | CarriedModel, later_variants: Sequence[Variant] = ()) -> None:
        self.model, self.rollout = model, None
        if isinstance(model, CarriedModel):
            stepping: tuple[int, Conversion] = (model.steps_per_day, "mean")
            contacts, variants = {"all_contacts": model.contacts}, list(later_variants)
        else:
            stepping, contacts = _STEPPING[model.kind], dict(model.contacts)
            variants = [*model.variants, *later_variants]
            if model.vaccination:
                self.rollout = Rollout(model.vaccination, np.array(model.people))
        self._takeovers = [Takeover(variant) for variant in variants]
        self.stepper = Stepper(declare(model.kind, model.people, contacts, False), *stepping)
        if self.rollout:
            self._layered = Stepper(declare(model.kind, model.people, contacts, True), *stepping)

    def values(
        self, date: datetime.date, draws: Draws, beta: np.ndarray, schools: Any = 1.0
    ) -> dict[str, Any]:
        """beta: (2, paths), for other people and for the protected. schools: 0 where a stage shuts them."""
        strain = Strain([(takeover.variant, takeover.share(date)) for takeover in self._takeovers])
        if isinstance(self.model, CarriedModel):
            values = carried_rates(self.model, draws, strain)
        else:
            calendar = self.model.calendar
            values = paper_rates(self.model, date, draws, strain) | {
                "other": 1.0,
                "work": float(calendar.is_workday(date)),
                "school": schools if calendar.is_school_day(date) else 0.0,
            }
        values["beta"] = (beta * strain.transmissibility)[PROTECTED]
        if self.rollout is None or date < self.rollout.start:
            return values
        values = {
            name: np.tile(value, (len(LAYERS), 1)) if np.ndim(value) == 2 else value
            for name, value in values.items()
        }
        infection, symptoms = self.rollout.unprotected(strain)
        return values | {
            "beta": values["beta"] * infection,
            "symptomatic_share": values["symptomatic_share"] * symptoms,
            "layer_rate": self.rollout.layer_rate(date),
        }

    def _fitting(self, counts: np.ndarray, values: dict[str, Any]) -> tuple[Stepper, np.ndarray]:
        """The vaccine layers are left out until they are needed, which saves three quarters of the work."""
        if "layer_rate" not in values:
            return self.stepper, counts
        missing = self._layered.model.strata - counts.shape[1]
        return self._layered, np.pad(counts, [(0, 0), (0, missing), (0, 0)]) if missing else counts

    def advance(self, state: State, values: dict[str, Any], keys: np.ndarray | None) -> None:
        """Move `counts` on by a day, and put the day's tallies and stocks into the state."""
        stepper, state["counts"] = self._fitting(state["counts"], values)
        state |= stepper.advance(state["counts"], values, keys)
        state |= stocks(state["counts"])

    def reproduction_number(self, counts: np.ndarray, values: dict[str, Any]) -> np.ndarray:
        return reproduction_number(*self._fitting(counts, values), values)

    @staticmethod
    def expected_admissions(counts: np.ndarray, values: dict[str, Any]) -> np.ndarray:
        """Of a carried model, over the day to come."""
        return np.asarray((values["admission_rate"] * counts[IY]).sum(axis=0))
