"""An autoregression of weekly growth, pooled over places, signals and viruses."""

from tsafilter.forecast.autoregression.panel import SIGNALS, Panel, panel_of
from tsafilter.forecast.autoregression.regression import WeeksAhead, forecast_panel
