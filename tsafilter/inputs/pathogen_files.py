"""`--pathogen`: one that ships, or a user's own file."""

import os

from tsafilter.errors import InputError
from tsafilter.inputs.toml import read_config, validated
from tsafilter.pathogens import SHIPPED, Names, Pathogen


def load_pathogen(given: str | os.PathLike[str]) -> Pathogen:
    """A file's settings are as yet unchecked. With a shipped one's code, it replaces that one's settings."""
    if not (text := os.fspath(given).strip()).lower().endswith(".toml"):
        return Pathogen.named(text)
    content, _, file = read_config(text)
    names = validated({key: content[key] for key in content.keys() & Names.model_fields.keys()}, Names, file)
    # A copy of a shipped file keeps the keys by which CDC's tables are read. Elsewhere they are errors.
    passed_over = Pathogen.model_fields if names.code in SHIPPED else Names.model_fields
    settings = {key: value for key, value in content.items() if key not in passed_over}
    return Pathogen(**dict(names), file=file, own_settings=settings)


def require_unnamed(found: str | None, name: str) -> None:
    """Counts that name a shipped pathogen must not be passed off as those of another."""
    if found is not None:
        raise InputError(
            f"The data name {SHIPPED[found].name}, but --pathogen is {name}. Give a table of {name} alone, "
            "whose name and headings speak of no other virus."
        )
