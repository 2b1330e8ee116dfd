"""A run for each of several viruses, and one page over them."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from tsafilter.inputs.pathogen_files import load_pathogen
from tsafilter.inputs.surveillance.files import Sources
from tsafilter.pathogens import SHIPPED
from tsafilter.runs.run_and_update import run, update
from tsafilter.runs.stages.read import is_example
from tsafilter.store.folder import PathLike
from tsafilter.store.overview import require_room
from tsafilter.store.run import Run


def _each(codes: Sequence[str], out: PathLike, make: Callable[[str, Path], Run]) -> dict[str, Run]:
    from tsafilter.report import write_overview

    require_room(Path(out))
    runs = {code: make(code, Path(out) / code) for code in codes}
    write_overview(list(runs.values()), Path(out))
    return runs


def _shared(data: Any, codes: Iterable[str]) -> Any:
    return data if is_example(data) else Sources(data, SHIPPED.keys() & codes)


def run_pathogens(
    data: Any, pathogens: str | Sequence[str], *, out: PathLike, **options: Any
) -> dict[str, Run]:
    """`run` for each virus, in a folder of its name within `out`, and an overview in `out`/report.html.

    Args:
        data: As for `run`.
        pathogens: Such as "covid,flu,rsv".
        out: The folder.
        **options: Of `run`.

    Returns:
        The runs, by pathogen.

    Examples:
        >>> list(tsafilter.run_pathogens("counts.csv", "flu", regions="O", effort="quick", out="viruses"))
        ['flu']
    """
    names = (
        [name for name in pathogens.split(",") if name.strip()] if isinstance(pathogens, str) else pathogens
    )
    given = {load_pathogen(name).code: name for name in names or [""]}
    data = _shared(data, given)
    return _each(
        list(given), out, lambda code, folder: run(data, pathogen=given[code], out=folder, **options)
    )


def update_pathogens(previous: Sequence[Run], data: Any, *, out: PathLike, **options: Any) -> dict[str, Run]:
    """`update` for each run of an overview, in a folder of the same name within `out`."""
    earlier = {each.folder.name: each for each in previous}
    data = _shared(data, (each.pathogen["code"] for each in previous if each.pathogen))
    return _each(list(earlier), out, lambda name, folder: update(earlier[name], data, out=folder, **options))
