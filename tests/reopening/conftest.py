import numpy as np
import pytest

import tsafilter
from tests.runs.conftest import BRIEF
from tsafilter.reopening import reopen
from validation.reopening_truth import DATES, Truth, reported


@pytest.fixture(scope="session")
def truth():
    return Truth(2.5, np.zeros(len(DATES)), report_error=0.03)


@pytest.fixture(scope="session")
def counts(truth):
    return reported(truth, np.random.default_rng(1))


@pytest.fixture(scope="session")
def quick():
    return {"draws": 10, "held_out_weeks": 0}


@pytest.fixture(scope="session")
def saved(counts, tmp_path_factory):
    out = tmp_path_factory.mktemp("reopening")
    return reopen(data=counts, out=out, config={"draws": 60, "held_out_weeks": 2}), out


def fitted(counts, out):
    return tsafilter.run(
        counts, out=out, effort="quick", jobs=1, config={"effort": BRIEF | {"particles": 1024}}
    )


@pytest.fixture(scope="session")
def run(counts, tmp_path_factory):
    return fitted(counts.drop(columns="cumulative_deaths"), tmp_path_factory.mktemp("run"))
