"""Measles in Consett, 1948. Usage: python measles.py FILE, where FILE has the columns week and cases."""

import sys

import pandas as pd

from tsafilter import inference as ti

PEOPLE = 38_000
sir = ti.Compartments(
    initial={"S": lambda x: x.eta * PEOPLE, "I": 1, "R": lambda x: (1 - x.eta) * PEOPLE},
    transitions={
        "infections": ti.Transition("S", "I", lambda x: x.beta * x.I / PEOPLE),
        "recoveries": ti.Transition("I", "R", "gamma"),
    },
    step=1 / 7,  # Time is in weeks.
)
cases = ti.Stream(lambda x: x.rho * x.recoveries, lambda mean, x: ti.NegativeBinomial(mean, size=10))
parameters = {
    "beta": ti.Parameter(value=3.629251),
    "gamma": 2,
    "eta": ti.Parameter(value=0.6125641, prior=ti.Prior.uniform(0, 1), initial=True, step=0.1),
    "rho": ti.Parameter(value=0.0556942, prior=ti.Prior.beta(1, 1)),
}
data = pd.read_csv(sys.argv[1], index_col="week")
rt = {"rt": lambda x: x.beta / x.gamma * x.S / PEOPLE}
model = ti.Model(sir, parameters, {"cases": cases}, data, derived=rt, progress=True)

likelihood = model.loglik()
print(f"Log-likelihood: {likelihood.loglik:.1f} (standard error {likelihood.loglik_se:.2f})")
fitted = model.fit()
print("Estimates:", {name: round(value, 3) for name, value in fitted.values.items()})
ti.plot(fitted.smooth(), ["cases", "rt"]).savefig("measles.png")
