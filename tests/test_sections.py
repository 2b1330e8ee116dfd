"""A study rewrites its own section of a page, and a change of the numbers makes that section stale."""

import pytest

from validation import pages, probes, sections
from validation.studies import BENCHMARKS, STUDIES


@pytest.fixture
def reports(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "REPORTS", tmp_path)
    monkeypatch.setattr(probes, "PROBES", {"pandemic": lambda: [1.25, 3], "binomial": lambda: [7]})
    monkeypatch.setattr(probes, "fingerprint", probes.fingerprint.__wrapped__)
    marked = (f"<!-- section: {name} -->\n\nOld {name}\n\n<!-- end -->" for name in ("recovery", "sampler"))
    (tmp_path / "shared.md").write_text("\n\n".join(["# Shared", *marked]) + "\n", encoding="utf-8")
    return tmp_path


def test_a_study_replaces_its_section_alone(reports):
    for figure in ("0.1", "0.2"):
        pages.write_page("recovery", "Title", "## Part", rf"The error is \1 {figure}.")
    text = (reports / "shared.md").read_text(encoding="utf-8")
    assert text.startswith("# Shared\n") and text.endswith("Old sampler\n\n<!-- end -->\n")
    assert "\n## Title\n\n### Part\n\nThe error is \\1 0.2.\n" in text
    assert "Old recovery" not in text and text.count("Title") == 1


def test_an_unknown_study_gets_a_page_and_every_probe(reports):
    for _ in range(2):
        pages.write_page("novel", "Title", "Text")
    ((_, name, stamps),) = sections.stamps([reports / "novel.md"])
    assert (name, list(stamps)) == ("novel", ["pandemic", "binomial"])
    assert "\n# Title\n" in (reports / "novel.md").read_text(encoding="utf-8")


def test_a_section_is_stale_without_a_stamp_or_when_its_own_probe_moves(reports):
    def stale():
        return [line.split()[1] for line in pages.stale(reports.glob("*.md"))]

    assert stale() == ["recovery", "sampler"]
    for name in ("recovery", "sampler"):
        pages.write_page(name, "Title", "Text")
    probes.PROBES["pandemic"] = lambda: [1.25 + 1e-9, 3]
    assert stale() == []
    probes.PROBES["pandemic"] = lambda: [1.26, 3]
    assert stale() == ["recovery"]


def test_every_study_has_one_section_and_real_probes():
    names = [name for _, name, _ in sections.stamps(pages.REPORTS.glob("*.md"))]
    assert len(names) == len(set(names)) and set(STUDIES) <= set(names)
    assert {probe for named in STUDIES.values() for probe in named} == set(probes.PROBES)


def test_a_benchmark_is_stamped_by_hand(tmp_path):
    page = tmp_path / "benchmarks.md"
    page.write_bytes((pages.REPORTS.parent / "docs/benchmarks.md").read_bytes())
    before = page.read_text(encoding="utf-8")
    sections.write_section(page, "bench_waiting", {}, "# Title\n\n*Stale: old.*\n\n3 s")
    sections.restamp(page, "bench_waiting", {"pandemic": "abc"})
    text = page.read_text(encoding="utf-8")
    assert "<!-- section: bench_waiting pandemic=abc -->\n\n## Title\n\n3 s\n" in text
    assert text.partition("<!-- end -->")[2] == before.partition("<!-- end -->")[2]
    assert {name for _, name, _ in sections.stamps([page])} == set(BENCHMARKS)
