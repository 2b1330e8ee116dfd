"""Deaths anywhere, as a time-varying multiple of those in the ICU."""

from tsafilter.signals.signal import Signal

DEATHS = Signal(
    name="deaths",
    label="Deaths",
    headings=("deaths", "new_deaths", "daily_deaths", "fatalities", "deaths_total", "total_deaths"),
    over="sum",
    period="period_days",
    follows="dying",
    factors=("deaths",),
)
