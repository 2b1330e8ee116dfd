"""The rules by which a paper's finding counts as reproduced, and the search behind Houston's."""

import math
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tsafilter.policy.settings import PolicyConfig
from tsafilter.studies import arslan, duque, huang, yang
from tsafilter.studies.findings import Findings


class Invented(Findings):
    """Each of our figures is at random the published one, or another."""

    def __init__(self, rng):
        super().__init__(pd.DataFrame())
        self.rng = rng

    def published(self, quantity):
        return 0.1 if quantity.startswith("p_") else 100.0

    def ours(self, quantity):
        others = (0.0, 1.0) if quantity.startswith("p_") else (50.0, 200.0)
        return self.rng.choice([self.published(quantity), *others], p=[0.5, 0.25, 0.25])


def verdict(rule, published, ours, *more):
    found = Findings(pd.DataFrame({"published": published, "ours": ours}, index=["x"]))
    getattr(found, rule)("A finding", "x", *more)
    return found.table()["reproduced"].item()


@pytest.mark.parametrize(
    "judge", [huang.judge, *(partial(paper.judge, count=300) for paper in (yang, duque, arslan))]
)
def test_every_finding_can_hold_and_can_fail(judge):
    rng, rows = np.random.default_rng(1), []
    for _ in range(60):
        judge(found := Invented(rng))
        rows.append(found.table())
    assert (pd.concat(rows).groupby("finding")["reproduced"].nunique() == 2).all()


def test_an_amount_must_be_within_a_tenth():
    found = [verdict("amount", 200, ours) for ours in (179, 181, 219, 221, math.nan)]
    assert found == [False, True, True, False, False]


def test_a_chance_is_judged_by_how_many_paths_there_were():
    """None of n against 11 of 300: the hypergeometric chance is 0.6 for 10 paths, and 5e-6 for 600."""
    assert [verdict("probability", 11 / 300, 0, paths) for paths in (10, 600)] == [True, False]
    assert [verdict("probability", 11 / 300, ours, 600) for ours in (0.03, 0.508)] == [True, False]


def test_a_coarse_optimum_is_carried_to_the_best_point_of_the_papers_grid(monkeypatch):
    problem = SimpleNamespace(config=PolicyConfig(search={"step": 50, "highest": 300}))

    def nearest(problem, policies, workers, label):
        """A narrow valley, whose floor lies several steps from the best of the coarse grid."""
        costs = [
            20 * abs(each.thresholds[0] - 10)
            + abs(each.thresholds[2] - 8 * each.thresholds[0] - 90)
            + abs(each.thresholds[1] - 70)
            for each in policies
        ]
        return SimpleNamespace(policy=policies[np.argmin(costs)])

    monkeypatch.setattr(yang, "solve", nearest)
    assert yang.best_policy(problem, None, False, "").thresholds == (10, 70, 170)
