"""Settings from a file or a dict, laid over what a scenario set knows."""

from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict

from tsafilter.inputs import read_toml, validated
from tsafilter.paper_models.schedule_files import with_shares
from tsafilter.policy.settings import Conditions, ConfigSource, PolicyConfig
from tsafilter.schema import overlay

Some = TypeVar("Some", bound=Conditions)


class _Anything(BaseModel):
    model_config = ConfigDict(extra="allow")


def read_config(source: ConfigSource) -> tuple[dict[str, Any], Path, str]:
    """Its content, the folder to which its paths are relative, and its name for errors."""
    if source is None or isinstance(source, dict):
        return source or {}, Path(), "config"
    return read_toml(source, _Anything).model_dump(), Path(source).parent, Path(source).name


def policy_config(source: ConfigSource, defaults: dict[str, Any], options: dict[str, Any]) -> PolicyConfig:
    """Options override the file, which overrides the defaults."""
    content, folder, name = read_config(source)
    if "stages" in content:
        defaults = {key: value for key, value in defaults.items() if key != "current_stage"}
    content = overlay(defaults, content)
    validated(content, PolicyConfig, name)
    given = {key: value for key, value in options.items() if value is not None}
    config = validated(overlay(content, given), PolicyConfig, "options")

    def loaded(conditions: Some) -> Some:
        if not conditions.variants:
            return conditions
        return conditions.model_copy(update={"variants": with_shares(conditions.variants, folder)})

    stresses = config.stresses and tuple(map(loaded, config.stresses))
    return config.model_copy(update={"conditions": loaded(config.conditions), "stresses": stresses})
