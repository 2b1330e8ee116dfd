"""What must not change the answer: one bad count, the seed, an update in place of a run, later data."""

import numpy as np
import pandas as pd

import tsafilter
from validation.pages import real_data, table, write_page

AS_OF, START = pd.Timestamp("2020-11-15"), "2020-08-01"
REGIONS = ("K", "O", "Q")
FAULTS = {"census": 0.1, "admissions": 20}
DAYS_BACK = (0, 1, 5, 20)


def _today(result):
    return result.summary.set_index("region").drop(index="all")


def _bad_counts(counts):
    rows, options = [], {"start": START, "as_of": AS_OF, "regions": REGIONS, "progress": True}
    clean = _today(tsafilter.run(counts, **options))["rt"]
    for stream, factor in FAULTS.items():
        for back in DAYS_BACK:
            day, spoilt = AS_OF - pd.Timedelta(days=back), counts.copy()
            spoilt.loc[spoilt["date"] == day, stream] = (factor * spoilt[stream]).round()
            result = tsafilter.run(spoilt, **options)
            flagged = sum(
                bool(result.posterior(code)["constant_data"][f"{stream}_flag"].sel(date=day))
                for code in REGIONS
            )
            moves = (_today(result)["rt"] - clean).abs()
            rows.append({"move": moves.max(), "flagged": flagged})
    return pd.DataFrame(rows)


def _gaps(one, other):
    census = [
        each.forecast.query(
            "target == 'census' and horizon == 14 and output_type_id == 0.5 and location != 'all'"
        )
        for each in (one, other)
    ]
    gaps = {
        "R(t) today": (_today(one)["rt"] - _today(other)["rt"]).abs(),
        "`p_decline`": (_today(one)["p_decline"] - _today(other)["p_decline"]).abs(),
        "Census in 14 days, relative": np.abs(
            census[0]["value"].to_numpy() / census[1]["value"].to_numpy() - 1
        ),
    }
    return {name: f"{gap.mean():.3f} ({gap.max():.3f})" for name, gap in gaps.items()}


def _between_seeds(counts):
    """The largest move among the regions, as a share of the figure's 95% interval."""
    rows = []
    for as_of in ("2020-07-21", "2021-03-01", "2023-05-09"):
        one, other = (
            _today(tsafilter.run(counts, regions=REGIONS, as_of=as_of, seed=seed, progress=True))
            for seed in (1, 2)
        )
        row = {"As of": as_of}
        for name in ("rt", "prevalence_per_1000", "cumulative_incidence"):
            ends, width = [name, f"{name}_lo", f"{name}_hi"], one[f"{name}_hi"] - one[f"{name}_lo"]
            row[f"`{name}`"] = (one[ends] - other[ends]).abs().div(width, axis=0).max(axis=None)
        rows.append(
            row
            | {f"`{name}`": (one[name] - other[name]).abs().max() for name in ("p_decline", "p_exceed_icu")}
        )
    return pd.DataFrame(rows)


def _same(one, other):
    return all(
        getattr(one, name).equals(getattr(other, name)) for name in ("summary", "estimates", "forecast")
    )


def main():
    counts, mobility = (
        pd.read_csv(real_data(f"texas/tsa_{name}.csv"), parse_dates=["date"])
        for name in ("hospital", "mobility")
    )
    day, options = pd.Timestamp("2021-01-12"), {"regions": "B,E,K,O,Q,T", "progress": True}
    fresh, reseeded = (
        tsafilter.run(counts, mobility=mobility, as_of=day, seed=seed, **options) for seed in (1, 2)
    )
    cut = tsafilter.run(counts[counts["date"] <= day], mobility=mobility[mobility["date"] <= day], **options)
    earlier = tsafilter.run(counts, mobility=mobility, as_of=day - pd.Timedelta(days=7), **options)
    updated = tsafilter.update(earlier, counts, mobility=mobility, as_of=day, progress=True)
    against = {"Update of the week before": updated, "Fresh run, another seed": reseeded}
    moves = _bad_counts(counts)
    same = "equals" if _same(fresh, cut) else "DIFFERS FROM"
    write_page(
        "robustness",
        "One bad count, another seed, later data",
        "One real count of a small, a middling or a large TSA is spoilt, 0 to 20 days before "
        f"{AS_OF:%Y-%m-%d}: the census to a tenth, or admissions twentyfold. Screening flags "
        f"{moves['flagged'].sum()} of {len(moves) * len(REGIONS)}, and today's median R(t) moves by at most "
        f"{moves['move'].max():.3f}, through the loss of the true count and Monte Carlo error.",
        f"For six TSAs as of {day:%Y-%m-%d}, the run on the full files {same} the run on files cut at that "
        "date, in every cell. Mean (and largest) differences from that run:",
        table(pd.DataFrame({"Run": name} | _gaps(other, fresh) for name, other in against.items())),
        "The largest difference between two seeds, for three TSAs fitted from April 2020. The first three "
        "columns are shares of the 95% interval's width.",
        table(_between_seeds(counts)),
    )
