"""A file holds the quantity that its target names, in its hub's form."""

import pandas as pd
import pytest

import tsafilter
from tests.released.test_stored import STORED
from tests.weekly.conftest import SATURDAYS

METROCAST = "Flu ED visits pct"
NINE = ["0.025", "0.05", "0.1", "0.25", "0.5", "0.75", "0.9", "0.95", "0.975"]


def cities(brief, first, regions="TX,hsa-415,hsa-434,Q"):
    """Simulated and level, but for El Paso's share, which is beyond belief."""
    shares = {"TX": 4.0, "hsa-415": 30.0, "hsa-434": 3.0, "Q": 5.0}
    weeks = pd.DataFrame({"date": pd.date_range(first, periods=5, freq="7D"), "ed_period_days": 7})
    data = pd.concat(weeks.assign(region=code, ed_percent=share) for code, share in shares.items())
    return tsafilter.run(data, pathogen="flu", regions=regions, horizon=1, **brief)


def test_metrocast_gets_nine_quantiles_of_percentages_under_its_own_names(brief, command, tmp_path):
    run = cities(brief, SATURDAYS[-5])
    status, _, warned = command("export", run.folder, "--target", METROCAST, "--out", tmp_path)
    assert status == 0 and "warning: Quantiles for el-paso give the virus more than 25%" in warned
    table = pd.read_csv(tmp_path / "2025-01-18-tsafilter-filter.csv", dtype={"output_type_id": str})
    levels = table.groupby(["location", "horizon"])["output_type_id"].agg(list).to_dict()
    assert levels == {(place, horizon): NINE for place in ("el-paso", "texas") for horizon in range(4)}
    ours = run.weekly.query("location == 'TX' and target == 'wk inc flu prop ed visits' and horizon >= 0")
    ours = ours[ours["output_type_id"].astype(str).isin(NINE)]["value"]
    assert table.query("location == 'texas'")["value"].tolist() == pytest.approx(100 * ours, abs=1e-3)
    assert "Quantiles" not in command("export", run.folder, "--region", "TX", "--out", tmp_path)[2]
    with pytest.raises(tsafilter.InputError, match="Health Service Areas, not TSAs"):
        tsafilter.export(run, region="Q", target=METROCAST)


def test_from_november_2026_it_gets_samples(brief, command, tmp_path):
    run = cities(brief, "2026-10-03", "hsa-434")
    status, said, _ = command("export", run.folder, "--target", METROCAST, "--out", tmp_path / "hub.parquet")
    table = pd.read_parquet(tmp_path / "hub.parquet")
    assert (status, "horizons 0 to 3" in said, "horizon" in table) == (0, True, False)
    assert set(table["location"]) == {"fort-worth"} and set(table["output_type"]) == {"sample"}
    assert table.groupby("output_type_id").size().tolist() == [4] * 100
    assert table["value"].median() == pytest.approx(3, rel=0.4)


@pytest.mark.parametrize(
    "target",
    [
        "ILI ED visits pct",
        "peak inc flu hosp",
        "wk inc flu death",
        "wk inc rsv hosp",
    ],
)
def test_a_target_that_cannot_be_filled_is_refused(target, command, tmp_path):
    status, _, error = command("export", STORED / "week/flu", "--target", target, "--out", tmp_path)
    assert (status, target in error, list(tmp_path.iterdir())) == (2, True, [])


def test_a_name_of_ones_own_is_still_given_to_admissions():
    own, usual = (tsafilter.export(STORED / "week/flu", target=name) for name in ("ours", "wk inc flu hosp"))
    assert set(own["target"]) == {"ours"} and own["value"].equals(usual["value"])


def test_data_that_named_no_virus_may_still_go_to_any_cdc_hub():
    with pytest.warns(UserWarning, match="only if its data are of flu"):
        table = tsafilter.export(STORED.parent / "run_format_3", region="K", target="wk inc flu hosp")
    assert set(table["target"]) == {"wk inc flu hosp"}


@pytest.mark.parametrize(("run", "longest"), [("1218ce1/week/flu", 16), ("run_format_3", 21)])
def test_each_hub_has_its_longest_name(run, longest, command, tmp_path):
    def status(team, model):
        options = ["--location", "48", "--model-id", f"{'t' * team}-{'m' * model}", "--out", tmp_path]
        return command("export", STORED.parent / run, *options)[0]

    assert [status(longest, longest), status(longest + 1, 1), status(1, longest + 1)] == [0, 2, 2]
