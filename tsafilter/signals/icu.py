"""Patients in intensive care on a day. They are part of the census, and so share its miscounts."""

from tsafilter.signals.signal import Signal

ICU_CENSUS = Signal(
    name="icu_census",
    label="Patients in ICU",
    headings=("icu_census", "icu_patients", "in_icu_currently", "in_icu", "patients_in_icu", "icu"),
    over="day",
    follows="critical",
    factors=("count", "icu_count"),
    always_forecast=True,
)
