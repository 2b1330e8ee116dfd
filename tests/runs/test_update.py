import pandas as pd
import pytest

import tsafilter
from tests.runs.test_survival import contents

CONFIG = {"inference": {"fit_days": 40}, "effort": {"iterations": 2, "particles": 4096, "draws": 500}}
OPTIONS = {"effort": "quick", "config": CONFIG, "jobs": 1}


@pytest.fixture(scope="module")
def history():
    return tsafilter.simulate(regions="O", days=200, seed=4).hospital


@pytest.fixture(scope="module")
def last_week(history, tmp_path_factory):
    return tsafilter.run(history[:-7], out=tmp_path_factory.mktemp("last_week") / "run", **OPTIONS)


def reused(result):
    return result.record["regions"]["O"]["days_reused"]


def assert_agree(updated, fresh):
    rt = [each.estimates.query("quantity == 'rt' and region == 'O'") for each in (updated, fresh)]
    gaps = (rt[0]["median"] - rt[1]["median"]).abs() / (rt[1]["hi95"] - rt[1]["lo95"])
    assert gaps.tail(60).mean() < 0.1 and gaps.iloc[-1] < 0.15
    medians = [each.forecast.query("output_type_id == 0.5")["value"].to_numpy() for each in (updated, fresh)]
    assert medians[0] == pytest.approx(medians[1], rel=0.12, abs=2)
    assert updated.summary["loglik"][0] == pytest.approx(fresh.summary["loglik"][0], abs=3)


def test_an_update_agrees_with_a_fresh_run_and_leaves_last_week_alone(history, last_week):
    before = contents(last_week.folder)
    updated = tsafilter.update(last_week, history, jobs=1)
    assert contents(last_week.folder) == before
    assert reused(updated) > 150 and updated.record["previous_as_of"] == last_week.record["as_of"]
    assert_agree(updated, tsafilter.run(history, **OPTIONS))
    again = tsafilter.update(updated, history[::-1], jobs=1)
    assert reused(again) >= reused(updated)
    pages = [(each.folder / "report.html").read_text(encoding="utf-8") for each in (updated, again)]
    assert ["Nothing is new" in page for page in pages] == [False, True] and "went from" not in pages[1]


@pytest.mark.parametrize(("revised_from", "least_reused"), [(150, 50), (10, 0)])
def test_it_rewinds_as_far_as_the_data_were_revised(history, last_week, revised_from, least_reused):
    revised = history.copy()
    revised.loc[revised_from:, "census"] = (1.15 * revised.loc[revised_from:, "census"]).round()
    updated = tsafilter.update(last_week, revised, jobs=1)
    assert least_reused <= reused(updated) < revised_from
    assert_agree(updated, tsafilter.run(revised, **OPTIONS))


def test_damaged_checkpoints_cost_only_time(history, small, tmp_path):
    given = small | {"config": small["config"] | {"inference": CONFIG["inference"]}}
    earlier = tsafilter.run(history[:90], out=tmp_path / "run", **given)
    (earlier.folder / "checkpoints" / "O.npz").write_bytes(b"damaged")
    updated = tsafilter.update(earlier, history[:97], jobs=1)
    pd.testing.assert_frame_equal(updated.summary, tsafilter.run(history[:97], **given).summary)


def test_updates_that_would_lose_something_are_refused(history, last_week, saved, simulated):
    for data, more, said in (
        (history, {"out": last_week.folder}, "would alter the earlier run"),
        (history[:100], {}, "Give newer data"),
        (history[-14:], {}, "Give the whole history"),
    ):
        with pytest.raises(tsafilter.InputError, match=said):
            tsafilter.update(last_week, data, **more)
    with pytest.raises(tsafilter.InputError, match="Give --mobility"):
        tsafilter.update(saved, simulated.hospital)


def test_an_update_starts_afresh_when_a_new_stream_or_peer_changes_the_particles(small):
    counts = tsafilter.simulate(regions="K,O", days=70).hospital
    given = small | {"regions": "O", "config": small["config"] | {"inference": {"fit_days": 20}}}
    alone = counts.query("region == 'O'").assign(icu_census=None)
    earlier = tsafilter.run(alone[:63], **given)
    assert reused(tsafilter.update(earlier, alone, jobs=1)) > 0
    with_icu = alone.assign(icu_census=counts["icu_census"].where(counts["date"] > alone["date"].iloc[62]))
    for data in (with_icu, counts.assign(icu_census=None)):
        assert reused(tsafilter.update(earlier, data, jobs=1)) == 0
