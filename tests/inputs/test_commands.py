"""`tsafilter data` and `tsafilter region`, as a user runs them."""

import pandas as pd
import pytest

from tests.inputs.forms import series_text
from tsafilter.inputs import load_region


def test_data_prints_the_table_and_the_findings_apart(command, save, read):
    path = save("Date;TSA;Census\n7/13/2020;o;1.012\n7/14/2020;o;--\n7/15/2020;o;950,4\n")
    status, table, findings = command("data", path)
    assert status == 0
    assert table.splitlines()[1:] == ["2020-07-13,O,1012,,,,,,,,1", "2020-07-15,O,950,,,,,,,,1"]
    assert "census  2020-07-13 to 2020-07-15  2 values, from 950 to 1012" in findings
    assert "'950,4' is rounded to 950" in findings
    pd.testing.assert_frame_equal(read(table, "printed.csv").table, read(path.read_text()).table)


def test_data_takes_a_config_mobility_and_vintages(command, save):
    config = save('[columns]\n"In beds" = "census"\n', "config.toml")
    path = save("as_of,date,In beds\n2020-07-14,2020-07-13,4\n2020-07-15,2020-07-13,5\n")
    arguments = ["data", path, "--regions", "O", "--config", config]
    assert len(command(*arguments, "--vintages")[1].splitlines()) == 3
    assert "2020-07-13,O,4," in command(*arguments, "--as-of", "2020-07-14")[1]
    assert command("data", save(series_text("parks", [-1.5])), "--as-mobility")[1].endswith(
        "2020-07-13,O,-1.5\n"
    )


def test_bad_input_is_one_line_and_status_2(command, save):
    status, table, message = command("data", save(series_text("census", [-4])))
    assert (status, table) == (2, "")
    assert message.startswith("error: counts.csv, row 2, column 'census': '-4' is negative.")
    assert message.count("\n") == 1


def test_region_lists_every_shipped_code(command):
    lines = command("region")[1].splitlines()
    assert len(lines) == 1 + 26 + 52 + 61 + 8
    assert lines[23].split() == ["TX", "Texas", "28,995,881", "254"]


def test_region_build_does_not_replace_a_file_unasked(command, save):
    path = save("mine", "mine.toml")
    arguments = ["region", "build", "--like", "O", "--icu-beds", 300, "--out", path]
    assert command(*arguments)[0] == 2
    assert path.read_text() == "mine"
    assert command(*arguments, "--force")[0] == 0
    assert load_region(path) == load_region("O").model_copy(update={"icu_beds": 300})


@pytest.mark.parametrize(
    ("code", "printed"), [("=1+1", "'=1+1"), ("<b>", "<b>"), ("../x", "../x"), ("NA", "NA")]
)
def test_an_odd_code_stays_text_and_reads_back(command, save, tmp_path, code, printed):
    path = tmp_path / "odd.toml"
    command("region", "build", "--like", "O", "--code", code, "--out", path)
    table = command("data", save(series_text("census", [4], code)), "--regions", path)[1]
    assert table.splitlines()[1].startswith(f"2020-07-13,{printed},4,")
    assert command("data", save(table), "--regions", path)[1] == table


def test_odd_codes_stay_text_in_a_run_and_inside_its_folder(command, save, tmp_path):
    codes = ["=1+1", "<b>odd", "../../x"]
    paths = [tmp_path / f"{number}.toml" for number in range(3)]
    for code, path in zip(codes, paths, strict=True):
        command("region", "build", "--like", "O", "--code", code, "--name", code, "--out", path)
    data = save("".join(series_text("census", [50, 52, 49, 55] * 3, code) for code in codes))
    config = save("[effort]\nstarts = 1\niterations = 1\nparticles = 256\ndraws = 20\n", "small.toml")
    before, out = set(tmp_path.iterdir()), tmp_path / "out"
    options = ["--regions", ",".join(map(str, paths)), "--config", config, "--effort", "quick", "--jobs", 1]
    assert command("run", data, *options, "--out", out)[0] == 0
    assert set(tmp_path.iterdir()) == before | {out}
    assert len(list((out / "posterior").glob("*.nc"))) >= 3
    summary = pd.read_csv(out / "summary.csv")
    assert {"'=1+1", *codes[1:]} <= set(summary["region"]) & set(summary["name"])
    page = (out / "report.html").read_text()
    assert "&lt;b&gt;odd" in page and "<b>odd" not in page
