"""The three papers' models of Austin, as their results were computed. docs/scenarios.md has the readings."""

from typing import Any

import numpy as np

from tsafilter.paper_models.settings import ModelName

_HOME = [
    [0.5, 0.9, 2.0, 0.1, 0.0],
    [0.2, 1.7, 1.9, 0.2, 0.0],
    [0.2, 0.9, 1.7, 0.2, 0.0],
    [0.2, 0.7, 1.2, 1.0, 0.1],
    [0.1, 0.7, 1.0, 0.3, 0.6],
]
_ELSEWHERE = [
    [0.7, 0.7, 1.8, 0.6, 0.3],
    [0.2, 2.6, 2.1, 0.4, 0.2],
    [0.1, 0.7, 3.3, 0.6, 0.2],
    [0.1, 0.3, 2.2, 1.1, 0.4],
    [0.0, 0.2, 1.3, 0.8, 0.6],
]
_CONTACTS = {
    "other": np.add(_HOME, _ELSEWHERE).round(1).tolist(),
    "school": [
        [1.0, 0.5, 0.4, 0.1, 0.0],
        [0.2, 3.7, 0.9, 0.1, 0.0],
        [0.0, 0.7, 0.8, 0.0, 0.0],
        [0.1, 0.8, 0.5, 0.1, 0.0],
        [0.0, 0.0, 0.1, 0.0, 0.0],
    ],
    "work": [
        [0.0, 0.0, 0.0, 0.0, 0.0],
        [0.0, 0.1, 0.4, 0.0, 0.0],
        [0.0, 0.2, 4.5, 0.8, 0.0],
        [0.0, 0.1, 2.8, 0.9, 0.0],
        [0.0, 0.0, 0.1, 0.0, 0.0],
    ],
}


def spans(text: str) -> list[list[str]]:
    """Dates, and first/last pairs of dates, between spaces."""
    return [[word[:10], word[-10:]] for word in text.split()]


def triangular(low: float, mode: float, high: float) -> dict[str, float]:
    return {"low": low, "mode": mode, "high": high}


def blocks(*rows: tuple[str, float, int | None, int | None]) -> list[dict[str, Any]]:
    return [dict(zip(("start", "reduction", "same_as", "cocooning_as"), row, strict=True)) for row in rows]


_SHARED = {
    "people": [128527, 9350, 327148, 37451, 915894, 156209, 249273, 108196, 132505, 103763],
    "contacts": _CONTACTS,
}
_YANG = _SHARED | {
    "kind": "yang",
    "calendar": {
        "holidays": spans(
            "2020-03-16/2020-03-20 2020-04-10 2020-05-25 2020-09-07 2020-10-12 2020-11-23/2020-11-27 "
            "2020-12-24/2020-12-25 2020-12-31/2021-01-01 2021-01-18 2021-02-15 2021-03-15/2021-03-19 "
            "2021-04-02 2021-05-31"
        ),
        "school_closures": spans("2020-03-19/2020-09-08 2020-12-21/2021-01-05 2021-05-26/2021-08-23"),
    },
    "beta": 0.06901,
    "blocks": blocks(
        ("2020-02-28", 0.0613, None, None),
        ("2020-03-24", 0.7436, None, None),
        ("2020-05-21", 0.6026, None, 2),
        ("2020-06-26", 0.7815, None, None),
        ("2020-08-20", 0.7544, None, None),
    ),
    "latent_days": triangular(1.9, 2.9, 3.9),
    "symptomatic_days": triangular(3, 4, 5),
    "asymptomatic_days": triangular(3, 4, 5),
    "asymptomatic_infectiousness": triangular(0.29, 0.29, 1.4) | {"point": 2 / 3},
    "symptomatic_share": 0.57,
    "presymptomatic_transmission": 0.44,
    "hospitalised": [
        low * times for low in (4.02e-4, 3.09e-4, 0.019035, 0.041141, 0.048789) for times in (1, 10)
    ],
    "stays": {"alpha_ward": 0.2862, "alpha_icu": 0.5621},
}
_ARSLAN = _YANG | {
    "kind": "arslan",
    "blocks": blocks(
        ("2020-02-28", 0.0523, None, None),
        ("2020-03-24", 0.7878, None, None),
        ("2020-05-21", 0.6420, None, 2),
        ("2020-06-26", 0.8270, None, None),
        ("2020-08-20", 0.7783, None, 4),
        ("2020-10-29", 0.7530, None, 2),
        ("2020-11-30", 0.6743, None, 4),
        ("2020-12-31", 0.8015, None, None),
        ("2021-01-12", 0.8111, None, None),
        ("2021-03-13", 0.6849, None, None),
        ("2021-06-20", 0.5545, None, None),
        ("2021-07-31", 0.6490, None, None),
        ("2021-08-22", 0.6779, None, None),
    ),
    "stays": (_TABLE_4_STAYS := {"alpha_ward": 0.3016, "alpha_icu": 0.0234, "alpha_death": 1.8486}),
    "home_death_share": 0.003,
    "variants": [
        {
            "transmissibility": 1.65,
            "severity": 1.8,
            "latent_days_shorter": 1.5,
            "efficacy": {"infection": (0.62, 0.7, 0.4), "symptoms": (0.85, 0.95, 0.8)},
            "stays": _TABLE_4_STAYS,
            "midpoint": "2021-06-27",
            "doubling_days": 8.8,
        }
    ],
}
_DUQUE = _SHARED | {
    "kind": "duque",
    "calendar": {"school_closures": spans("2020-03-14/2020-08-18 2021-05-26/2021-08-23")},
    "beta": 0.0351073,
    "blocks": blocks(("2020-02-15", 0.0, None, None), ("2020-03-24", 0.95, None, None)),
    "latent_days": triangular(5.6, 7.0, 8.2),
    "symptomatic_days": triangular(21.2, 22.6, 24.4),
    "asymptomatic_infectiousness": triangular(0.4653, 0.4653, 0.4653),
    "symptomatic_share": 0.821,
    "presymptomatic_transmission": 0.126,
    "hospitalised": [0.0003, 0.0028, 0.0002, 0.0022, 0.0132, 0.132, 0.0286, 0.286, 0.0339, 0.339],
}

AUSTIN: dict[ModelName, dict[str, Any]] = {"yang": _YANG, "duque": _DUQUE, "arslan": _ARSLAN}

STAGE_COSTS = {"blue": 1.0, "yellow": 10.0, "orange": 100.0, "red": 10_000.0}
_FOUR_STAGES: list[dict[str, Any]] = [{"name": name, "cost": cost} for name, cost in STAGE_COSTS.items()]
_FOUR_STAGES[-1]["closes_schools"] = True
STAGES: dict[ModelName, dict[str, Any]] = {
    "yang": {"stages": _FOUR_STAGES},
    "arslan": {"stages": _FOUR_STAGES},
    "duque": {
        "stages": [
            {"name": "relaxed", "cost": 0, "reduction": 0.4, "cocooning": 0.95},
            {"name": "lock-down", "cost": 1, "reduction": 0.9, "cocooning": 0.95}
            | {"minimum_days": 1, "closes_schools": True},
        ],
        "constraint": "beds",
        "safety_census": "all",
    },
}
"""The settings of `optimize` that go with each model."""
