"""Yang's route: least squares by time block, and paths filtered by R²."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tsafilter import InputError
from tsafilter.engine import generator
from tsafilter.paper_models.constants import blocks
from tsafilter.paper_models.history import History
from tsafilter.paper_models.least_squares import fit, r_squared
from tsafilter.paper_models.rates import random_draws
from tsafilter.paper_models.schedule_files import DOSE_COLUMNS, read_columns, with_doses, with_shares
from tsafilter.paper_models.settings import Vaccination, Variant, Weights
from tsafilter.parallel.workers import Workers
from tsafilter.policy import ScenarioSet, calibrate
from tsafilter.scenario_sets.calibration import paper_model
from tsafilter.scenario_sets.path_sampling import Sampler
from tsafilter.studies.triggers import Study
from tsafilter.studies.yang import published

JULY = datetime.date(2020, 7, 20)


def arslan(reductions, stays, home_death_share):
    starts = ("2020-02-28", "2020-03-24", "2020-05-21")
    rows = zip(starts, reductions, (None,) * 3, (None, None, 2), strict=True)
    named = dict(zip(("alpha_ward", "alpha_icu", "alpha_death"), stays, strict=True))
    return paper_model(
        "arslan", {"blocks": blocks(*rows), "stays": named, "home_death_share": home_death_share}
    )


def test_it_recovers_reductions_stays_and_deaths_from_gappy_series():
    truth = History(arslan((0.05, 0.78, 0.65), (0.3, 0.2, 2.0), 0.004), JULY).mean_table()
    truth.iloc[:20], truth.iloc[::5] = np.nan, np.nan
    found = fit(History(arslan((0.2, 0.7, 0.7), (0, 0, 1), 0.001), JULY), truth, Weights())
    assert [block.reduction for block in found.blocks] == pytest.approx([0.05, 0.78, 0.65], abs=1e-3)
    assert [*dict(found.stays).values(), found.home_death_share] == pytest.approx(
        [0.3, 0.2, 2, 0.004], rel=0.01
    )


def test_parameters_are_drawn_from_their_triangles():
    draws = random_draws(paper_model("yang", {}), 4000, generator(1))
    assert stats.kstest(draws["asymptomatic_infectiousness"], stats.triang(0, 0.29, 1.11).cdf).pvalue > 0.001
    assert abs(np.corrcoef(draws["symptomatic_days"], draws["asymptomatic_days"])[0, 1]) < 0.06
    duque = random_draws(paper_model("duque", {}), 5, generator(1))
    assert duque["symptomatic_days"].tolist() == duque["asymptomatic_days"].tolist()


def test_kept_paths_follow_the_target_and_others_do_not():
    history = History(paper_model("yang", {}), datetime.date(2020, 4, 20))
    target = history.mean_table()["census"]
    observed, weights = history.aligned(target.to_frame()), Weights(admissions=0)

    def scores(least):
        sampler = Sampler(history, observed, target.to_numpy(), least, weights, 25, 1)
        return 1 - sampler.half("train", 1, lambda share: None)["misfit"] / (target.var(ddof=0) * len(target))

    assert scores(0.85).min() >= 0.85 > np.median(scores(0))


def test_calibrate_goes_from_a_table_to_a_set_that_starts_at_the_last_counts(tmp_path):
    truth = History(paper_model("yang", {}), datetime.date(2020, 5, 10)).mean_table().round()
    table = truth[["admissions", "census", "icu_census"]].assign(beds_available=900).rename_axis("date")
    calibrate(table.reset_index(), "austin", out=tmp_path / "set.nc", count=10, jobs=1)
    made = ScenarioSet.load(tmp_path / "set.nc")
    assert made.about.r_squared["census"] > 0.99
    assert made.about.defaults["bed_capacity"] == 900 + truth["census"].iloc[-1]
    assert made.draws["counts"][6:8].sum(axis=(0, 1)).mean() == pytest.approx(
        truth["census"].iloc[-1], rel=0.15
    )
    with pytest.raises(InputError, match=r"config: model\.betta is not a known key"):
        calibrate(table.reset_index(), "austin", config={"model": {"betta": 1}})


def test_schedules_are_read_by_heading_and_checked(tmp_path):
    doses = pd.DataFrame(
        [range(10), [None] * 10, [1] * 10], pd.date_range("2021-01-10", periods=3), DOSE_COLUMNS
    )
    doses.iloc[:, ::-1].to_csv(tmp_path / "doses.csv", index_label="date")
    plan = with_doses(Vaccination(first_doses_file="doses.csv"), tmp_path)
    assert plan.first_doses[datetime.date(2021, 1, 10)] == tuple(range(10))
    doses.iloc[:, 1:].to_csv(tmp_path / "doses.csv", index_label="date")
    with pytest.raises(InputError, match="csv has no column age_0_4_low"):
        with_doses(Vaccination(first_doses_file="doses.csv"), tmp_path)
    (tmp_path / "shares.csv").write_text("date,share\n2021-06-01,0.5\n2021-06-08,60\n")
    with pytest.raises(InputError, match=r"is 60 on 2021-06-08\. Give a share from 0 to 1"):
        with_shares([Variant(file="shares.csv")], tmp_path)


@pytest.mark.parametrize(("city", "peak"), [("austin", 479.5), ("houston", 3560)])
def test_the_published_parameters_follow_the_real_census(real_data, city, peak):
    study = Study(Path(real_data), 1, 1, Workers(1))
    model = paper_model("yang", published.MODELS[city] | study.contacts())
    census = History(model, datetime.date(2020, 10, 7)).mean_table()["census"]
    observed = read_columns(study.file(published.FILES[city]), ["census"])["census"].reindex(census.index)
    assert r_squared(observed, census) > 0.98
    assert census.max() == pytest.approx(peak, rel=0.005)
