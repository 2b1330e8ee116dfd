import pytest

from tsafilter import InputError
from tsafilter.policy.evaluation.outcomes import follow
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.thresholds import Policy
from tsafilter.studies.yang import figures


def test_yangs_figures_are_drawn_from_the_paths(yang, tmp_path):
    problem, policy = Problem.pose(yang, days=30), Policy((2, 5, 9))
    paths, file = follow(problem, policy, "test"), tmp_path / "points.csv"
    file.write_text("city,policy,peak_icu,days_red\naustin,optimal,250,14\nhouston,optimal,800,0\n")
    five, theirs = dict.fromkeys(figures.LABELS, paths), figures.papers_points(file)["austin"]
    ours, published, bars = figures.benchmarks_figure("austin", problem, five, theirs).panels
    assert ours.marks[1].x.tolist() == paths.daily["icu_census"].max(axis=0).tolist()
    assert (published.marks[1].x.tolist(), published.marks[1].y.tolist()) == ([250], [14])
    red = bars.marks[3]
    assert (red.upper - red.y)[0] == pytest.approx(100 * ours.marks[1].y.mean() / 30)
    assert red.y[0] < 100
    file.write_text("city;policy\n")
    with pytest.raises(InputError, match="Mend or remove it"):
        figures.papers_points(file)
