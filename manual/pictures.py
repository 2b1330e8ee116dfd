"""Runs the commands of docs/first-week.md as printed, and takes its pictures. It needs Chromium on the PATH.

Run: python -m manual.pictures NHSN_FILE NSSP_FILE [--work DIR]
The two saved tables stand in for `tsafilter fetch`, so nothing is downloaded. With none, it takes
the pictures of the pages that are already in --work.
"""

import argparse
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from tsafilter.files import atomic_path

ROOT = Path(__file__).parents[1]
WIDTH, MARGIN = 1280, 18
WEEKS = {"week1": "2024-12-21", "week2": "2024-12-28"}
# For each picture, the page, and the elements at its top and its foot.
PICTURES = {
    "reports/report": ("week1/report.html", "body", "#overview"),
    "docs/pictures/first-screen": ("week1/flu/report.html", "body", "#overview"),
    "docs/pictures/region": ("week1/flu/report.html", "section.region:has(h3:has-text('Austin'))", None),
    "docs/pictures/update": ("week2/flu/report.html", "body", "#overview"),
    # `python -m benchmarks.archive WORK/briefings` makes this page.
    "docs/pictures/archive": ("briefings/index.html", "body", None),
    "docs/pictures/alerts": ("daily/alerts/policy.html", "body", "#stages"),
}


def follow_the_page(work: Path, tables: list[Path]) -> None:
    saved = shlex.join(str(table.resolve()) for table in tables)
    shutil.copytree(ROOT / "data", work / "data", dirs_exist_ok=True)
    text = (ROOT / "docs/first-week.md").read_text(encoding="utf-8")
    for line in re.findall(r"(?m)^tsafilter (?!fetch|weekly).*", text):
        if (out := line.split()[-1]) in WEEKS:
            line += f" --as-of {WEEKS[out]}"
        print(line, flush=True)
        command = f"{shlex.quote(sys.executable)} -m {line.replace(' cdc ', f' {saved} ')}"
        subprocess.run(command, shell=True, cwd=work, check=True)


def photograph(chromium: str, source: Path, top: str, foot: str | None, picture: Path) -> None:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        page = browser.new_page(viewport={"width": WIDTH, "height": 800}, device_scale_factor=1.25)
        page.goto(source.resolve().as_uri())
        first, last = (page.locator(selector).bounding_box() for selector in (top, foot or top))
        height = last["y"] + last["height"] + MARGIN - first["y"]
        shot = page.screenshot(
            full_page=True, clip={"x": 0, "y": first["y"], "width": WIDTH, "height": height}
        )
    with atomic_path(picture) as scratch:
        scratch.write_bytes(shot)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--work", type=Path, default=ROOT / "out/first-week", help="where the commands run")
    parser.add_argument("tables", type=Path, nargs="*", help="saved copies of CDC's tables")
    given = parser.parse_args()
    if (chromium := shutil.which("chromium")) is None:
        parser.error("chromium is not on the PATH. Install it.")
    if given.tables:
        follow_the_page(given.work, given.tables)
    for name, (source, top, foot) in PICTURES.items():
        if (given.work / source).is_file():
            photograph(chromium, given.work / source, top, foot, ROOT / f"{name}.png")
        else:
            print(f"{name}.png is unchanged: there is no {given.work / source}.")


if __name__ == "__main__":
    main()
