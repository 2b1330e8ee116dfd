"""Yang's model in plain NumPy, from the paper's equations: the engine's yardstick for results and speed."""

import datetime

import numpy as np

from tsafilter.paper_models.rates import icu_use


def column(*by_age):
    return np.repeat(by_age, 2)[:, None]


STEPS, ETA, RHO, TAU = 9, 1 / 5.9, 1 / 2.3, 0.57
MEAN_YHR = column(0.000702, 0.000702, 0.047353, 0.163298, 0.255418)
GAMMA_H = column(0.2399, 0.2399, 0.2399, 0.2222, 0.2124)
GAMMA_ICU = column(0.07, 0.07, 0.07, 0.0575, 0.0518)
MU = column(0.0749, 0.0749, 0.0749, 0.0766, 0.0799)
ICUFR = column(0.058592, 0.058592, 0.058592, 0.156207, 0.308526)
PROTECTED = np.array([0, 1, 0, 1, 0, 1, 0, 1, 1, 1], bool)[:, None]


class NumpyYang:
    """A simulator for a set of Yang's model. stages: (κ, c, whether schools shut). No `rng`: mean steps."""

    def __init__(self, source, stages, rng=None):
        self.model, self.stages, self.rng = source.about.model, np.array(stages, float), rng
        self.draws = source.draws if rng else source.point
        self.count, self.as_of, self.population = source.count, source.about.as_of, sum(self.model.people)

    def start(self, scenarios):
        state = {name: values[..., scenarios] for name, values in self.draws.items()}
        state["counts"] = state["counts"].astype(np.int64 if self.rng else float)
        return state | self.stocks(state["counts"]) | {"admissions": state["recent_admissions"][-1]}

    @staticmethod
    def stocks(counts):
        return {"census": counts[6:8].sum(axis=(0, 1)), "icu_census": counts[7].sum(axis=0)}

    def draw(self, people, chance):
        return self.rng.binomial(people, chance) if self.rng else people * chance

    def advance(self, state, day, stages):
        model, date = self.model, self.as_of + datetime.timedelta(day + 1)
        kappa, cocooning, shut = self.stages[stages].T
        beta = model.beta * (1 - np.where(PROTECTED, cocooning, kappa))
        contacts = np.array(model.contacts.other) + model.calendar.is_workday(date) * np.array(
            model.contacts.work
        )
        school = np.array(model.contacts.school) * model.calendar.is_school_day(date)
        sizes = np.reshape(model.people, (5, 2, 1)).sum(axis=1)

        sigma, gamma_a, gamma_y = (
            1 / state[f"{name}_days"] for name in ("latent", "asymptomatic", "symptomatic")
        )
        omega_a, yhr = state["asymptomatic_infectiousness"], np.array(model.hospitalised)[:, None]
        shed = TAU * (MEAN_YHR / ETA + (1 - MEAN_YHR) / gamma_y) + (1 - TAU) * omega_a / gamma_a
        omega_p = 0.44 / 0.56 * shed / (TAU / RHO + (1 - TAU) * omega_a / RHO)
        pi = gamma_y * yhr / (ETA + (gamma_y - ETA) * yhr)
        direct, hicur, eta_icu = icu_use(date)
        gamma_h = (1 - model.stays.alpha_ward) * GAMMA_H
        gamma_icu, mu = (1 + model.stays.alpha_icu) * GAMMA_ICU, (1 + model.stays.alpha_icu) * MU
        nu_h = gamma_h * hicur / (eta_icu + (gamma_h - eta_icu) * hicur)
        nu_icu = gamma_icu * ICUFR / (mu + (gamma_icu - mu) * ICUFR)
        s, e, pa, py, ia, iy, ih, icu, r, d = range(10)
        flows = [
            (pa, ia, RHO),
            (py, iy, RHO),
            (ia, r, gamma_a),
            (iy, r, (1 - pi) * gamma_y),
            (iy, ih, (1 - direct) * pi * ETA),
            (iy, icu, direct * pi * ETA),
            (ih, r, (1 - nu_h) * gamma_h),
            (ih, icu, nu_h * eta_icu),
            (icu, r, (1 - nu_icu) * gamma_icu),
            (icu, d, nu_icu * mu),
            (e, pa, sigma),
        ]
        chances = [(source, target, 1 - (1 - rate) ** (1 / STEPS)) for source, target, rate in flows]

        counts, admissions = state["counts"], 0
        for _ in range(STEPS):
            infectious = counts[iy] + omega_a * counts[ia] + omega_p * (counts[py] + omega_a * counts[pa])
            share = infectious.reshape(5, 2, -1).sum(axis=1) / sizes
            pressure = np.repeat(contacts @ share + (1 - shut) * (school @ share), 2, axis=0)
            arrivals = np.zeros_like(counts)
            for source, target, chance in [(s, e, beta * pressure / STEPS), *chances]:
                moved = self.draw(counts[source], chance)
                counts[source] -= moved
                arrivals[target] += moved
                if source == iy and target != r:
                    admissions = admissions + moved.sum(axis=0)
            symptomatic = self.draw(arrivals[pa], TAU)
            arrivals[pa] -= symptomatic
            arrivals[py] += symptomatic
            counts += arrivals
        state |= self.stocks(counts) | {"admissions": admissions}
