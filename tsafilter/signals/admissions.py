"""New patients in hospital."""

from tsafilter.signals.signal import Signal

ADMISSIONS = Signal(
    name="admissions",
    label="Admissions",
    headings=(
        *("admissions", "admission", "admits", "new_admissions", "daily_admissions", "hospital_admissions"),
        *("new_hospital_admissions", "new_admits", "admitted", "new_hospitalizations", "admits_24hr"),
        *("total_admissions", "admissions_1d"),
    ),
    over="sum",
    period="period_days",
    follows="admitted",
    care_seeking="admitting",
    primary=True,
    lag_days=6,
    always_forecast=True,
    hub_target="hosp",
)
