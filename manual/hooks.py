"""MkDocs hooks. The site has the repository's layout, so that one link works in both."""

import re
from pathlib import Path
from pkgutil import resolve_name

from mkdocs.structure.files import File, Files

from manual.settings_tables import settings_tables

ROOT = Path(__file__).parents[1]
SOURCES = ("README.md", "data/README.md", "docs/**/*.*", "examples/*.py", "reports/*.*")


def public_modules() -> list[str]:
    paths = [path for path in ROOT.glob("tsafilter/**/*.py") if re.search(b"(?m)^__all__", path.read_bytes())]
    return sorted(
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__") for path in paths
    )


def _api_page(module: str) -> str:
    imported = resolve_name(module)
    summary = re.sub(r"docs/([\w-]+\.md)", r"[\g<0>](\1)", imported.__doc__ or "")
    entries = (f"::: {module}.{name}" for name in sorted(imported.__all__, key=str.casefold))
    return "\n\n".join([f"# `{module}`", summary, *entries])


def _leaves(nav) -> list[str]:
    if isinstance(nav, str):
        return [nav]
    return [leaf for part in (nav.values() if isinstance(nav, dict) else nav) for leaf in _leaves(part)]


def _section(nav: list, title: str) -> list:
    return next(entry[title] for entry in nav if title in entry)


def on_files(files, config):
    own = sorted(path.relative_to(ROOT).as_posix() for pattern in SOURCES for path in ROOT.glob(pattern))
    api = {module: f"docs/api-{module}.md" for module in public_modules()}
    _section(_section(config.nav, "For modellers"), "Python").extend(
        {name: page} for name, page in api.items()
    )
    # A page that the nav does not list yet can still be found.
    for page in own:
        if page.endswith(".md") and page not in _leaves(config.nav):
            _section(config.nav, "Evidence" if page.startswith("reports/") else "For maintainers").append(
                page
            )
    return Files(
        [
            *(file for file in files if file.src_dir != config.docs_dir),
            *(File(path, str(ROOT), config.site_dir, config.use_directory_urls) for path in own),
            *(File.generated(config, page, content=_api_page(module)) for module, page in api.items()),
        ]
    )


def on_page_markdown(markdown, **_):
    return re.sub(
        r"(?m)^::: settings (\S+)$", lambda found: settings_tables(resolve_name(found[1])), markdown
    )
