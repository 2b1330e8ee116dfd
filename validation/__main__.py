import sys
from importlib import import_module

from validation import pages, papers, probes, sections
from validation.studies import BENCHMARKS, STUDIES

if __name__ == "__main__":
    if sys.argv[1:] == ["--stale"]:
        lines = pages.stale([*pages.REPORTS.glob("*.md"), *pages.REPORTS.parent.glob("docs/*.md")])
        print("\n".join(lines) or "Every section is of today's code.")
        sys.exit(bool(lines))
    if sys.argv[1:2] == ["--stamp"]:
        for name in sys.argv[2:] or [""]:
            if name not in BENCHMARKS:
                sys.exit(f"Give --stamp one or more of {', '.join(BENCHMARKS)}.")
            stamps = {probe: probes.fingerprint(probe) for probe in BENCHMARKS[name]}
            sections.restamp(pages.REPORTS.parent / "docs/benchmarks.md", name, stamps)
        sys.exit()
    if unknown := set(sys.argv[1:]) - set(STUDIES):
        sys.exit(f"There is no study {min(unknown)!r}. Choose from {', '.join(STUDIES)}, or give --stale.")
    for name in sys.argv[1:] or STUDIES:
        if name in papers.PAPERS:
            papers.main(name)
        else:
            import_module(f"validation.{name}").main()
