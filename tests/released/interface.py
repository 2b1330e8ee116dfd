"""The package's interface as plain data. `python -m tests.released.interface` prints it, for a release."""

import dataclasses
import inspect
import json
import typing
from enum import Enum
from importlib import import_module

import typer
from pydantic import BaseModel

MODULES = ("", ".engine", ".inference", ".inputs", ".policy", ".pypfilt", ".reopening", ".report")
PLAIN = (bool, int, float, str, type(None))


def plain(value):
    value = value.value if isinstance(value, Enum) else value
    return value if isinstance(value, PLAIN) else "..."


def arguments(function):
    return [
        [each.name, each.kind.name, "required" if each.default is each.empty else plain(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("tsafilter")]
    names = {name for base in own for name in vars(base) if not name.startswith(("_", "model_"))}
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    methods = {name: getattr(kind, name, None) for name in sorted(names - set(fields))}
    return dict.fromkeys([*fields, *getattr(kind, "model_fields", [])]) | {
        name: arguments(method) if callable(method) else None for name, method in methods.items()
    }


def names():
    """By dotted name, its arguments, or None for a value."""
    found = {}
    for module in (import_module(f"tsafilter{suffix}") for suffix in MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            is_class = inspect.isclass(thing) and typing.get_origin(thing) is None
            has_arguments = inspect.isfunction(thing) or (is_class and not issubclass(thing, Exception))
            found[path] = arguments(thing) if has_arguments else None
            if is_class:
                found |= {f"{path}.{member}": given for member, given in members(thing).items()}
    return found


def choices(annotation):
    is_enum = inspect.isclass(annotation) and issubclass(annotation, Enum)
    return [choice.value for choice in annotation] if is_enum else []


def commands(command=None, path="tsafilter"):
    """By command, its flags and positional arguments: whether each is required, its default, its choices."""
    from tsafilter.cli import app

    command = command or typer.main.get_command(app)
    hints = typing.get_type_hints(inspect.unwrap(command.callback)) if command.callback else {}
    positions = iter(range(len(command.params)))
    found = {
        path: {
            flag if flag.startswith("-") else f"argument {next(positions)}": [
                option.required,
                plain(option.default),
                choices(hints.get(option.name)),
            ]
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
        }
    }
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


def models_in(annotation):
    if inspect.isclass(annotation) and typing.get_origin(annotation) is None:
        return [annotation] if issubclass(annotation, BaseModel) else []
    return [model for inner in typing.get_args(annotation) for model in models_in(inner)]


def keys(model, path):
    for name, field in model.model_fields.items():
        yield (key := f"{path}.{field.alias or name}")
        for inner in models_in(field.annotation):
            yield from keys(inner, key)


def config_keys():
    from tsafilter.inputs import Region
    from tsafilter.inputs.places.high_risk import Prevalences
    from tsafilter.paper_models.settings import PaperModel
    from tsafilter.policy.settings import PolicyConfig
    from tsafilter.pypfilt import _ModelTable
    from tsafilter.reopening.settings import Config as Reopening
    from tsafilter.runs.settings import Config, Effort
    from tsafilter.scenario_sets.calibration import CalibrationConfig

    files = {"run": Config, "run.effort": Effort, "region": Region}
    files |= {
        "policy": PolicyConfig,
        "calibrate": CalibrationConfig,
        "papers": PaperModel,
        "reopen": Reopening,
    }
    files |= {"prevalence": Prevalences, "pypfilt": _ModelTable}
    return sorted({key for name, model in files.items() for key in keys(model, name)})


if __name__ == "__main__":
    parts = {"names": names(), "commands": commands(), "config_keys": dict.fromkeys(config_keys())}
    tables = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        + "\n }"
        for part, rows in parts.items()
    )
    print("{\n" + ",\n".join(tables) + "\n}")
