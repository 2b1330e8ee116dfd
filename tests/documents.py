"""Code blocks of the manual, so that tests run them as printed."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def blocks(page, language, heading=None):
    text = (ROOT / page).read_text(encoding="utf-8")
    if heading:
        text = text.split(f"## {heading}")[1].split("\n## ")[0]
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
