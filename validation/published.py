"""Our run for 21 July 2020 beside Tables 1 and 2 of Lachmann et al."""

import pandas as pd

from tsafilter.studies.lachmann import agreement, reproduce_tsa
from validation.pages import WORK, real_data, table, write_page


def _rows(comparison, measure):
    rows = comparison[comparison["quantity"].str.startswith(f"{measure}[")]
    return rows.set_index(rows["quantity"].str[-2].rename("TSA"))


def main():
    runs = {
        model: reproduce_tsa(real_data(), out=WORK / model, config={"model": model}, progress=True)
        for model in ("default", "published")
    }
    ours = _rows(runs["default"], "rt")
    (inside, width), (inside_as_published, width_as_published) = map(agreement, runs.values())
    measures = (
        "rt",
        "p_decline",
        "prevalence_per_1000",
        "cumulative_incidence",
        "p_exceed_beds",
        "p_exceed_icu",
    )
    others = pd.DataFrame(
        {
            "Measure": f"`{measure}`",
            "Published, median": f"{(rows := _rows(runs['default'], measure))['published'].median():.3g}",
            "Default model, median": f"{rows['ours'].median():.3g}",
            "Rank correlation": rows["published"].corr(rows["ours"], method="spearman"),
        }
        for measure in measures
    )
    widths = ours["published_hi"] - ours["published_lo"]
    write_page(
        "published",
        "Lachmann et al.: R(t) in the TSAs",
        "`tsafilter reproduce tsa` fits the 22 TSAs as of 21 July 2020, with mobility, and writes each "
        "beside the report's Tables 1 and 2. The published R(t) is inside our 95% credible interval in "
        f"**{inside} of 22** regions, whose median width is {width:.2f}. With `model = 'published'` the "
        f"figures are {inside_as_published} and {width_as_published:.2f}.",
        table(others),
        "- **Other data.** The report also fitted suspected admissions, which are not public; we have the "
        "census alone. Admissions turn about a week earlier, so the report already sees a steep fall in "
        "the largest regions. Its mobility is SafeGraph's; ours is from Descartes Labs and Apple.",
        "- **Incidence.** Suspected admissions were several times what the confirmed census can account "
        "for. Our prevalence and incidence rest on a prior of about eight days for the length of stay.",
        f"- **Intervals.** The published widths run from {widths.min():.2f} to {widths.max():.2f}, because "
        "each region plugs in its own maximum-likelihood volatility. We carry its uncertainty. Our "
        "transmission also reverts in the last week, which no count reflects yet, so today's R(t) lies "
        "nearer to 1.",
    )
