import sys
from importlib import import_module

from validation import papers

STUDIES = (
    "sampler",
    "recovery",
    "realtime",
    "calibration",
    "published",
    "history",
    "robustness",
    "reporting",
    "backtest",
    "mobility",
    "hub",
    "weekly",
    "tsa_levels",
    "steadiness",
    "briefing",
    "alerts",
    "lockdown",
    "variants",
    "policy",
    "stage_history",
    "weekly_loop",
    "reopening",
    "reopening_coverage",
    "reopening_evidence",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(STUDIES):
        sys.exit(f"There is no study {min(unknown)!r}. Choose from {', '.join(STUDIES)}.")
    for name in sys.argv[1:] or STUDIES:
        if name in papers.PAPERS:
            papers.main(name)
        else:
            import_module(f"validation.{name}").main()
