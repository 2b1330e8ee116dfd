"""Reading a whole dataset through Socrata's interface, SODA 3 or 2.1 (dev.socrata.com)."""

import csv
import io
import json
import os
import re
from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import unquote
from urllib.request import getproxies, proxy_bypass

import pandas as pd
import urllib3
from urllib3 import exceptions

from tsafilter.errors import InputError
from tsafilter.version import __version__

TOKEN_VARIABLE = "SOCRATA_APP_TOKEN"
PAGE_ROWS = 50_000
"""The most that every version of the interface allows."""
RETRIES = urllib3.Retry(
    total=5,
    backoff_factor=1,
    # Socrata answers 202 while it is still working on a query.
    status_forcelist=(202, 429, 500, 502, 503, 504),
    allowed_methods=None,  # SODA 3 is asked by POST, which changes nothing.
    raise_on_status=False,
    remove_headers_on_redirect=("X-App-Token",),
)
_ATTEMPTS = 3
_NOT_SPOKEN = (401, 403, 404, 405, 410)
"""What a site may answer to a version that it lacks, has retired, or keeps for those with a token."""
_GET_A_TOKEN = (
    "The site may want an application token. Make one in a free account there, under Developer Settings, "
    f"and put it in {TOKEN_VARIABLE}."
)
_CURES = {
    401: f"Correct or unset {TOKEN_VARIABLE}.",
    403: f"Check {TOKEN_VARIABLE}, and that your network allows this address.",
    **dict.fromkeys((404, 410), "Check --base-url; if it is right, the dataset has been withdrawn or moved."),
    429: f"Try again later, or put an application token in {TOKEN_VARIABLE}.",
}


class _Inconsistent(Exception):
    """The replies do not make up one whole version of the dataset. A fresh start may cure it."""


class _Refused(InputError):
    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


def _pool(address: urllib3.util.Url) -> urllib3.PoolManager:
    """urllib3 does not read the system's proxy settings by itself."""
    proxy = getproxies().get(address.scheme or "")
    if not proxy or proxy_bypass(address.host or ""):
        return urllib3.PoolManager()
    parts = urllib3.util.parse_url(proxy if "://" in proxy else f"http://{proxy}")
    login = urllib3.make_headers(proxy_basic_auth=parts.auth and unquote(parts.auth))
    return urllib3.ProxyManager(parts._replace(auth=None).url, proxy_headers=login)


class Socrata:
    """One site. `timeout` is how many seconds it may stay silent."""

    def __init__(self, base_url: str, timeout: float) -> None:
        if not re.fullmatch(r"https?://[\w.\[\]:-]+(/[^?#\s]*)?", base_url):
            raise InputError("--base-url must be a web address with no login, such as https://data.cdc.gov.")
        if not timeout > 0:
            raise InputError(f"--timeout is {timeout}; give a number of seconds above 0.")
        self._base, self._timeout = base_url.rstrip("/"), timeout
        self._token = os.environ.get(TOKEN_VARIABLE, "").strip()
        if not re.fullmatch(r"[!-~]*", self._token):
            raise InputError(f"{TOKEN_VARIABLE} holds characters that no token has. Copy the token again.")
        self._headers = urllib3.make_headers(accept_encoding="gzip", user_agent=f"tsafilter/{__version__}")
        if self._token:
            self._headers["X-App-Token"] = self._token
        self._version = 3 if self._token else 2  # Version 3 requires a token.
        try:
            self._pool = _pool(urllib3.util.parse_url(base_url))
        except exceptions.HTTPError:
            raise InputError("--base-url or the proxy's address cannot be understood. Check both.") from None

    def address(self, dataset: str) -> str:
        return f"{self._base}/{'api/v3/views' if self._version == 3 else 'resource'}/{dataset}"

    def columns(self, dataset: str) -> list[str]:
        """From a CSV heading, since a JSON row leaves out its blank fields. This settles the version too."""
        reply = self._in_either_version(dataset)
        if "html" in reply.headers.get("Content-Type", ""):
            raise self._failure(
                dataset, "a web page came in place of data", "Check --base-url and any proxy."
            )
        return next(csv.reader(io.StringIO(reply.data.decode("utf-8-sig", "replace"))), [])

    def _in_either_version(self, dataset: str) -> urllib3.BaseHTTPResponse:
        refusals, usual = [], self._version
        for version in sorted((2, 3), key=lambda each: each != usual):
            self._version = version
            try:
                return self._get(dataset, "csv", "*", rows=1)
            except _Refused as refusal:
                if refusal.status not in _NOT_SPOKEN:
                    raise
                refusals.append(refusal)
        self._version = usual
        # A word about the token says more than that an address has gone.
        raise InputError(str(min(refusals, key=lambda refusal: refusal.status not in (401, 403))))

    def table(self, dataset: str, columns: Sequence[str], progress: Callable[[float], None]) -> pd.DataFrame:
        """Every row of one version of the dataset, as text. `progress` is told the share that has come."""
        for _ in range(_ATTEMPTS):
            try:
                return self._one_version(dataset, columns, progress)
            except _Inconsistent as error:
                reason = f"{error}, in the last of {_ATTEMPTS} attempts"
        raise self._failure(dataset, reason, "Try again in a few minutes.")

    def _one_version(
        self, dataset: str, columns: Sequence[str], progress: Callable[[float], None]
    ) -> pd.DataFrame:
        total, received, versions = self._count(dataset), 0, set()
        pages: list[pd.DataFrame] = []
        if not total:
            raise _Inconsistent("the dataset is empty")
        while received < total:
            rows, modified = self._rows(dataset, ",".join(columns), PAGE_ROWS, len(pages), received)
            versions.add(modified)
            if not rows or len(versions) > 1:
                break
            pages.append(pd.DataFrame(rows, columns=list(columns)).astype("string"))
            received += len(rows)
            progress(received / total)
        if len(versions) > 1 or self._count(dataset) != total:
            raise _Inconsistent("the dataset changed during the download")
        if received != total:
            raise _Inconsistent(f"{received:,} rows came of the {total:,} announced")
        return pd.concat(pages, ignore_index=True)

    def _count(self, dataset: str) -> int:
        rows, _ = self._rows(dataset, "count(*)")
        try:
            (count,) = rows[0].values()
            return int(count)
        except (IndexError, TypeError, ValueError):
            raise _Inconsistent("no number of rows was given") from None

    def _rows(self, dataset: str, select: str, *page: int) -> tuple[list[dict[str, Any]], str | None]:
        """With the time of the dataset's last change. JSON, because a cut-off reply then cannot parse."""
        reply = self._get(dataset, "json", select, *page)
        try:
            rows = json.loads(reply.data)
        except ValueError:
            raise _Inconsistent("a reply was cut off, or was not JSON") from None
        if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
            raise _Inconsistent("a reply was not a list of rows")
        return rows, reply.headers.get("Last-Modified")

    def _get(
        self, dataset: str, form: str, select: str, rows: int = 0, pages_before: int = 0, rows_before: int = 0
    ) -> urllib3.BaseHTTPResponse:
        """With `rows`, a page of that size."""
        query: dict[str, Any]
        if self._version == 3:
            # The server orders the rows of a query that is paged.
            page = {"page": {"pageNumber": pages_before + 1, "pageSize": rows}} if rows else {}
            body = {"query": f"SELECT {select}", "includeSystem": False, "includeSynthetic": False}
            method, url, query = "POST", f"{self.address(dataset)}/query.{form}", {"json": body | page}
        else:
            clauses = {"$order": ":id", "$limit": str(rows), "$offset": str(rows_before)} if rows else {}
            method, url, query = (
                "GET",
                f"{self.address(dataset)}.{form}",
                {"fields": {"$select": select} | clauses},
            )
        try:
            reply = self._pool.request(
                method, url, headers=dict(self._headers), timeout=self._timeout, retries=RETRIES, **query
            )
        except exceptions.HTTPError as error:
            raise self._failure(dataset, *self._explained(getattr(error, "reason", error))) from None
        if reply.status != 200:
            said = f"the server answered {reply.status}{self._complaint(reply)}"
            cure = _CURES.get(reply.status, "Try again later.")
            if reply.status in (401, 403) and not self._token:
                cure = f"{_GET_A_TOKEN} Or your network forbids this address."
            raise _Refused(str(self._failure(dataset, said, cure)), reply.status)
        return reply

    def _explained(self, error: Exception) -> tuple[str, str]:
        # To urllib3, a refused connection is a kind of time-out.
        if isinstance(error, exceptions.NewConnectionError | exceptions.ProxyError):
            return "no connection could be made", "Check the network, --base-url and HTTPS_PROXY."
        if isinstance(error, exceptions.TimeoutError):
            return f"no answer came for {self._timeout:g} seconds", "Try again later, or raise --timeout."
        if isinstance(error, exceptions.SSLError):
            cure = "If your network has its own certificate, name its file in SSL_CERT_FILE."
            return f"no secure connection could be made ({error})", cure
        return "the reply was cut off or garbled", "Try again later."

    def _complaint(self, reply: urllib3.BaseHTTPResponse) -> str:
        """The server's own words, which may quote the token."""
        try:
            message = str(json.loads(reply.data)["message"])
        except (ValueError, KeyError, TypeError):
            return ""
        return f" {(message.replace(self._token, '[token]') if self._token else message)[:200]!r}"

    def _failure(self, dataset: str, reason: str, cure: str) -> InputError:
        return InputError(f"Cannot download {self.address(dataset)}: {reason}. {cure}")
