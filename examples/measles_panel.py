"""Measles in 20 towns, as a panel. Usage: python measles_panel.py DIR, with london_measles.py beside it."""

import sys

import pandas as pd
from london_measles import town

from tsafilter import inference as ti

towns = {name: town(sys.argv[1], name) for name in pd.read_csv(f"{sys.argv[1]}/estimates.csv")["town"]}
# Three counts are several times those of the weeks around them.
for name, dates in {"Liverpool": ["1955-11-18", "1959-05-01"], "Nottingham": ["1961-09-01"]}.items():
    data = towns[name].data
    data["cases"] = data["cases"].mask(data["date"].isin(dates))

apart = ti.Panel(towns, progress=True).loglik(2000, 3)
print(f"Each town at its published estimates: {apart.loglik:.1f} (standard error {apart.loglik_se:.1f})")

# One mixing exponent for all towns; each adjusts its own R0 to that.
own = {name: model.at(R0=ti.Parameter(value=model.values["R0"], step=0.002)) for name, model in towns.items()}
panel = ti.Panel(own, {"alpha": ti.Parameter(value=1, step=0.0002)}, progress=True)
fitted = panel.fit(starts=1, iterations=10, particles=1000)
print(f"With one alpha: {fitted.traces.loglik[0]:.1f} (standard error {fitted.traces.loglik_se[0]:.1f})")
print(fitted.values[["alpha", "R0"]].round(3))
