"""`tsafilter fetch`: CDC's newest weekly data."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option


def fetch(
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder that keeps the downloads.", show_default=False)
    ],
    base_url: Annotated[str, Option(metavar="URL", help="CDC's site, or a mirror.")] = "https://data.cdc.gov",
    timeout: Annotated[float, Option(metavar="SECONDS", help="How long the server may stay silent.")] = 120,
) -> None:
    """Download CDC's admissions (NHSN) and emergency visits (NSSP).

    With an application token in SOCRATA_APP_TOKEN, it uses version 3 of the site's interface.
    """
    from tsafilter.inputs.fetch import cdc
    from tsafilter.inputs.fetch.socrata import Socrata

    def warn(message: str) -> None:
        typer.echo(f"warning: {message}", err=True)

    for download in cdc.download(out, Socrata(base_url, timeout), True, warn):
        kept = "saved as" if download.new else "unchanged since"
        typer.echo(
            f"{download.dataset}: {download.rows:,} rows, to the week ending {download.newest_week}; "
            f"{kept} {download.path}"
        )
        if download.absent:
            warn(f"{download.dataset} has no column {', '.join(download.absent)}. Runs will do without.")
