"""Every study, and the probes of validation/probes.py whose numbers its results depend on."""

_DAILY, _WEEKLY = ("pandemic", "pooled"), ("seasonal",)

STUDIES = {
    "sampler": ("binomial",),
    "guiding": ("pandemic",),
    "recovery": ("pandemic",),
    "realtime": _DAILY + _WEEKLY,
    "calibration": ("pandemic",),
    "published": ("pooled",),
    "history": ("pooled",),
    "robustness": ("pooled",),
    "reporting": ("pandemic", *_WEEKLY),
    "backtest": ("pooled",),
    "mobility": ("pooled",),
    "weekly": _WEEKLY,
    "tsa_levels": _WEEKLY,
    "steadiness": _WEEKLY,
    "briefing": _WEEKLY,
    "alerts": ("papers",),
    "lockdown": ("papers",),
    "variants": ("papers",),
    "surge": _WEEKLY,
    "policy": ("pooled", "triggers"),
    "stage_history": ("triggers",),
    "weekly_loop": ("triggers",),
    "reopening": ("reopening",),
    "reopening_coverage": ("reopening",),
    "reopening_evidence": ("reopening", *_DAILY),
}

BENCHMARKS = {
    "bench_waiting": _DAILY + _WEEKLY,
    "bench_speed": ("binomial", "pandemic"),
    "bench_library": ("binomial",),
    "bench_forecasting": _WEEKLY,
    "bench_scaling": ("pandemic",),
    "bench_policy": ("papers",),
    "bench_alerts": ("triggers",),
    "bench_cdc_files": _WEEKLY,
    "bench_downloads": _WEEKLY,
    "bench_archive": _WEEKLY,
}
"""The sections of docs/benchmarks.md. A stamp shows a change of the work, and not one of its speed."""
