"""policy.html, in the weekly report's style."""

from functools import cache

import jinja2
import pandas as pd

from tsafilter.charts import chart, svg, templating, wording
from tsafilter.policy.evaluation.assessment import Assessment, Detail
from tsafilter.policy.evaluation.assumptions import BEDS
from tsafilter.policy.page import charts, sentences

_TEMPLATES = templating.read_templates(__file__)


@cache
def _template() -> jinja2.Template:
    environment = templating.environment(_TEMPLATES)
    environment.globals |= {"chart": chart, "svg": svg, "wording": wording, "percent": sentences.percent}
    return environment.get_template("policy.html")


def page(assessment: Assessment, detail: Detail) -> str:
    problem, record = detail.problem, assessment.record
    figures = charts.Charts(assessment, detail)
    stage_keys = [
        chart.Key(name, (chart.Style("area", colour, opacity=0.85),))
        for name, colour in zip(problem.config.names, figures.colours, strict=True)
    ]
    return _template().render(
        result=assessment,
        record=record,
        shown=sentences.halves(record)[0],
        config=problem.config,
        place=problem.source.about.name if problem.source else "Your model",
        as_of=pd.Timestamp(record["as_of"]),
        last=problem.dates[-1],
        beds=BEDS,
        figures=figures,
        stage_keys=stage_keys,
        path_keys=charts.PATH_KEYS,
        policy_keys=charts.policy_keys(detail),
        indicators=charts.INDICATORS,
        statements=sentences.statements(record),
        infeasibility=sentences.infeasibility(record),
    )
