"""Each command that is to be killed is a fork of this process, which has already imported and compiled."""

import itertools
import os
import shutil
import signal
from pathlib import Path

import pytest

import tsafilter
from tests.archive.conftest import COUNTS, contents
from tests.archive.test_weeks import broken_links, index
from tsafilter.archive import command
from tsafilter.archive.publishing import Archive

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]


def killed(work, places, after=0):
    """Whether `work` was killed, on reaching any of `places` (owner, name) once more than `after` times."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL)
        return bool(status)
    calls = itertools.count()

    def fatal(original):
        def call(*arguments, **keywords):
            if next(calls) == after:
                os.kill(os.getpid(), signal.SIGKILL)
            return original(*arguments, **keywords)

        return call

    try:
        for owner, name in places:
            setattr(owner, name, fatal(getattr(owner, name)))
        work()
        os._exit(0)
    finally:
        os._exit(1)


def briefings(archive):
    return {name: content for name, content in contents(archive).items() if name != "log.txt"}


def test_a_killed_week_leaves_last_weeks_page_and_the_next_command_finishes_it(own, tmp_path, monkeypatch):
    before, page = briefings(own), index(own)
    for place in (
        (tsafilter.runs.run_and_update, "save_results"),
        (Archive, "publish"),
        (Archive, "_move_in"),
    ):
        assert killed(lambda: tsafilter.weekly(own, COUNTS), [place])
        assert briefings(own) == before
    waiting = shutil.copytree(own, tmp_path / "waiting")
    monkeypatch.setattr(command, "execute", None)  # Nothing is left to fit.
    assert tsafilter.weekly(own, COUNTS).new and "2025-01-18/report.html" in index(own)
    assert not tsafilter.weekly(own, COUNTS).new

    # Then at every renaming and every removal of a folder, each time onward from where the last kill left it.
    steps, kills = [(Path, "rename"), (Path, "replace"), (shutil, "rmtree")], 0
    while killed(lambda: Archive(waiting).complete(1), steps, after=kills):
        kills += 1
        assert index(waiting) in (page, index(own)) and not broken_links(waiting)
        assert len(tsafilter.Run(waiting / "2025-01-04").forecast)
    whole = {name: content for name, content in briefings(waiting).items() if ".partial" not in name}
    assert kills > 3 and whole == briefings(own)


def test_a_second_command_is_refused_and_disturbs_nothing(own):
    before = contents(own)
    with Archive(own).in_use(), pytest.raises(tsafilter.InputError, match="Another command is writing"):
        tsafilter.weekly(own, COUNTS)
    assert contents(own) == before
