"""The pathogens, and the words by which a heading, label or file's name speaks of them."""

from __future__ import annotations

import re
from functools import lru_cache

from tsafilter.pathogens import SHIPPED

PATHOGENS = {code: pathogen.name for code, pathogen in SHIPPED.items()}
_WORDS = re.compile("|".join(f"(?P<{code}>{each.spelling})" for code, each in SHIPPED.items()), re.IGNORECASE)


def named_in(text: str) -> set[str]:
    return {str(found.lastgroup) for found in _WORDS.finditer(_spaced(text))}


def without_pathogen(text: str) -> str:
    return _WORDS.sub(" ", _spaced(text))


@lru_cache(maxsize=2**14)
def _spaced(text: str) -> str:
    return re.sub("(?<=[a-z])(?=[A-Z])", " ", text[:300])
