"""The daily rates of the papers' models. A draw is a number, or one for each path."""

import datetime
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from tsafilter.models.settings import Disease
from tsafilter.paper_models.settings import PaperModel, Stays
from tsafilter.paper_models.variants import Strain, interpolate

Draws = Mapping[str, Any]
DRAWN = ("latent_days", "symptomatic_days", "asymptomatic_days", "asymptomatic_infectiousness")


def _by_age(*values: float) -> np.ndarray:
    return np.repeat(values, 2)[:, None]


_ADMISSION_RATE = 1 / 5.9  # η_H
_PRESYMPTOMATIC_DAYS = 2.3
_HOSPITALISED_BY_AGE = _by_age(0.000702, 0.000702, 0.047353, 0.163298, 0.255418)  # In ω_P only
_WARD_RATE = _by_age(0.2399, 0.2399, 0.2399, 0.2222, 0.2124)  # γ⁰_H
_ICU_RATE = _by_age(0.07, 0.07, 0.07, 0.0575, 0.0518)  # γ⁰_ICU
_DEATH_RATE = _by_age(0.0749, 0.0749, 0.0749, 0.0766, 0.0799)  # μ⁰
ICU_FATALITY = _by_age(*Disease().icu_fatality)
_DUQUE_STAY_DAYS = 14.0
_DUQUE_FATALITY = _by_age(0.039, 0.1208, 0.0304, 0.1049, 0.2269)  # ν

# Yang's Table 4: the day before each period, its daily factor r, and its η_ICU.
_ICU_PERIODS = (
    (datetime.date.min, 0.9973, _by_age(0.5882, 0.5882, 0.5882, 0.6273, 0.6478)),
    (datetime.date(2020, 5, 20), 0.9932, _by_age(0.3885, 0.3885, 0.3885, 0.4143, 0.4278)),
    (datetime.date(2020, 6, 25), 0.9921, _by_age(0.2640, 0.2640, 0.2640, 0.2815, 0.2907)),
    (datetime.date(2020, 7, 17), 1.0, _by_age(0.2589, 0.2589, 0.2589, 0.2761, 0.2851)),
)
_FIRST_ICU_DAY = datetime.date(2020, 2, 28)
_FIRST_ICU_SHARES, _LAST_ICU_SHARES = np.array([1 - 0.6717, 0.1574]), np.array([1 - 0.82788, 0.08252])


def _decline(date: datetime.date) -> float:
    """The log of the product of the daily factors since the first day."""
    edges = [_FIRST_ICU_DAY, *(period[0] for period in _ICU_PERIODS[1:])]
    days = np.diff([0, *((min(date, edge) - _FIRST_ICU_DAY).days for edge in edges[1:])])
    return float(days @ np.log([period[1] for period in _ICU_PERIODS[:-1]]))


@cache
def icu_use(date: datetime.date) -> tuple[float, float, np.ndarray]:
    """The shares admitted straight to the ICU (1 − p_IH) and moved there later (HICUR), and η_ICU."""
    progress = _decline(date) / _decline(datetime.date.max)
    direct, later = _FIRST_ICU_SHARES * (_LAST_ICU_SHARES / _FIRST_ICU_SHARES) ** progress
    return direct, later, next(rate for before, _, rate in reversed(_ICU_PERIODS) if date > before)


def _competing(share: Any, rate: Any, other_rate: Any) -> tuple[Any, Any]:
    """The rates of two exits, when `share` of people take the first (through the papers' π and ν)."""
    adjusted = share * other_rate / (rate + (other_rate - rate) * share)
    return adjusted * rate, (1 - adjusted) * other_rate


def alphas(stays: Stays) -> np.ndarray:
    death = stays.alpha_icu if stays.alpha_death is None else stays.alpha_death
    return np.array([stays.alpha_ward, stays.alpha_icu, death])


def point_draws(model: PaperModel) -> dict[str, float]:
    triangles = {name: getattr(model, name) or model.symptomatic_days for name in DRAWN}
    return {name: triangle.point or triangle.mode for name, triangle in triangles.items()}


def random_draws(model: PaperModel, paths: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    draws: dict[str, np.ndarray] = {}
    for name in DRAWN:
        if (triangle := getattr(model, name)) is None:
            draws[name] = draws["symptomatic_days"]
        elif triangle.low == triangle.high:
            draws[name] = np.full(paths, triangle.mode)
        else:
            draws[name] = rng.triangular(triangle.low, triangle.mode, triangle.high, paths)
    return draws


def _hospital_rates(model: PaperModel, date: datetime.date, draws: Draws, strain: Strain) -> dict[str, Any]:
    ward, icu, death = draws.get("alphas_0", alphas(model.stays))
    for number, (variant, share) in enumerate(strain.mix, start=1):
        if variant.stays:
            own = draws.get(f"alphas_{number}", alphas(variant.stays))
            ward, icu, death = (
                interpolate(old, new, share) for old, new in zip((ward, icu, death), own, strict=True)
            )
    _, transferred, transfer_rate = icu_use(date)
    transfer, ward_discharge = _competing(transferred, transfer_rate, (1 - ward) * _WARD_RATE)
    dying, surviving = _competing(ICU_FATALITY, _DEATH_RATE, _ICU_RATE)
    return {
        "ward_discharge_rate": ward_discharge,
        "transfer_rate": transfer,
        "icu_discharge_rate": (1 + icu) * surviving,
        "hospital_death_rate": (1 + death) * dying,
    }


def paper_rates(model: PaperModel, date: datetime.date, draws: Draws, strain: Strain) -> dict[str, Any]:
    """All the declaration's values but `beta` and the contacts' weights, for unvaccinated people."""
    symptomatic, muted = model.symptomatic_share, draws["asymptomatic_infectiousness"]  # τ, ω_A
    hospitalised = np.minimum(strain.severity * np.array(model.hospitalised)[:, None], 1)  # YHR
    admission, recovery = _competing(hospitalised, _ADMISSION_RATE, 1 / draws["symptomatic_days"])
    odds = model.presymptomatic_transmission / (1 - model.presymptomatic_transmission)
    values = {
        "latent_rate": strain.latent_rate(draws["latent_days"]),
        "symptomatic_share": symptomatic,
        "asymptomatic_rate": 1 / draws["asymptomatic_days"],
        "recovery_rate": recovery,
        "IA_infectiousness": muted,
        "IY_infectiousness": 1.0,
    }

    def symptomatic_days(share: np.ndarray) -> Any:
        return share / _ADMISSION_RATE + (1 - share) * draws["symptomatic_days"]

    if model.kind == "duque":
        return values | {
            "E_infectiousness": odds * symptomatic_days(hospitalised) * values["latent_rate"],
            "ward_admission_rate": admission,
            "ward_discharge_rate": (1 - _DUQUE_FATALITY) / _DUQUE_STAY_DAYS,
            "hospital_death_rate": _DUQUE_FATALITY / _DUQUE_STAY_DAYS,
        }
    after_onset = symptomatic * symptomatic_days(np.minimum(strain.severity * _HOSPITALISED_BY_AGE, 1))
    after_onset += (1 - symptomatic) * muted * draws["asymptomatic_days"]
    presymptomatic = after_onset * (odds / _PRESYMPTOMATIC_DAYS / (symptomatic + (1 - symptomatic) * muted))
    direct = icu_use(date)[0]
    values |= _hospital_rates(model, date, draws, strain) | {
        "presymptomatic_rate": 1 / _PRESYMPTOMATIC_DAYS,
        "PY_infectiousness": presymptomatic,
        "PA_infectiousness": presymptomatic * muted,
        "ward_admission_rate": (1 - direct) * admission,
        "icu_admission_rate": direct * admission,
    }
    if model.kind == "arslan":
        dying = draws.get("home_death_share", model.home_death_share)  # δ
        values |= {"recovery_rate": (1 - dying) * recovery, "home_death_rate": dying * recovery}
    return values
