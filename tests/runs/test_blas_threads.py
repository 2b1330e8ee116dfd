"""BLAS has one thread wherever we compute, and a library user's own limits come back."""

import inspect
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from types import SimpleNamespace

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import tsafilter
from tsafilter.parallel import blas
from tsafilter.parallel.workers import Workers


def threads(*task):
    import_module("scipy.linalg")
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def limit_from_another_thread(count):
    """While a thread that has set a limit lives, threadpoolctl lets no other change it."""
    with ThreadPoolExecutor(1) as other:
        other.submit(threadpool_limits, count, "blas").result()


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    """As a user may have asked for, here and in any process that is started."""
    if not threads():
        pytest.skip("threadpoolctl does not reach this BLAS")
    for name in blas.ONE_THREAD:
        monkeypatch.setenv(name, "3")
    before = max(threads())
    limit_from_another_thread(3)
    yield
    after = threads()
    limit_from_another_thread(before)
    assert after == {3}


@pytest.mark.parametrize("jobs", [1, 2])
def test_tasks_have_one_thread_and_their_caller_keeps_its_own(jobs):
    def work(*task):
        import scipy.linalg  # noqa: F401

        return {pool["num_threads"] for pool in threadpool_info()} if jobs > 1 else threads()

    assert [(found, threads()) for found in Workers(jobs).map(work, range(2), "")] == [({1}, {3})] * 2


def test_a_task_on_a_cluster_has_one_thread():
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": "127.0.0.1:0",
        "processes": False,
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        found = Workers(scheduler=cluster.scheduler_address).map(threads, range(4), "")
        assert list(found) == [{1}] * 4


def test_tasks_that_overlap_leave_no_limit_behind():
    first, second = blas.one_blas_thread(), blas.one_blas_thread()
    first.__enter__(), second.__enter__()
    assert threads() == {1}
    first.__exit__(None, None, None), second.__exit__(None, None, None)
    assert threads() == {3}


def test_a_call_has_one_thread_outside_its_tasks_and_a_failed_one_leaves_no_trace():
    seen = []

    def files():
        seen.append(threads())
        yield "no such file.csv"

    with pytest.raises(tsafilter.InputError):
        tsafilter.run(files())
    assert seen == [{1}] and "as_of" in inspect.signature(tsafilter.run).parameters
    assert pickle.loads(pickle.dumps(tsafilter.run)) is tsafilter.run


def test_the_command_starts_no_threads():
    script = (
        "import tsafilter.cli as cli, threadpoolctl; cli.app = lambda: __import__('scipy.linalg'); "
        "cli.main(); print({pool['num_threads'] for pool in threadpoolctl.threadpool_info()})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "{1}\n"


def test_accelerate_is_switched_and_switched_back(monkeypatch):
    modes = [0]
    imitation = SimpleNamespace(BLASGetThreading=lambda: modes[-1], BLASSetThreading=modes.append)
    monkeypatch.setattr(blas, "_accelerate", lambda: imitation)
    with blas.one_blas_thread():
        assert modes == [0, 1]
    assert modes == [0, 1, 0]
