"""Repeats a paper's study, and fills in the text that lies in the study's folder."""

import re
from pathlib import Path

import jinja2
import pandas as pd
from PIL import Image

from tsafilter.parallel.workers import Workers
from tsafilter.reopening.page.sentences import figure
from tsafilter.studies import arslan, duque, huang, triggers, yang
from validation.pages import REPORTS, WORK, real_data, table, write_page

PAPERS = {"alerts": yang, "lockdown": duque, "variants": arslan, "reopening": huang}


class Comparison:
    """The files of a `tsafilter reproduce`, as text."""

    def __init__(self, folder):
        self.folder = folder
        self.rows = self.read("comparison").set_index("quantity")

    def read(self, name):
        return pd.read_csv(self.folder / f"{name}.csv")

    def ours(self, quantity, form):
        return format(self.rows.loc[quantity, "ours"], form)

    def findings(self):
        found = pd.read_csv(self.folder / "findings.csv", dtype={"published": str, "ours": str})
        found["reproduced"] = found["reproduced"].map({True: "yes", False: "**no**"})
        return table(found.rename(columns=str.capitalize))


def filled(study, folder):
    """The page's title, then its paragraphs and tables."""
    source = Path(study.__file__).with_name("report.md.jinja").read_text(encoding="utf-8")
    template = jinja2.Template(source, trim_blocks=True, undefined=jinja2.StrictUndefined)
    text = template.render(found=Comparison(folder), study=study, table=table, figure=figure)
    title, *blocks = re.split(r"\n{2,}", text.strip())
    return title.removeprefix("# "), *(re.sub(r"\n +", "\n", block) for block in blocks)


def publish(name, folder):
    """The page, and the figures that it shows, at half size."""
    title, *blocks = filled(PAPERS[name], folder)
    for shown in re.findall(rf"\]\({name}_(\w+\.png)\)", "".join(blocks)):
        with Image.open(folder / "figures" / shown) as picture:
            picture.convert("RGB").reduce(2).quantize(dither=Image.Dither.NONE).save(
                REPORTS / f"{name}_{shown}"
            )
    write_page(name, title, *blocks)


def main(name):
    study, out = PAPERS[name], WORK / name
    if study is huang:
        huang.reproduce_reopening(real_data(), out=out, progress=True)
    else:
        triggers.reproduce(study, real_data(), out, 300, 1, Workers(None, shown=True))
    publish(name, out)
