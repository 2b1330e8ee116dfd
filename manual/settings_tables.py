"""Markdown tables of a settings file's keys, from its pydantic model and the docstrings under its fields."""

import ast
import inspect
import json
import re
import textwrap
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import get_args, get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from tsafilter.paper_models.settings import PaperModel
from tsafilter.runs.settings import Config, Effort
from tsafilter.scenario_sets.calibration import CalibrationConfig

# These tables are plain dicts, laid over defaults that an option chooses.
OVERLAYS = {(Config, "effort"): Effort, (CalibrationConfig, "model"): PaperModel}

Places = dict[type[BaseModel], list[str]]
"""For each kind of table, the headings under which it stands."""

_KINDS = {"integer": "whole number", "string": "text", "array": "list", "object": "table", "null": ""}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


@cache
def _docstrings(model: type) -> dict[str, str]:
    body = ast.parse(textwrap.dedent(inspect.getsource(model))).body[0].body
    return {
        field.target.id: after.value.value
        for field, after in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
    }


def _tables_in(annotation, path: str) -> Iterator[tuple[type[BaseModel], str]]:
    """Each model within a field's type, and how TOML heads it."""
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation, path
    inner = {tuple: f"[{path}]", dict: f"{path}.NAME"}.get(get_origin(annotation), path)
    for argument in get_args(annotation):
        yield from _tables_in(argument, inner)


def _table_of(model: type[BaseModel], name: str, above: str = "") -> tuple[type[BaseModel], str] | None:
    annotation = OVERLAYS.get((model, name), model.model_fields[name].annotation)
    return next(_tables_in(annotation, f"{above.strip('[]')}.{name}".lstrip(".")), None)


def tables(model: type[BaseModel], path: str = "") -> Iterator[tuple[type[BaseModel], str]]:
    """The model, then every table within it."""
    yield model, path
    for name in model.model_fields:
        if inner := _table_of(model, name, path):
            yield from tables(*inner)


def description(model: type[BaseModel], name: str) -> str:
    """Empty if nothing explains the key."""
    owner = next(base for base in model.__mro__ if name in inspect.get_annotations(base))
    return " ".join((model.model_fields[name].description or _docstrings(owner).get(name, "")).split())


def undescribed(root: type[BaseModel]) -> list[str]:
    """A key that heads a table may leave the explaining to that table's docstring."""
    return [
        f"{model.__name__}.{name}"
        for model in dict(tables(root))
        for name in model.model_fields
        if not description(model, name) and not ((inner := _table_of(model, name)) and inner[0].__doc__)
    ]


def _values(schema: dict) -> str:
    if "anyOf" in schema:
        return " or ".join(filter(None, map(_values, schema["anyOf"])))
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{_toml(value)}`" for value in schema.get("enum", [schema.get("const")]))
    if "enum" in schema.get("items", {}):
        return f"list of {_values(schema['items'])}"
    kind = schema.get("format") or _KINDS.get(schema.get("type"), schema.get("type", ""))
    bounds = ", ".join(f"{sign}&nbsp;{schema[key]:,}" for key, sign in _BOUNDS.items() if key in schema)
    return f"{kind} {bounds}".strip()


def _toml(value) -> str:
    if isinstance(value, dict):
        pairs = (f"{key} = {_toml(each)}" for key, each in value.items() if each is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return value
    return f"{value:.6g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _plain(value):
    """Of a table, only what differs from its keys' own defaults."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_defaults=True)
    return [_plain(each) for each in value] if isinstance(value, tuple) else to_jsonable_python(value)


def _default(field) -> str:
    if field.is_required():
        return "required"
    value = _plain(field.get_default(call_default_factory=True))
    return "" if value in (None, [], {}) else f"`{_toml(value)}`"


def _summary(model: type) -> str:
    return " ".join((model.__doc__ or "").partition("\n\n")[0].split())


def _anchor(paths: list[str]) -> str:
    return paths[0].strip("[]").replace(".", "-") or "top-level"


def _rows(model: type[BaseModel], places: Places) -> Iterator[list[str]]:
    schemas = model.model_json_schema()["properties"]
    for name, field in model.model_fields.items():
        meaning, values = description(model, name), _values(schemas[name])
        if inner := _table_of(model, name):
            values = f"[{'tables' if inner[1] != name else 'table'}](#{_anchor(places[inner[0]])})"
            meaning = meaning or re.split(r"(?<=\.) ", _summary(inner[0]))[0]
        yield [f"`{name}`", values, _default(field), meaning]


def _section(model: type[BaseModel], places: Places) -> str:
    paths = places[model]
    headed = [f"`[{path}]`" for path in paths]
    title = (
        "Top-level keys" if paths == [""] else ", ".join(headed[:2]) + (" and the like" if paths[2:] else "")
    )
    rows = [["Key", "Values", "Default", "Meaning"], ["---"] * 4, *_rows(model, places)]
    if model in OVERLAYS.values():
        rows = [[key, values, meaning] for key, values, _, meaning in rows]
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return f"## {title} {{#{_anchor(paths)}}}\n\n{_summary(model)}\n\n{table}\n"


def settings_tables(root: type[BaseModel]) -> str:
    """A section for each kind of table, however many keys take it."""
    places: Places = {}
    for model, path in tables(root):
        places.setdefault(model, []).append(path)
    return "\n".join(_section(model, places) for model in places)
