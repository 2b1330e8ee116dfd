"""Settings from a file or a dict, laid over what a scenario set knows."""

from pathlib import Path
from typing import Any, TypeVar

from tsafilter.inputs import Region, validated
from tsafilter.inputs.toml import ConfigSource, read_config
from tsafilter.paper_models.schedule_files import with_shares
from tsafilter.policy.settings import Conditions, PolicyConfig
from tsafilter.policy.stage_files import changes_only, read_stages
from tsafilter.schema import overlay

Some = TypeVar("Some", bound=Conditions)


def policy_config(
    source: ConfigSource,
    defaults: dict[str, Any],
    options: dict[str, Any],
    region: Region | str | None = None,
) -> PolicyConfig:
    """Options override the region's table in the file, that the rest of the file, and that the defaults."""
    content, folder, name = read_config(source)
    if "stages" in content:
        defaults = {key: value for key, value in defaults.items() if key != "current_stage"}
    content = overlay(defaults, content)
    local = validated(content, PolicyConfig, name).regions.get(getattr(region, "code", str(region)))
    content |= local.model_dump(exclude_none=True) if local else {}
    given = {key: value for key, value in options.items() if value is not None}
    config = validated(overlay(content, given), PolicyConfig, "options")

    def loaded(conditions: Some) -> Some:
        if not conditions.variants:
            return conditions
        return conditions.model_copy(update={"variants": with_shares(conditions.variants, folder)})

    stresses = config.stresses and tuple(map(loaded, config.stresses))
    history = changes_only(config.history)
    if isinstance(path := config.stage_history, Path):
        history = read_stages(path if "stage_history" in given else folder / path, config.names, region)
    read = {"conditions": loaded(config.conditions), "stresses": stresses, "stage_history": history or None}
    return config.model_copy(update=read)
