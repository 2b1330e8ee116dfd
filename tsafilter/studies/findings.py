"""Whether a paper's finding is reproduced. Each kind of figure has one rule, the same in every study."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd
from scipy.stats import fisher_exact

TOLERANCE, SIGNIFICANCE, PAPERS_PATHS = 0.1, 0.05, 300
WITHIN = f"within {TOLERANCE:.0%}"
COLUMNS = ("finding", "published", "ours", "rule", "reproduced")


@dataclass
class Findings:
    """`comparison` has `published` and `ours`, by quantity."""

    comparison: pd.DataFrame
    rows: list[tuple[str, str, str, str, bool]] = field(default_factory=list)

    def ours(self, quantity: str) -> float:
        return float(self.comparison["ours"][quantity])

    def published(self, quantity: str) -> float:
        return float(self.comparison["published"][quantity])

    def add(self, words: str, published: str, ours: str, rule: str, reproduced: bool) -> None:
        self.rows.append((words, published, ours, rule, bool(reproduced)))

    def amount(self, words: str, quantity: str) -> None:
        theirs, ours = self.published(quantity), self.ours(quantity)
        near = abs(ours - theirs) <= TOLERANCE * abs(theirs)
        self.add(words, f"{theirs:,.0f}", f"{ours:,.0f}", WITHIN, near)

    def probability(self, words: str, quantity: str, paths: int) -> None:
        """Both are shares of simulated paths, ours of `paths`."""
        theirs, ours = self.published(quantity), self.ours(quantity)
        counts = [
            (round(share * n), n - round(share * n)) for share, n in ((theirs, PAPERS_PATHS), (ours, paths))
        ]
        p = fisher_exact(counts).pvalue
        self.add(words, f"{theirs:.1%}", f"{ours:.1%}", f"Fisher's p ≥ {SIGNIFICANCE}", p >= SIGNIFICANCE)

    def choice(self, words: str, quantities: Sequence[str]) -> None:
        """The point that a search of a grid ends on."""
        theirs, ours = (
            " / ".join(f"{of(name):g}" for name in quantities) for of in (self.published, self.ours)
        )
        self.add(words, theirs, ours, "the same", theirs == ours)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=COLUMNS)
