"""A local imitation of Socrata, which can be told to misbehave."""

import gzip
import json
import random
import re
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

from tsafilter.inputs.fetch.cdc import DATASETS, FIRST_RELEASES


def _made_up(dataset, seed):
    weeks = pd.date_range("2023-11-04", periods=9, freq="7D").strftime("%Y-%m-%dT00:00:00.000")
    places = {
        "jurisdiction": "TX",
        "geography": "Texas",
        "county": "All",
        "hsa_nci_id": "All",
        "fips": "0",
    }
    table = pd.DataFrame({dataset.week: weeks, **{name: places[name] for name in dataset.places}})
    for name in (*dataset.numbers, *dataset.extras, "unread"):
        table[name] = (
            np.random.default_rng([seed, len(table.columns)]).integers(1, 90, len(table)).astype(str)
        )
    table.loc[3, dataset.numbers[0]] = None
    return table


def made_up_tables():
    return {each.identifier: _made_up(each, seed) for seed, each in enumerate((*DATASETS, FIRST_RELEASES))}


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def send(self, body, status=200, **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        with suppress(ConnectionError):
            self.wfile.write(body)

    def answer(self):
        table, query = self.server.tables[self.dataset], self.query
        if query.get("$select") == "count(*)":
            return json.dumps([{"count": str(len(table))}]).encode()
        if query.get("$order") != ":id":
            table = table.sample(frac=1, random_state=random.Random(self.path).getrandbits(30))
        page = table.iloc[int(query.get("$offset", 0)) :].head(int(query.get("$limit", 1000)))
        if self.form == "csv":
            return page.to_csv(index=False).encode()
        rows = page[query["$select"].split(",")].astype("string").fillna("").to_dict("records")
        return json.dumps([{name: value for name, value in row.items() if value} for row in rows]).encode()

    def do_GET(self):
        address = urlsplit(self.path)
        self.dataset, self.form = address.path.removeprefix("/resource/").split(".")
        self.version, self.query = 2, dict(parse_qsl(address.query))
        self.reply()

    def do_POST(self):
        """SODA 3, whose request is put in the terms of SODA 2."""
        path = re.fullmatch(r"/api/v3/views/(.+)/query\.(\w+)", urlsplit(self.path).path)
        asked = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        assert self.headers["Content-Type"] == "application/json"
        assert asked["includeSystem"] is asked["includeSynthetic"] is False
        self.version, self.dataset, self.form = 3, *path.groups()
        self.query = {"$select": re.fullmatch(r"SELECT (\S+)", asked["query"])[1]}
        if page := asked.get("page"):
            skipped = (page["pageNumber"] - 1) * page["pageSize"]
            self.query |= {"$order": ":id", "$limit": str(page["pageSize"]), "$offset": str(skipped)}
        self.reply()

    def reply(self):
        self.server.requests.append(self)
        if self.server.fault(self):
            return None
        if self.version not in self.server.versions or self.dataset not in self.server.tables:
            return self.send(b'{"message": "Not found"}', 404)
        if self.version == 3 and self.server.wants_token and "X-App-Token" not in self.headers:
            return self.send(b'{"message": "This request must be authenticated"}', 403)
        body = gzip.compress(self.answer(), 1)
        return self.send(
            body, Content_Length=len(body), Content_Encoding="gzip", Last_Modified=self.server.modified
        )


@contextmanager
def serving(tables):
    """`fault(request)` sees each request first, and returns True if it has answered it."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.tables, server.requests, server.fault = tables, [], lambda request: False
        server.versions, server.wants_token = {2, 3}, True
        server.modified, server.url = (
            "Fri, 03 Jan 2025 17:00:00 GMT",
            f"http://127.0.0.1:{server.server_port}",
        )
        threading.Thread(target=server.serve_forever, args=[0.005], daemon=True).start()
        yield server
        server.shutdown()
