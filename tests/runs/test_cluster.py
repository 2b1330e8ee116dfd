import json
import shutil
import socket
import subprocess
import sys
import threading
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import tsafilter
from tests.runs.test_survival import contents, wait_for
from tsafilter import policy

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two workers on loopback, as processes started the way the manual says."""
    folder, dask = tmp_path_factory.mktemp("cluster"), Path(sys.executable).with_name("dask")
    shared = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]

    def start(*arguments):
        return subprocess.Popen([dask, *arguments, *shared], cwd=folder, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0", "--scheduler-file", "address.json")]
    try:
        wait_for(
            lambda: (folder / "address.json").exists() and (folder / "address.json").read_text().endswith("}")
        )
        address = json.loads((folder / "address.json").read_text())["address"]
        processes += [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_updates_replicates_and_stretches_of_origins_equal_the_local_ones(
    cluster, saved, simulated, small, monkeypatch
):
    monkeypatch.setattr(import_module("tsafilter.runs.backtesting.command"), "_STRETCH", 4)
    client, address, _ = cluster
    places = {"jobs": 1}, {"jobs": None, "scheduler": address}
    local, remote = (
        tsafilter.update(saved, simulated.hospital, mobility=simulated.mobility, **at) for at in places
    )
    assert contents(local.folder) == contents(remote.folder)
    pd.testing.assert_frame_equal(
        *(tsafilter.loglik(saved, "O", particles=200, replicates=3, **at) for at in places)
    )

    origins = {"regions": "K", "first": "2020-05-01", "last": "2020-05-08", "every": 1, "horizon": 3}
    with distributed.get_task_stream(client) as stream:
        local, remote = (tsafilter.backtest(simulated.hospital, **origins, **small | at) for at in places)
    assert len(stream.data) == 8 + 2 + 1, "a shared pass for each origin, two stretches, and the scoring"
    for name in ("forecast", "scores", "summary", "capacity"):
        pd.testing.assert_frame_equal(getattr(local, name), getattr(remote, name), check_exact=True)


def test_one_regions_starts_and_filters_are_spread_over_the_workers(cluster, simulated):
    client, address, _ = cluster
    many = dict.fromkeys(("search_particles", "replicate_particles", "particles"), 17_000)
    effort = many | {"starts": 2, "iterations": 1, "replicates": 1, "filters": 2}
    given = {"regions": "K", "as_of": "2020-04-20", "effort": "paper", "config": {"effort": effort}}
    with distributed.get_task_stream(client) as stream:
        remote = tsafilter.run(simulated.hospital, scheduler=address, **given)
    assert len({task["key"] for task in stream.data}) == 1 + 3 * 2
    local = tsafilter.run(simulated.hospital, jobs=1, **given)
    assert contents(remote.folder) == contents(local.folder)


def test_batches_of_policies_equal_the_local_search(cluster):
    scenarios = Path(__file__).parents[1] / "policy" / "simulated_scenarios_v1.nc"
    with distributed.get_task_stream(cluster[0]) as stream:
        remote = policy.optimize(scenarios, days=30, scheduler=cluster[1])
    assert stream.data
    local = policy.optimize(scenarios, days=30, jobs=1)
    assert [remote.record[key] for key in ("thresholds", "train", "test")] == [
        local.record[key] for key in ("thresholds", "train", "test")
    ]


def test_alerts_equal_the_local_ones(cluster, saved, tmp_path):
    run, small = shutil.copytree(saved.folder, tmp_path / "run"), {"days": 14, "count": 20}
    with distributed.get_task_stream(cluster[0]) as stream:
        remote = policy.alerts(run, out=tmp_path / "remote", scheduler=cluster[1], **small)
    assert len(stream.data) == len(remote) > 1 and "failed" not in set(remote["status"])
    pd.testing.assert_frame_equal(remote, policy.alerts(run, out=tmp_path / "local", jobs=1, **small))


def test_a_run_survives_a_worker_killed_midway(cluster):
    client, address, workers = cluster

    def kill_one_when_both_are_busy():
        wait_for(lambda: all(client.processing().values()))
        workers[0].kill()

    given = {"regions": "K,O,Q", "as_of": "2020-05-10", "effort": "quick"}
    (killer := threading.Thread(target=kill_one_when_both_are_busy)).start()
    remote = tsafilter.run(scheduler=address, **given)
    killer.join()
    local = tsafilter.run(jobs=1, **given)
    assert workers[0].poll() is not None
    assert contents(remote.folder) == contents(local.folder)


def test_an_unreachable_scheduler_is_a_clear_error(command, tmp_path, monkeypatch):
    monkeypatch.setattr("tsafilter.parallel.cluster.CONNECT_SECONDS", 1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        status, _, said = command("run", "--regions", "O", "--scheduler", address, "--out", tmp_path / "out")
    assert status == 2 and f"No Dask scheduler answers at {address}" in said
    assert not (tmp_path / "out").exists()
