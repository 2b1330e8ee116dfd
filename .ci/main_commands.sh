#!/usr/bin/env bash
# Each main command once, on a little simulated data, with the `tsafilter` on the PATH.
# `make lowest` runs this. Add a line for each new command, file format and dependency.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
cd "$(mktemp -d)"
trap 'rm -rf "$PWD"' EXIT
unset PYTHONDONTWRITEBYTECODE  # `make lowest` installs no bytecode, so each command would compile its imports.
set -x

PYTHONPATH="$checkout/tests/fetch" no_proxy='*' python - <<'END'
import subprocess

from server import made_up_tables, serving

with serving(made_up_tables()) as site:
    subprocess.run(["tsafilter", "fetch", "--out", "cdc", "--base-url", site.url], check=True)
END
tsafilter simulate --regions K,O --days 70 --out counts.csv --mobility-out visits.csv
python - <<'END'
import pandas as pd

counts = pd.read_csv("counts.csv")
counts.to_excel("counts.xlsx", index=False)
counts.to_parquet("counts.parquet")
weeks = pd.date_range("2024-11-02", periods=8, freq="7D")
rising = pd.DataFrame({"date": weeks, "region": "CO", "admissions": range(100, 180, 10), "period_days": 7})
rising.assign(ed_percent=rising["admissions"] / 100, ed_period_days=7).to_csv("weeks.csv", index=False)
pd.DataFrame({"week": range(1, 7), "cases": [0, 0, 1, 0, 2, 1]}).to_csv("measles.csv", index=False)
END
tsafilter data counts.xlsx >table.csv
{ echo date,fips,census; printf '2020-07-13,%s,4\n' 48021 48055 48209 48453 48491; } >counties.csv
tsafilter data counties.csv --regions austin | grep '^2020-07-13,austin,20,'
tsafilter region build --like O --icu-beds 330 --out O.toml
# One job comes first, or each worker would compile the filter.
tsafilter run weeks.csv --pathogen flu --effort quick --jobs 1 --out flu
tsafilter weekly briefings weeks.csv --pathogen flu --as-of 2024-12-14 --effort quick --jobs 1
tsafilter weekly briefings weeks.csv --jobs 1
tsafilter run counts.parquet --mobility visits.csv --as-of 2020-06-09 --effort quick --jobs 2 --out first
tsafilter run counts.csv --regions O --model "$checkout/examples/two_strains.py" --effort quick --jobs 1 --out own
python "$checkout/examples/measles.py" measles.csv
tsafilter update first counts.csv --mobility visits.csv --jobs 1 --out second
tsafilter report second --png --pdf
tsafilter export second --region O --out submission.csv
tsafilter pmmh second --region K --chains 2 --draws 4 --particles 64 --jobs 1 --out chains.nc
tsafilter backtest counts.csv --regions O --dates 2020-06-01 --effort quick --jobs 1 --out backtest
tsafilter scenarios second --region O --count 20 --jobs 1 --out O.nc
tsafilter optimize O.nc --icu-capacity 500 --days 30 --jobs 1 --out alerts
tsafilter alerts second --days 30 --count 20 --jobs 1 --out second/alerts
printf 'draws = 10\nheld_out_weeks = 1\n' >reopening.toml
tsafilter reopen second --region O --config reopening.toml --jobs 1 --out reopening
