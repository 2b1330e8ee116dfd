"""Does mobility improve the forecasts?"""

import pandas as pd

import tsafilter
from tsafilter.forecast.scores import MODEL, summarise_scores
from tsafilter.runs.backtesting.command import WITHOUT_MOBILITY
from validation.backtest import HORIZONS
from validation.pages import real_data, table, write_page

REGIONS = "E,I,O,P,Q"
PERIODS = {
    "Descartes Labs and Apple": ("tsa_mobility.csv", "2020-05-19", "2021-03-07"),
    "Google": ("tsa_mobility_google_metro.csv", "2021-07-01", "2022-10-15"),
}


def _compared(source):
    name, first, last = PERIODS[source]
    data, mobility = real_data("texas/tsa_hospital.csv"), real_data(f"texas/{name}")
    scores = tsafilter.backtest(
        data,
        mobility=mobility,
        regions=REGIONS,
        first=first,
        last=last,
        every=20,
        effort="quick",
        progress=True,
    ).scores
    census = scores[
        (scores["target"] == "census") & (scores["location"] != "all") & scores["horizon"].isin(HORIZONS)
    ]
    ours = summarise_scores(census, ["horizon"], WITHOUT_MOBILITY).query(
        "model == @MODEL", local_dict={"MODEL": MODEL}
    )
    ratios = ours[["relative_wis", "relative_log_wis"]].map("{:.2f}".format).agg(", ".join)
    return {
        "Mobility": source,
        "Origins": f"{first} to {last}",
        "WIS with / without, at 7, 14 and 21 days": ratios["relative_wis"],
        "The same, log": ratios["relative_log_wis"],
    }


def main():
    write_page(
        "mobility",
        "Does mobility help?",
        "Census forecasts with and without mobility, every 20 days at quick effort, for five TSAs. Below "
        "1, mobility helps. The first period is in-sample. `tsafilter backtest --mobility` makes this "
        "comparison for any data.",
        table(pd.DataFrame(map(_compared, PERIODS))),
    )
