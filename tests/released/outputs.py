"""What the files in a folder are made of. `python -m tests.released.outputs FOLDER` prints it."""

import json
import sys
import tomllib
from pathlib import Path

import pandas as pd
import xarray as xr

LABELS = {
    *("quantity", "target", "output_type", "model", "resource"),
    *("policy", "scenario", "measure", "group", "parameter"),
}
"""Columns whose words a program selects rows by, so that they are as good as columns."""

_RELEASES = sorted(Path(__file__).parent.glob("outputs_*.json"))
"""Each holds what its release added to the earlier ones."""


def _columns(path):
    """With their places, since new columns may only follow the old ones."""
    table = pd.read_csv(path)
    yield from (f"{place}:{name}" for place, name in enumerate(table, 1))
    for name in sorted(LABELS.intersection(table.select_dtypes(exclude="number"))):
        yield from (f"{name}={label}" for label in table[name].unique())


def _keys(value, path=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}{key}"
            yield from _keys(inner, f"{path}{key}.")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{path[:-1]}[].")


def _variables(path):
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        for group in tree.subtree:
            place = group.path.rstrip("/")
            yield from (f"{place}/{name}({','.join(each.dims)})" for name, each in group.variables.items())
            yield from (f"{place}/@{name}" for name in group.attrs)
        yield from _keys(json.loads(tree.attrs.get("about", "{}")), "/@about.")


_READERS = {
    ".csv": _columns,
    ".nc": _variables,
    ".json": lambda path: _keys(json.loads(path.read_text(encoding="utf-8"))),
    ".toml": lambda path: _keys(tomllib.loads(path.read_text(encoding="utf-8"))),
}


def parts(path):
    """A file's columns, keys or variables; none for a page or a picture."""
    return list(dict.fromkeys(_READERS.get(path.suffix, lambda path: [])(path)))


def layout(folder):
    files = sorted(filter(Path.is_file, folder.rglob("*")))
    return {path.relative_to(folder).as_posix(): parts(path) for path in files}


def lost(task, folder):
    """By file, what the releases wrote for this task and the folder lacks."""
    written, found = {}, {}
    for path in _RELEASES:
        for name, added in json.loads(path.read_text(encoding="utf-8")).get(task, {}).items():
            written[name] = written.get(name, []) + added
    assert written, task
    for name, released in written.items():
        if not (folder / name).is_file():
            found[name] = "the whole file"
        elif released and (missing := set(released).difference(parts(folder / name))):
            found[name] = sorted(missing)
    return found


if __name__ == "__main__":
    print(json.dumps(layout(Path(sys.argv[1])), indent=1))
