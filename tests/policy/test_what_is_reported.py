"""Triggers watch admissions as first reported, and the risk that is given is that of unseen scenarios."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from tsafilter import policy
from tsafilter.policy.evaluation.outcomes import follow
from tsafilter.policy.search.problem import Problem


def test_half_complete_first_reports_halve_the_indicator_and_spare_no_bed(drawn):
    def course(first_reported):
        model = drawn.filter_model.model_copy(update={"first_reported": first_reported})
        source = replace(drawn, about=drawn.about.model_copy(update={"model": model}))
        return follow(Problem.pose(source, days=7), policy.Policy((1e4, 2e4, 3e4))).daily

    whole, half = course(1.0), course(0.5)
    assert half["admissions"].sum() == pytest.approx(whole["admissions"].sum() / 2, rel=0.05)
    np.testing.assert_array_equal(half["census"], whole["census"])


def test_the_table_of_alerts_gives_the_risk_in_the_test_half(run, tmp_path):
    folder = shutil.copytree(run.folder, tmp_path / "run")
    beds = float(run.posterior("O")["predictions"]["beds_needed"][0, :, 0].median())
    config = {"constraint": "beds", "bed_capacity": beds}
    table = policy.alerts(folder, out=tmp_path / "out", config=config, days=7, count=101, jobs=1)
    advice = json.loads((tmp_path / "out/alerts.json").read_text(encoding="utf-8"))["regions"]["O"]
    assert table["p_exceed"].item() == advice["test"]["p_exceed"] != advice["train"]["p_exceed"]
