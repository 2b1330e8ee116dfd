import os
import shlex
import shutil
import subprocess
import sys
import zipfile

import pytest

import tsafilter
from tests.documents import ROOT
from tsafilter.report import write_report


def test_a_read_only_wheel_runs_the_example_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    # A file where a cache folder would go stops even the superuser from writing.
    for package in site.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    (home := tmp_path / "home").touch()
    environment = {"PYTHONPATH": str(site), "HOME": str(home), "PATH": os.defpath}
    # With no cache, everything is compiled again, and optimising it would cost more than this short run.
    environment |= {"NUMBA_OPT": "0"}
    script = "import sys, tsafilter.cli as cli; print(cli.__file__); cli.main()"
    arguments = shlex.split("run --regions O --as-of 2020-05-05 --effort quick --jobs 1 --out out")
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(site)) and "SIMULATED" in (tmp_path / "out/report.html").read_text()


def test_help_imports_nothing_heavy():
    script = "import sys, tsafilter.cli; print({'numpy', 'pandas', 'numba', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@pytest.mark.parametrize("name", tsafilter.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(tsafilter, name) and name in (ROOT / "docs/python.md").read_text(encoding="utf-8")


def test_a_stored_run_of_format_1_still_opens_and_carries_on(tmp_path):
    saved = tsafilter.Run(shutil.copytree(ROOT / "tests/stored/run_format_1", tmp_path / "run"))
    assert saved.summary["region"].tolist() == ["K", "all"] and saved.record["format_version"] == 1
    rt = saved.to_arviz("K")["posterior"]["rt"].isel(date=-1).median()
    assert float(rt) == pytest.approx(saved.summary["rt"][0], abs=1e-3)
    assert len(saved.estimates) == 2 * 7 * 30 and len(saved.forecast) == 2 * 3 * 6 * 23
    write_report(saved)
    assert tsafilter.loglik(saved, "K", replicates=2, jobs=1)["loglik"][0] == pytest.approx(
        saved.summary["loglik"][0], abs=5
    )
    assert len(tsafilter.export(saved, region="K"))
    assert not tsafilter.update(saved, tsafilter.simulate(regions="K", days=37).hospital, jobs=1).failed
