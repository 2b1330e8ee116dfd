"""index.html: the way to the newest briefing and the earlier ones, and the track record."""

import pandas as pd

from tsafilter.archive import track_record
from tsafilter.archive.weeks import Week
from tsafilter.charts import templating, wording
from tsafilter.forecast.weekly import HORIZONS

FILE, LOG = "index.html", "log.txt"
MARK = '<meta name="generator" content="tsafilter weekly">'
"""Tells this page from a user's own of the same name."""
_DAYS_CURRENT = 11
"""A briefing as of a Saturday is made on the Wednesday after, and replaced a week later."""
_TEMPLATES = templating.read_templates(__file__)


def index_page(weeks: list[Week], damaged: list[str], scores: pd.DataFrame) -> str:
    """`damaged`: the folders whose week.json cannot be read."""
    newest = weeks[-1]
    viruses = {each.code: each.name for week in reversed(weeks) for each in week.record.viruses}
    template = templating.environment(_TEMPLATES).get_template(FILE)
    return template.render(
        wording=wording,
        mark=MARK,
        newest=newest,
        weeks=weeks[::-1],
        damaged=damaged,
        viruses=viruses,
        lines=list(track_record.lines(scores, newest.record.viruses)),
        made_late=sum(week.record.made.date() > week.reference_date.date() for week in weeks[:-1]),
        first_scored=scores["as_of"].min(),
        several_regions=scores["location"].nunique() > 1,
        horizons=[horizon for horizon in HORIZONS if horizon >= 0],
        days_current=_DAYS_CURRENT,
        log=LOG,
        scores_file=track_record.FILE,
    )
