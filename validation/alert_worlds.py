"""Simulated epidemics that obey alert stages, and share no code or dynamics with the filter's model.

There are no ages, the stages of disease have other lengths, transmission drifts in another way, nobody
answers to prevalence, and each world has its own true stage effects.
"""

from dataclasses import dataclass

import numpy as np

STAGES = ("blue", "yellow", "orange", "red")
LEAST_STAY = 14
_PLACES = np.array([-0.4, 0.0, 0.45, 1.0])
"""Each stage's effect on log β, as a share of red's."""
_LATENT, _INFECTIOUS, _TO_ADMISSION, _ADMITTED = 3.5, 4.5, 5.0, 0.025
_PERSISTENCE, _SHOCK, _OVERDISPERSION = 0.98, 0.03, 0.02


@dataclass
class Worlds:
    """Each entry of `now` has a world on its last axis."""

    now: dict[str, np.ndarray]
    rng: np.random.Generator

    @classmethod
    def begun(cls, people, rng):
        count, infectious = len(people), np.rint(people * rng.uniform(0.002, 0.004, len(people)))
        stay, share = rng.uniform(6, 10, count), rng.uniform(0.22, 0.38, count)
        admissions = infectious / _INFECTIOUS * _ADMITTED
        counts = {
            "susceptible": 0.93 * people,
            "latent": infectious * _LATENT / _INFECTIOUS,
            "infectious": infectious,
            "due": admissions * _TO_ADMISSION,
            "ward": admissions * stay * (1 - share),
            "icu": admissions * stay * share,
        }
        now = {name: np.rint(each).astype(int) for name, each in counts.items()}
        now |= {"people": people, "stay": stay, "share": share, "r0": rng.uniform(1.1, 1.25, count)}
        now |= {"red": np.log(1 - rng.uniform(0.3, 0.6, count)), "drift": np.zeros(count)}
        now |= {
            "stage": np.ones(count, int),
            "served": np.full(count, LEAST_STAY),
            "week": np.zeros((7, count)),
        }
        return cls(now, rng)

    def copies(self, each, rng):
        return Worlds({name: np.repeat(row, each, axis=-1) for name, row in self.now.items()}, rng)

    def decide(self, thresholds):
        """thresholds: (3, worlds)."""
        now = self.now
        called = (now["week"].mean(axis=0) >= thresholds).sum(axis=0)
        moving = (called != now["stage"]) & (now["served"] >= LEAST_STAY)
        now["stage"], now["served"] = np.where(moving, called, now["stage"]), now["served"] * ~moving

    def day(self):
        """The day's reports."""
        now, rng = self.now, self.rng
        now["drift"] = _PERSISTENCE * now["drift"] + _SHOCK * rng.standard_normal(len(now["drift"]))
        r0 = now["r0"] * np.exp(now["drift"] + now["red"] * _PLACES[now["stage"]])
        force = r0 / _INFECTIOUS * (now["infectious"] / now["people"] + 2e-5)
        exits = {
            "susceptible": force,
            "latent": 1 / _LATENT,
            "infectious": 1 / _INFECTIOUS,
            "due": 1 / _TO_ADMISSION,
        }
        exits |= {"ward": 1 / now["stay"], "icu": 1 / now["stay"]}
        left = {name: rng.binomial(now[name], chance) for name, chance in exits.items()}
        critical = rng.binomial(left["due"], now["share"])
        came = {"susceptible": 0, "latent": left["susceptible"], "infectious": left["latent"]}
        came |= {
            "due": rng.binomial(left["latent"], _ADMITTED),
            "ward": left["due"] - critical,
            "icu": critical,
        }
        now |= {name: now[name] + came[name] - left[name] for name in exits}
        reported = np.rint(left["due"] * rng.gamma(1 / _OVERDISPERSION, _OVERDISPERSION, len(force)))
        now["week"], now["served"] = np.vstack([now["week"][1:], reported]), now["served"] + 1
        return {"admissions": reported, "census": now["ward"] + now["icu"], "icu_census": now["icu"]}
