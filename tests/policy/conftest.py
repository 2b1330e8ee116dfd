import datetime
from pathlib import Path

import pandas as pd
import pytest

import tsafilter
from tests.runs.conftest import BRIEF
from tsafilter import policy
from tsafilter.parallel.workers import Workers
from tsafilter.scenario_sets.calibration import paper_model
from tsafilter.studies.triggers import Study
from tsafilter.studies.yang import city_settings


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Of simulated data."""
    hospital = tsafilter.simulate(regions="O", days=80, seed=3).hospital
    config = {"effort": BRIEF | {"particles": 1024}}
    return tsafilter.run(hospital, out=tmp_path_factory.mktemp("run"), effort="quick", jobs=1, config=config)


@pytest.fixture(scope="session")
def drawn(run):
    return policy.scenarios(run, "O", count=100, jobs=1)


@pytest.fixture(scope="session")
def stored():
    """Written by format 1 from simulated data. Every later version must open it."""
    return Path(__file__).with_name("simulated_scenarios_v1.nc")


@pytest.fixture(scope="session")
def yang():
    """Austin with the published parameters, a few paths to June 2020."""
    study, as_of = Study(Path(), 8, 1, Workers(1)), datetime.date(2020, 6, 10)
    model = paper_model("yang", {})
    return study.scenario_set(
        "austin", model, pd.DataFrame(), as_of, city_settings("austin"), fit=False, r_squared=0.5
    )
