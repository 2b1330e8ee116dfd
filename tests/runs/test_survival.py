import errno
import itertools
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

import tsafilter
from tsafilter.runs import run_and_update
from tsafilter.store.folder import staged
from tsafilter.store.netcdf import netcdf_arrays


def contents(folder):
    """Each file's bytes; for netCDF, those of each array, since HDF5 does not promise the same padding."""
    found = {}
    for path in filter(Path.is_file, folder.rglob("*")):
        if path.suffix != ".nc":
            found[path.relative_to(folder)] = path.read_bytes()
            continue
        for group, arrays in netcdf_arrays(path).items():
            for name, value in arrays.items():
                array = np.asarray(value)
                found[path.relative_to(folder) / group / name] = (
                    array.tolist() if array.dtype == object else array.tobytes()
                )
    return found


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


ARGUMENTS = ("run", "--regions", "K,O,Q", "--as-of", "2020-05-05", "--effort", "quick", "--out")


def started(out, jobs):
    """A run in a process group of its own."""
    command = [sys.executable, "-m", "tsafilter", *ARGUMENTS, str(out), "--jobs", str(jobs)]
    # A suite started in the background of a shell would pass on its deafness to Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    """The run's files."""
    if os.name != "posix":
        pytest.skip("uses POSIX signals")
    out = tmp_path_factory.mktemp("whole")
    return contents(tsafilter.run(regions="K,O,Q", as_of="2020-05-05", effort="quick", out=out).folder)


def wait_for_regions(process, out, count):
    """Until the run has begun and has fitted this many, or has ended."""

    def reached():
        return (out / ".unfinished").exists() and len(list(out.glob(".unfinished/parts/[!.]*"))) >= count

    wait_for(lambda: reached() or process.poll() is not None)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_kills_at_random_moments_and_a_repeat_give_the_same_files(command, tmp_path, uninterrupted):
    """The first falls before any region is fitted, the second between regions, the third among the saving."""
    for fitted, pause in zip((0, 1, 3), np.random.default_rng(1).uniform(0, 0.3, 3), strict=True):
        wait_for_regions(process := started(tmp_path, jobs=1), tmp_path, fitted)
        time.sleep(pause)
        process.kill()
        process.communicate()
        with suppress(tsafilter.InputError):
            tsafilter.Run(tmp_path)
            assert uninterrupted.items() <= contents(tmp_path).items()
    assert command(*ARGUMENTS, tmp_path, "--jobs", 1)[0] == 0
    assert contents(tmp_path) == uninterrupted


@pytest.mark.parametrize("ending", ["kill", "ctrl-c"])
def test_a_stopped_run_resumes_from_its_finished_regions(command, tmp_path, uninterrupted, ending):
    wait_for_regions(process := started(tmp_path, jobs=2), tmp_path, 1)
    workers = psutil.Process(process.pid).children(recursive=True)
    process.kill() if ending == "kill" else os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=30)[1] and process.returncode != 0
    wait_for(lambda: all(map(is_gone, workers)), 30)
    with pytest.raises(tsafilter.InputError, match="unfinished"):
        tsafilter.Run(tmp_path)

    status, _, said = command(*ARGUMENTS, tmp_path, "--jobs", 1)
    assert status == 0 and "Resuming" in said
    assert contents(tmp_path) == uninterrupted


def test_a_full_disk_harms_nothing_and_only_changed_regions_are_fitted_again(
    simulated, small, tmp_path, monkeypatch
):
    counts, fitted, fit_one = simulated.hospital.query("date < '2020-05-10'"), [], run_and_update.fit_one

    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def interrupted(data, **changes):
        fitted.clear()
        with pytest.raises(OSError, match="No space"):
            tsafilter.run(data, out=tmp_path, **small | changes)
        return fitted

    earlier = contents(tsafilter.run(counts, out=tmp_path, seed=9, **small).folder)
    monkeypatch.setattr(
        run_and_update,
        "fit_one",
        lambda task, *rest: fitted.append(task.data.region.code) or fit_one(task, *rest),
    )
    monkeypatch.setattr(run_and_update, "write_json", full_disk)
    assert interrupted(counts) == ["K", "O"]
    assert interrupted(counts) == []
    assert interrupted(
        counts.assign(beds_available=counts["beds_available"] + (counts["region"] == "O"))
    ) == ["O"]
    # Its counts are also what K learns from.
    assert interrupted(counts.assign(census=counts["census"] + (counts["region"] == "O"))) == ["K", "O"]
    assert interrupted(counts, horizon=7) == ["K", "O"]
    assert earlier.items() <= contents(tmp_path).items()


def replace_results(folder, text):
    with staged(folder, "run.json", ["a.csv", "b.csv"]) as scratch:
        for name in ("run.json", "a.csv", "b.csv"):
            (scratch / name).write_text(text)


@pytest.mark.parametrize("renames", range(1, 10))
def test_a_kill_while_files_change_places_never_leaves_a_mix_that_looks_whole(tmp_path, monkeypatch, renames):
    replace_results(tmp_path, "old")
    rename, count, at_the_kill = Path.rename, itertools.count(1), {}

    def watched(source, target):
        if next(count) == renames:
            at_the_kill.update(contents(tmp_path))
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", watched)
    replace_results(tmp_path, "new")
    killed = tmp_path / "killed"
    for path, content in (at_the_kill or contents(tmp_path)).items():
        (killed / path).parent.mkdir(parents=True, exist_ok=True)
        (killed / path).write_bytes(content)

    def shown():
        return sorted(path.read_text() for path in killed.glob("[!.]*"))

    assert not (killed / "run.json").exists() or shown() in (["old"] * 3, ["new"] * 3)
    with pytest.raises(KeyboardInterrupt), staged(killed, "run.json", ["a.csv", "b.csv"]):
        raise KeyboardInterrupt
    assert shown() == ["old" if renames == 1 else "new"] * 3


def test_a_second_run_at_one_folder_is_refused(tmp_path):
    with staged(tmp_path, "run.json", []) as scratch:
        (scratch / "run.json").write_text("first")
        with pytest.raises(tsafilter.InputError, match="Another command is writing"):
            tsafilter.run(out=tmp_path)
    assert contents(tmp_path) == {Path("run.json"): b"first"}
