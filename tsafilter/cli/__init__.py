"""Argument parsing. Commands import their work late, so that --help is instant."""

import codecs
import gc
import io
import os
import sys
import unicodedata
from typing import Annotated

import typer

from tsafilter.cli import (
    checking,
    data,
    fetch,
    forecasting,
    policy,
    region,
    reopening,
    report,
    reproduce,
    weekly,
)
from tsafilter.errors import InputError
from tsafilter.parallel.blas import ONE_THREAD
from tsafilter.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """R(t) and hospital demand from hospital counts."""


app.command()(weekly.weekly)
app.command()(fetch.fetch)
app.command()(weekly.run)
app.command()(weekly.update)
app.command()(weekly.simulate)
app.command()(report.report)
app.command()(data.data)
app.command()(forecasting.backtest)
app.command()(forecasting.export)
app.command()(checking.loglik)
app.command()(checking.profile)
app.command()(checking.pmmh)
for command in (
    policy.scenarios,
    policy.calibrate,
    policy.optimize,
    policy.evaluate,
    policy.alerts,
    reopening.reopen,
):
    app.command()(command)
app.add_typer(region.region, name="region")
app.add_typer(reproduce.reproduce, name="reproduce")


_PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "≤": "<=", "≥": ">=", "±": "+/-", "×": "x"})


def _plainer(error: UnicodeError) -> tuple[str, int]:
    """ASCII for what the output's encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    parts = unicodedata.normalize("NFKD", error.object[error.start : error.end].translate(_PLAIN_SIGNS))
    bare = "".join(part for part in parts if not unicodedata.combining(part))
    return bare.encode("ascii", "backslashreplace").decode(), error.end


def _adapt_to_the_system() -> None:
    # Windows writes redirected output in a code page, which has no minus sign.
    codecs.register_error("plainer", _plainer)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="plainer")
    # HDF5 cannot even read where locks fail, and our files never change in place.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    os.environ.update(ONE_THREAD)


def main() -> None:
    # Imports and the compiler make millions of objects that last, which would be searched again and again.
    gc.set_threshold(100_000, 50, 100)
    _adapt_to_the_system()
    try:
        app()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("error: out of memory. Repeat the command with fewer --jobs or particles.", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        # A file is written under a scratch name, and the user knows only the second.
        path = error.filename2 or error.filename or "a file"
        cure = "Check the path and the disk"
        if isinstance(error, PermissionError):
            cure = "Close any program that has it open, and check that you may use it"
        print(f"error: {path}: {error.strerror or error}. {cure}.", file=sys.stderr)
        sys.exit(2)
