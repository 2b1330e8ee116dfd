"""The statistical companion: a regression of weekly growth, pooled over places, signals and viruses."""

from tsafilter.forecast.companion.panel import SIGNALS, Panel, panel_of
from tsafilter.forecast.companion.regression import WeeksAhead, forecast_panel

__all__ = ["SIGNALS", "Panel", "WeeksAhead", "forecast_panel", "panel_of"]
