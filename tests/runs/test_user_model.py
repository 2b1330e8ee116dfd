"""--model FILE.py, and the library's page."""

import pandas as pd
import pytest

import tsafilter
from tests.documents import ROOT, blocks
from tests.runs.conftest import BRIEF

EXAMPLE = ROOT / "examples/two_strains.py"
SMALLEST = """
from tsafilter import inference as ti

def model(region, observed):
    process = ti.Compartments(
        {"I": 400},
        {"in": ti.Transition(None, "I", lambda x: x.r * x.I / 5), "out": ti.Transition("I", None, 0.2)},
        step=0.5,
        walks={"r": ti.RandomWalk(1, 0.02)},
    )
    return ti.Model(process, streams={"admissions": ti.Stream(lambda x: 0.1 * x.I)}, derived={"rt": "r"})
"""


def test_two_strains_go_through_a_run_an_update_and_a_backtest(simulated, small, tmp_path):
    counts, options = simulated.hospital, {"regions": "O", "model": EXAMPLE, "start": "2020-05-01", **small}
    # With the briefest search, the error in R(t) runs from 0.07 to 0.26 by the seed.
    options["config"] = {"effort": BRIEF | {"iterations": 8, "search_particles": 512, "particles": 4096}}
    run = tsafilter.run(counts, as_of="2020-06-09", out=tmp_path / "run", **options)
    truth = counts.query("region == 'O'").set_index("date")
    estimates = run.estimates.query("region == 'O'").pivot(index="date", columns="quantity", values="median")
    assert (estimates["rt"] - truth["true_rt"]).abs().mean() < 0.15 and "second_share" in estimates
    assert (estimates["census"] / truth["true_census"]).mean() == pytest.approx(1, abs=0.08)
    assert "two_strains.py" in (run.folder / "report.html").read_text(encoding="utf-8")
    assert "def model" not in (run.folder / "run.json").read_text(encoding="utf-8")
    assert tsafilter.backtest(counts, dates="2020-06-09", **options).forecast["value"].tolist() == (
        run.forecast.query("location == 'O'")["value"].tolist()
    )
    for call in (lambda: tsafilter.update(run, counts), lambda: tsafilter.loglik(run, "O")):
        with pytest.raises(tsafilter.InputError, match=r"fitted with two_strains\.py"):
            call()
    assert not tsafilter.update(run, counts, as_of="2020-06-12", model=EXAMPLE, jobs=1).failed


def test_a_model_with_one_stream_and_no_parameters_fits_weekly_totals(small, tmp_path):
    (file := tmp_path / "mine.py").write_text(SMALLEST)
    weeks = pd.DataFrame(
        {"date": pd.date_range("2025-01-04", periods=6, freq="7D"), "admissions": 280, "period_days": 7}
    )
    run = tsafilter.run(weeks, regions="K", model=file, **small)
    assert run.summary["status"][0] == "ok" and run.summary["rt"][0] == pytest.approx(1, abs=0.12)
    assert run.weekly.query("horizon == 0 and output_type_id == 0.5")["value"].iloc[0] == pytest.approx(
        280, rel=0.15
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def model", "def mode", "must define a function `model(region, observed)`"),
        ("step=0.5,", "step=0.5 0,", "mine.py, line 8: SyntaxError"),
        ("x.r * x.I", "x.r * x.J", "mine.py, line 7: The model uses 'J'"),
        ("x.I / 5", "x.I / five", "mine.py, line 7: NameError: name 'five'"),
        ("x.r * x.I", "-x.I", "At time 0: The rate of 'in' is -80"),
        ('{"rt": "r"}', "{}", "needs R(t)"),
        ('{"rt": "r"}', '{"rt": lambda x: x.r * float("nan")}', "'rt' is not one finite number"),
        ('"admissions":', '"cases":', "must be one or more of admissions, census, ed_percent"),
        ("return ti.Model", "ti.Model", "returned NoneType"),
    ],
)
def test_a_faulty_model_is_refused_with_its_fault(old, new, message, command, tmp_path):
    (file := tmp_path / "mine.py").write_text(SMALLEST.replace(old, new))
    status, _, printed = command(
        "run", "--regions", "K", "--as-of", "2020-04-25", "--model", file, "--out", tmp_path / "out"
    )
    assert status == 2 and message in printed and not (tmp_path / "out").exists()


def test_the_librarys_page_runs_as_printed():
    made = {}
    for block in blocks("docs/library.md", "python"):
        if not block.startswith("--8<--"):
            exec(block, made)
    assert made["simulated"]["prior"]["I"].sizes["stratum"] == 2
    assert made["fitted"].values["drift"] == pytest.approx(0.46, abs=0.15)
