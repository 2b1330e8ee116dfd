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
    "policy": ("pooled", "triggers"),
    "stage_history": ("triggers",),
    "weekly_loop": ("triggers",),
    "reopening": ("reopening",),
    "reopening_coverage": ("reopening",),
    "reopening_evidence": ("reopening", *_DAILY),
}
