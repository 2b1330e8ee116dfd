"""Reading a TOML file into a pydantic model, with errors that name the key."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from tsafilter.errors import InputError
from tsafilter.findings import listed
from tsafilter.inputs.tables import limits
from tsafilter.inputs.tables.text import decode, quoted, read_bytes, suggestion

Model = TypeVar("Model", bound=BaseModel)
ConfigSource = dict[str, Any] | str | os.PathLike[str] | None

_MOST_PROBLEMS = 3


class ConfigPart(dict[str, Any]):
    """A table of a config file that is another command's config. Its paths and errors are the file's."""

    def __init__(self, content: Mapping[str, Any], folder: Path, name: str) -> None:
        super().__init__(content)
        self.folder, self.name = folder, name


def read_toml(path: str | os.PathLike[str], model: type[Model]) -> Model:
    """A TOML file as an instance of a pydantic model, with the errors of `validated`.

    Examples:
        >>> from pathlib import Path
        >>> text = 'code = "x"\\nname = "X"\\npopulation = [1, 2, 3, 4, 5]\\nhigh_risk = [0, 0, 0, 0, 1]'
        >>> _ = Path("x.toml").write_text(text)
        >>> tsafilter.inputs.read_toml("x.toml", tsafilter.Region).population
        (1, 2, 3, 4, 5)
    """
    return validated(_content(Path(path)), model, Path(path).name)


def read_config(source: ConfigSource) -> tuple[dict[str, Any], Path, str]:
    """Its content as yet unchecked, the folder to which its paths are relative, and its name for errors."""
    if isinstance(source, ConfigPart):
        return dict(source), source.folder, source.name
    if source is None or isinstance(source, dict):
        return source or {}, Path(), "config"
    return _content(Path(source)), Path(source).parent, Path(source).name


def _content(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, limits.SETTINGS_BYTES), path.name, shown=True).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid TOML: {error}. {_cure_for_syntax(text)}.") from None


def _cure_for_syntax(text: str) -> str:
    if re.search("=\\s*[“”‘’]", text):
        return "Use straight quotes"
    if re.search(r'= *"[^"\n]*\\', text):
        return "Write paths with / instead of \\"
    return 'Write lines such as size = 1.5 and name = "text"'


def validated(mapping: Mapping[str, Any], model: type[Model], source_name: str) -> Model:
    """An instance of a pydantic model, or an `InputError` that names the key and the cure.

    Args:
        mapping: The keys and values. Unknown keys are refused if the model sets `extra="forbid"`.
        model: The model's class.
        source_name: What an error calls the mapping.

    Examples:
        >>> tsafilter.inputs.validated({"nmae": "X"}, tsafilter.Region, "x.toml")
        Traceback (most recent call last):
        tsafilter.errors.InputError: x.toml: nmae is not a known key. Did you mean 'name'?
    """
    try:
        return model.model_validate(mapping)
    except ValidationError as error:
        problems = error.errors()
        # A misspelt key is also a missing one, and the spelling is the news.
        problems = [problem for problem in problems if problem["type"] == "extra_forbidden"] or problems
        sentences = dict.fromkeys(_sentence(problem, model, mapping) for problem in problems)
        raise InputError(f"{source_name}: {' '.join(list(sentences)[:_MOST_PROBLEMS])}") from None


def _sentence(problem: Mapping[str, Any], model: type[BaseModel], mapping: Mapping[str, Any]) -> str:
    location = problem["loc"]
    place = _place(location, mapping, missing=problem["type"] == "missing")
    if problem["type"] == "extra_forbidden":
        return f"{place} is not a known key.{_cure_for_unknown(location, model)}"
    if problem["type"] == "missing":
        return f"{place} is missing."
    if problem["type"] == "value_error":
        reason = str(problem["ctx"]["error"]).rstrip(".")
        return f"{place}: {reason}." if location else f"{reason}."
    reason = problem["msg"].replace("Input should", "it should").replace("Tuple", "list")
    reason = reason.replace("tuple", "list").replace(" after validation", "")
    return f"{place} is {quoted(problem['input'])}, but {reason[0].lower()}{reason[1:]}."


def _place(location: Sequence[str | int], content: Any, *, missing: bool) -> str:
    """The dotted key, without the names that pydantic inserts for the branches of a union."""
    place = ""
    for depth, step in enumerate(location, start=1):
        in_table = isinstance(content, Mapping) and step in content
        in_list = isinstance(content, list | tuple) and isinstance(step, int) and step < len(content)
        if in_table or in_list or (missing and depth == len(location)):
            place += f" (item {step + 1})" if isinstance(step, int) else f".{step}"
        if in_table or in_list:
            content = content[step]
    return place.removeprefix(".") or "the content"


def _cure_for_unknown(location: Sequence[str | int], root: type[BaseModel]) -> str:
    *parents, unknown = location
    models = [root]
    for step in parents:
        fields = [model.model_fields[str(step)] for model in models if step in model.model_fields]
        models = [inner for field in fields for inner in _models_in(field.annotation)] or models
    valid = [field.alias or name for model in models for name, field in model.model_fields.items()]
    elsewhere = [path for path in _all_keys(root) if path.rpartition(".")[2] == unknown]
    if elsewhere:
        table = elsewhere[0].rpartition(".")[0]
        return f" It belongs under [{table}]." if table else " It belongs above the first [table]."
    return suggestion(str(unknown), valid) or f" The keys here are {listed(valid, most=30)}."


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for argument in get_args(annotation):
        yield from _models_in(argument)
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation


def _all_keys(model: type[BaseModel], above: tuple[type[BaseModel], ...] = ()) -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield name
        for inner in _models_in(field.annotation):
            if inner not in above:
                yield from (f"{name}.{path}" for path in _all_keys(inner, (*above, model)))
