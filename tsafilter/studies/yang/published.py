"""The inputs and results of Yang et al. (2021). None marks a figure that was not published."""

from typing import Any

from tsafilter.paper_models.constants import blocks, spans

MODELS: dict[str, dict[str, Any]] = {
    "austin": {},
    "houston": {
        "people": [503894, 38695, 1101232, 136609, 2701594, 624121, 778587, 395585, 373036, 344031],
        "beta": 0.06401,
        "blocks": blocks(
            ("2020-02-19", 0.1168, None, None),
            ("2020-03-24", 0.7304, None, None),
            ("2020-05-21", 0.5643, None, 2),
            ("2020-06-26", 0.7553, None, None),
            ("2020-08-20", 0.7118, None, None),
        ),
        "stays": {"alpha_ward": 0.4858, "alpha_icu": 0.4876},
        "calendar": {
            "holidays": spans(
                "2020-03-30 2020-04-10 2020-05-25 2020-07-03 2020-09-07 2020-09-28 2020-11-26 2020-12-25 "
                "2021-01-01 2021-01-18 2021-03-29 2021-04-02 2021-05-31 2021-07-05"
            ),
            "school_closures": spans(
                "2020-03-16/2020-09-08 2020-11-23/2020-11-27 2020-12-21/2020-12-31 2021-03-15/2021-03-19 "
                "2021-05-28/2021-08-23"
            ),
        },
    },
}
FILES = {"austin": "austin/daily_2020_fit.csv", "houston": "houston/daily.csv"}
FIGURE_POINTS = "reference/yang_figure_paths.csv"
SETTINGS: dict[str, dict[str, Any]] = {
    "austin": {"icu_capacity": 331, "bed_capacity": 1500, "search": {"step": 10, "highest": 200}},
    # The paper gives no top, so Austin's is scaled by the ICU beds.
    "houston": {"icu_capacity": 1000, "bed_capacity": 4500, "search": {"step": 20, "highest": 600}},
}
GRID_STEP = 10
AUSTIN_STAGES = ((0.5132, 0.6795), (0.6026, 0.7436), (0.6921, 0.7436), (0.7816, 0.7816))

MEASURES = (
    "red_days_median",
    "p_exceed_icu",
    "peak_icu_median",
    "peak_icu_p95",
    "unserved_icu_median",
    "unserved_icu_p99",
)
# Table 8 for Houston. Austin's are measured from the figures; two of its thresholds are not known.
POLICIES: dict[str, dict[str, tuple[tuple[float, ...] | None, tuple[float | None, ...]]]] = {
    "austin": {
        "optimal": ((10, 20, 120), (14, 0.027, 255, 317, 0, None)),
        "two_stage": (None, (65, 0.017, 268, 309, 0, None)),
        "hospital": (None, (0, 0.2, 275, 412, 0, None)),
        "france": ((0, 30, 60), (39, 0.38, 312.5, 426, 0, None)),
        "harvard": ((1, 10, 25), (42, 0, 122, 157, 0, None)),
    },
    "houston": {
        "optimal": ((30, 90, 500), (0, 0.023, 780, 977, 0, 540)),
        "two_stage": ((0, 380, 380), (15, 0.023, 901, 984, 0, 24)),
        "hospital": ((30, 160, 560), (0, 0.537, 1010, 1187, 15, 6843)),
        "france": ((0, 30, 60), (16, 0, 658, 740, 0, 0)),
        "harvard": ((1, 10, 25), (0, 0, 303, 395, 0, 0)),
    },
}

# Section E.3: the conditions, and for each city some of MEASURES.
STRESSES: dict[str, tuple[dict[str, Any], dict[str, tuple[float | None, ...]]]] = {
    "yellow_for_ever": (
        {"compliance_ends": "2020-10-08"},
        {"austin": (None, 1, 810, 1094, 20366), "houston": (None, 1, 2574, 2920, 70274)},
    ),
    "no_cocooning": (
        {"cocooning": False},
        {"austin": (None, 0.043, None, 329, 0), "houston": (None, 0.973, None, 1231, 1626)},
    ),
    "yellow_from_february": (
        {"compliance_ends": "2021-02-01"},
        {"austin": (None, 0.887, None, 555, 2236), "houston": (None, 0.74, None, 1294, 1045)},
    ),
    "yellow_from_march": (
        {"compliance_ends": "2021-03-01"},
        {"austin": (None, 0.537, None, 431, 8), "houston": (None, 0.027, None, 978, 0)},
    ),
    "yellow_from_april": (
        {"compliance_ends": "2021-04-01"},
        {"austin": (None, 0.053, None, 333, 0), "houston": (None, 0.023, None, 977, 0)},
    ),
    "yellow_from_may": (
        {"compliance_ends": "2021-05-01"},
        {"austin": (None, 0.027, None, 317, 0), "houston": (None, 0.023, None, 977, 0)},
    ),
}

# Tables 7 and 9: κ; then trigger, size, launch probability, and 95th percentiles of days used and demand.
CARE_SITES = {
    "moderate_high": (0.6697, (220, 100, 0.09, 41, 55)),
    "moderate": (0.6473, (200, 700, 0.64, 61, 640)),
    "moderate_low": (0.6250, (210, 1400, 0.97, 63, 1292)),
    "low": (0.6026, (110, 2000, 1.0, 65, 1906)),
}
# Section E.2: patient-days beyond the beds without a care site; the median and the 90% interval.
UNMET_DEMAND = {
    "moderate_high": {"median": 0, "p05": 0, "p95": 255},
    "low": {"median": 30519, "p05": 11834, "p95": 62450},
}
CARE_SITE_COCOONING = 0.7436
