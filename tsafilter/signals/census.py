"""Patients in hospital on a day, those in the ICU among them."""

from tsafilter.signals.signal import Signal

CENSUS = Signal(
    name="census",
    label="Patients in hospital",
    headings=(
        *(
            "census",
            "hospital_census",
            "inpatient_census",
            "hospitalized_currently",
            "currently_hospitalized",
        ),
        *("current_hospitalizations", "patients", "inpatients", "hospitalized_patients"),
        *("patients_hospitalized", "hospital_patients", "in_hospital", "total_patients", "hospitalized"),
        *("hospitalised", "total_hospitalized"),
    ),
    over="day",
    follows="patients",
    factors=("count",),
    primary=True,
    lag_days=12,
    always_forecast=True,
)
