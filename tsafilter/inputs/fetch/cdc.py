"""CDC's weekly datasets, each download kept as a dated vintage."""

import datetime
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from tsafilter.errors import InputError
from tsafilter.files import atomic_path
from tsafilter.inputs.fetch.socrata import Socrata
from tsafilter.inputs.surveillance.publishers import nhsn, nssp
from tsafilter.inputs.tables import snapshots
from tsafilter.pathogens import SHIPPED
from tsafilter.progress import progress_bar

SITE = "https://data.cdc.gov"


@dataclass(frozen=True)
class Dataset:
    """`week` and `places` identify a row. A run needs `numbers`, and can do without `extras`.

    `supplements` and `labels` are only shown, so nothing is said if they are gone. Labels become numbers.
    """

    name: str
    identifier: str
    week: str
    places: tuple[str, ...]
    numbers: tuple[str, ...]
    extras: tuple[str, ...] = ()
    dispensable: bool = False
    supplements: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()

    @property
    def keys(self) -> tuple[str, ...]:
        return self.week, *self.places


def _api_names(supplements: Mapping[str, Mapping[str, Sequence[str]]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names[0] for own in supplements.values() for names in own.values()))


def _nhsn(name: str, identifier: str, dispensable: bool = False) -> Dataset:
    viruses = [each.nhsn for each in SHIPPED.values() if each.nhsn]
    admissions = tuple(f"totalconf{virus}newadm" for virus in viruses)
    patients = (f"totalconf{virus}{ward}pats" for virus in viruses for ward in ("hosp", "icu"))
    beds = ("numinptbeds", "numinptbedsocc", "numicubeds", "numicubedsocc")
    extras = (*patients, *beds, *(f"{name}perchosprep" for name in admissions))
    places, supplements = ("jurisdiction",), _api_names(nhsn.SUPPLEMENTS)
    return Dataset(name, identifier, "weekendingdate", places, admissions, extras, dispensable, supplements)


DATASETS = (
    _nhsn("nhsn", "ua7e-t2fy"),
    _nhsn("nhsn-preliminary", "mpgq-jmmr", dispensable=True),
    Dataset(
        "nssp",
        "rdmq-nq56",
        "week_end",
        ("geography", "county", "hsa_nci_id", "fips"),
        tuple(f"percent_visits_{each.nssp}" for each in SHIPPED.values() if each.nssp),
        labels=_api_names(nssp.SUPPLEMENTS),
    ),
)


FIRST_RELEASES = _nhsn("nhsn-first", "rhwp-grxi", dispensable=True)
"""Each week as it was first published. It is fetched once: later weeks are in the user's own downloads."""


@dataclass(frozen=True)
class Download:
    """The vintage of one dataset that is now the newest in the folder.

    `new` is False if the download equalled an earlier one, which `path` then names. `absent` lists the
    columns of patients, beds or reporting hospitals that CDC no longer offers.
    """

    dataset: str
    path: Path
    new: bool
    rows: int
    newest_week: datetime.date
    absent: tuple[str, ...]


def fetch(
    out: str | os.PathLike[str],
    *,
    base_url: str = SITE,
    timeout: float = 120,
    progress: bool = False,
) -> list[Download]:
    """Download NHSN's admissions and NSSP's emergency visits, and add them to the vintages in `out`.

    An application token is taken from the environment variable SOCRATA_APP_TOKEN, if it is set. If NHSN's
    preliminary data or first releases cannot be had, they are left out with a warning. Any other failure
    raises `InputError` or `OSError`, and leaves the folder as it was.

    Args:
        out: The folder that keeps the downloads.
        base_url: CDC's site, or a mirror.
        timeout: How many seconds the server may stay silent.
        progress: Whether to show a progress bar.

    Returns:
        A `Download` for each dataset but the first releases, which are no vintage.

    Examples:
        >>> [download.dataset for download in tsafilter.fetch("cdc")]
        ['nhsn', 'nhsn-preliminary', 'nssp']
    """
    downloads = download(
        Path(out), Socrata(base_url, timeout), progress, partial(warnings.warn, stacklevel=3)
    )
    return [each for each in downloads if each.dataset != FIRST_RELEASES.name]


def download(folder: Path, site: Socrata, progress: bool, warn: Callable[[str], None]) -> list[Download]:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder} is a file. Name a folder.")
    tables, problems = {}, []
    for dataset in (
        DATASETS if snapshots.snapshots(folder, FIRST_RELEASES.name) else (*DATASETS, FIRST_RELEASES)
    ):
        try:
            columns = _offered(site, dataset)
            with progress_bar(f"Downloading {dataset.name}", 1, progress) as update:
                text = site.table(dataset.identifier, columns, partial(update, 0))
            tables[dataset] = _typed(text, dataset, site.address(dataset.identifier))
        except InputError as error:
            if not dataset.dispensable:
                raise
            problems.append(f"{dataset.name} is left out. {error}")
    downloads = _keep(tables, folder, datetime.date.today())
    for dataset in tables:
        try:
            snapshots.compact(folder, dataset.name, dataset.keys, progress)
        except (InputError, OSError) as error:
            problems.append(f"The earlier downloads of {dataset.name} stay at their full size. {error}")
    for problem in problems:
        warn(problem)
    return downloads


def _offered(site: Socrata, dataset: Dataset) -> list[str]:
    offered, needed = site.columns(dataset.identifier), (*dataset.keys, *dataset.numbers)
    if lacking := [name for name in needed if name not in offered]:
        raise InputError(
            f"{site.address(dataset.identifier)} has no column {', '.join(lacking)}: CDC has changed the "
            "dataset. Upgrade tsafilter, or download the table yourself and name its columns in --config."
        )
    wanted = (*dataset.extras, *dataset.supplements, *dataset.labels)
    return [*needed, *(name for name in wanted if name in offered)]


def _typed(text: pd.DataFrame, dataset: Dataset, address: str) -> pd.DataFrame:
    """Sorted by content, because CDC renumbers the rows whenever it replaces a dataset."""
    table = text.copy()
    for name in text.columns.intersection(dataset.labels):
        table[name] = text[name].astype("string").str.lower().map(nssp.LABELS).astype(float)
    for name in text.columns.difference([*dataset.places, *dataset.labels]):
        if name == dataset.week:
            table[name] = pd.to_datetime(text[name].str[:10], format="%Y-%m-%d", errors="coerce")
            kind, wrong = "a date", table[name].isna()
        else:
            table[name] = pd.to_numeric(text[name], errors="coerce").astype(float)
            kind, wrong = "a number", table[name].isna() & text[name].notna()
        if wrong.any():
            raise InputError(
                f"{address}: the column {name} holds {text[name][wrong].fillna('').iloc[0][:40]!r}, which is "
                f"not {kind}. CDC has changed the dataset: try again later, or upgrade tsafilter."
            )
    if blank := [name for name in dataset.numbers if table[name].isna().all()]:
        raise InputError(
            f"{address}: the column {blank[0]} is blank throughout. Try again later, or upgrade tsafilter."
        )
    table = table.sort_values(list(table.columns), ignore_index=True)
    return table.assign(**{dataset.week: table[dataset.week].dt.date})


def _same_as(table: pd.DataFrame, path: Path) -> bool:
    try:
        kept = pd.read_parquet(path).drop(columns="as_of")
        return list(kept) == list(table) and bool(kept.astype(table.dtypes.to_dict()).equals(table))
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _keep(tables: dict[Dataset, pd.DataFrame], folder: Path, today: datetime.date) -> list[Download]:
    import pyarrow as pa

    downloads, before = [], set(folder.glob("*.parquet"))
    try:
        # Every file is written before any takes its name.
        with ExitStack() as renames:
            for dataset, table in tables.items():
                path = max(folder.glob(f"{dataset.name}_????-??-??.parquet"), default=None)
                if new := path is None or not _same_as(table, path):
                    path = folder / f"{dataset.name}_{today}.parquet"
                    scratch = renames.enter_context(atomic_path(path))
                    dated = table if dataset is FIRST_RELEASES else table.assign(as_of=today)
                    snapshots.write(pa.Table.from_pandas(dated, preserve_index=False), scratch)
                assert path is not None
                absent = tuple(name for name in dataset.extras if name not in table)
                downloads.append(
                    Download(dataset.name, path, new, len(table), table[dataset.week].iloc[-1], absent)
                )
    except BaseException:
        for download in downloads:
            if download.path not in before:
                download.path.unlink(missing_ok=True)
        raise
    return downloads
