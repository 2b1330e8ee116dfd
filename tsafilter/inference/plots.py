"""A first picture of any result of a `Model`."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from tsafilter.errors import ModelError
from tsafilter.inference.labelled import DRAW

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BLUE, _ORANGE = "#0072b2", "#d55e00"
# The groups of reports come first, so that a stream is shown in place of a state of its name.
_GROUPS = {
    "posterior_predictive": _BLUE,
    "prior_predictive": _BLUE,
    "predictions": _ORANGE,
    "posterior": _BLUE,
    "prior": _BLUE,
    "predictions_states": _ORANGE,
}


def plot(result: Any, names: Sequence[str] | None = None) -> "Figure":
    """A panel for each quantity: a fan over time with the data, a trace of draws or passes, or a profile.

    Args:
        result: What a method of `Model` returned, or its `traces`.
        names: The quantities to show. By default all.

    Returns:
        A matplotlib figure. Fans have the median, and 50% and 95% intervals; forecasts are orange.

    Examples:
        >>> draws = xr.Dataset({"I": ((*DRAW, "week"), np.arange(60).reshape(1, 20, 3))})
        >>> [panel.get_title("left") for panel in plot(xr.DataTree.from_dict({"prior": draws})).axes]
        ['I']
    """
    from matplotlib.figure import Figure

    parts = _parts(result)
    if unknown := [name for name in names or [] if name not in parts]:
        raise ModelError(f"The result has no {unknown[0]!r}, only {', '.join(parts)}.")
    names = list(names or parts)
    columns = min(len(names), 2 if len(names) <= 4 else 3)
    rows = math.ceil(len(names) / columns)
    figure = Figure(figsize=(4.6 * columns, 2.8 * rows), layout="constrained")
    for number, name in enumerate(names, 1):
        panel = figure.add_subplot(rows, columns, number)
        panel.set_title(name, loc="left")
        panel.spines[["top", "right"]].set_visible(False)
        for values, colour in parts[name]:
            _draw(panel, values, colour)
        if "observed_data" in result and name in result["observed_data"]:
            seen = result["observed_data"][name]
            panel.plot(seen[seen.dims[0]], seen, ".", color="black", markersize=4)
        if name == "loglik" and "in_95_interval" in result:
            _mark_interval(panel, result)
    return figure


def _parts(result: Any) -> dict[str, list[tuple[xr.DataArray, str]]]:
    if isinstance(result, xr.Dataset):
        shown = {
            name: values for name, values in result.items() if values.ndim >= 1 + ("start" in values.dims)
        }
        hidden = ("loglik_se", "in_95_interval")
        return {str(name): [(values, _BLUE)] for name, values in shown.items() if name not in hidden}
    parts: dict[str, dict[str, xr.DataArray]] = {}
    for group, colour in _GROUPS.items():
        for name, values in result[group].data_vars.items() if group in result else ():
            parts.setdefault(name, {}).setdefault(colour, values)
    return {name: [(values, colour) for colour, values in own.items()] for name, own in parts.items()}


def _draw(panel: Any, values: xr.DataArray, colour: str) -> None:
    if "draw" in values.dims and values.ndim > 2:
        _fan(panel, values, colour)
        return
    along = next((name for name in ("draw", "iteration") if name in values.dims), values.dims[0])
    style = {"marker": "o", "linestyle": "", "color": colour} if values.ndim == 1 else {"linewidth": 0.8}
    panel.plot(values[along], values.transpose(along, ...), **style)
    panel.set_xlabel(along)


def _fan(panel: Any, values: xr.DataArray, colour: str) -> None:
    time = values.dims[2]
    bands = values.quantile([0.025, 0.25, 0.5, 0.75, 0.975], DRAW).to_numpy().reshape(5, values.shape[2], -1)
    labels: Any = values["stratum"].to_numpy() if "stratum" in values.dims else []
    for index in range(bands.shape[-1]):
        own = colour if bands.shape[-1] == 1 else f"C{index}"
        for edge, alpha in ((0, 0.15), (1, 0.3)):
            panel.fill_between(values[time], *bands[[edge, 4 - edge], :, index], color=own, alpha=alpha, lw=0)
        label = labels[index] if len(labels) and colour == _BLUE else None
        panel.plot(values[time], bands[2, :, index], color=own, label=label)
    panel.set_xlabel(str(time).removeprefix(f"{values.name}_"))
    if values[time].dtype.kind == "M":
        panel.tick_params(axis="x", labelrotation=30)
    if len(labels):
        panel.legend(frameon=False)


def _mark_interval(panel: Any, profile: Any) -> None:
    held = profile[profile["loglik"].dims[0]]
    panel.errorbar(held, profile["loglik"], 2 * profile["loglik_se"], fmt="none", color=_BLUE)
    inside = held[profile["in_95_interval"]]
    ends = profile.attrs.get("lower", inside.min()), profile.attrs.get("upper", inside.max())
    panel.axvspan(
        *np.clip(np.array(ends), float(held.min()), float(held.max())), color=_BLUE, alpha=0.1, lw=0
    )
