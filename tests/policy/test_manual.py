"""The released manual's examples, as printed."""

import pickle
import tomllib

import pytest

from tests.released.manual import released_blocks
from tsafilter import policy
from tsafilter.policy.search.problem import Problem
from tsafilter.scenario_sets.calibration import CalibrationConfig, paper_model


def test_a_users_own_simulator():
    exec(released_blocks("docs/policy.md", "python")[0], names := {})
    best, other = names["best"].record, names["other"].record
    assert best["feasible"] and best["train"]["p_exceed"] <= 0.05 < other["train"]["p_exceed"]


def test_the_config_files(stored):
    result = policy.optimize(
        stored, config=tomllib.loads(released_blocks("docs/policy.md", "toml")[0]), days=20, jobs=1
    )
    assert (result.record["policies_searched"], result.stress["stress"].iloc[-1]) == (45, "A faster variant")
    calibration = CalibrationConfig(**tomllib.loads(released_blocks("docs/scenarios.md", "toml")[0]))
    assert paper_model("arslan", calibration.model).owners(2) == [2, 1]


@pytest.mark.parametrize("name", policy.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(policy, name).__doc__


def test_a_problem_travels_to_a_worker_without_its_file(stored):
    sent = pickle.dumps(Problem.pose(stored))
    assert str(stored).encode() not in sent and len(sent) < 300_000
