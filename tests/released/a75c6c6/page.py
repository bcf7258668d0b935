"""Visits to the page that `jaxloc serve` makes, through its routes alone."""

import json
import queue
import re
import time
import warnings
from collections import namedtuple
from types import SimpleNamespace
from unittest.mock import patch
from urllib.parse import urlsplit

from werkzeug.test import Client

from tests.released.cases import run


def move(**fields):
    return {"action": "move", **fields}


# The options of `serve`, the edits and the downloads. None depends on what a search finds.
VISITS = {
    "plain": (
        "city.toml",
        [
            move(source="Airfield", target="Northgate"),
            move(target="Eastwood"),
            move(source="Market Square"),
            {"action": "keep", "name": "First"},
            move(source="Reservoir", position={"latitude": 45.012, "longitude": -30.071}),
            move(place={"east": 3000, "north": -4000}),
            {"action": "keep", "name": "Second"},
            {"action": "undo"},
            {"action": "redo"},
            {"action": "open"},
            {"action": "open", "name": "Second"},
            {"action": "delete", "name": "First"},
            {"action": "pin", "station": "Old Town", "pinned": True},
            {"action": "look", "period": "test"},
        ],
        ["table", "points", "report"],
    ),
    "full": (
        "full.toml",
        [
            move(source="Reservoir", target="Northgate", shift="night"),
            move(
                source="Old Town", position={"latitude": 45.012, "longitude": -30.07}, shift="day"
            ),
            {"action": "look", "period": "test"},
        ],
        ["table"],
    ),
}
SUFFIXES = {"table": "csv", "points": "geojson"}
# Sentences and colours may change.
PRESENTATION = {
    *("status", "text", "about", "what", "note", "verdict", "warnings", "details"),
    *("title", "keys", "colours", "credit", "interval"),
}


Visit = namedtuple("Visit", "views files routes")


class Visitor:
    """It notes the `routes` that it used, each with the JSON keys that were sent or received."""

    def __init__(self, app, address):
        self.client = Client(app)
        self.address = urlsplit(address)
        self.routes = {}

    def request(self, path, action=None):
        response = self.client.open(
            f"{path}?{self.address.query}",
            base_url=f"http://{self.address.netloc}",
            method="POST" if action else "GET",
            json=action,
        )
        return response.status_code, response.data

    def get(self, path, route=None):
        status, content = self.request(path)
        assert status == 200, content
        self.routes.setdefault(f"GET {route or path}", set())
        return content

    def get_json(self, path):
        content = json.loads(self.get(path))
        self.routes[f"GET {path}"].update(keys_in(content))
        return content

    def post(self, action):
        status, content = self.request("/api/desk", action)
        assert status == 200, content
        self.routes.setdefault(f"POST /api/desk {action['action']}", set()).update(keys_in(action))
        self.routes.setdefault("POST /api/desk", set()).update(keys_in(json.loads(content)))
        return json.loads(content)

    def search(self, action):
        self.post(action)
        while self.get_json("/api/search")["search"] is not None:
            time.sleep(0.02)
        return self.get_json("/api/desk")


def serve(options, use):
    """Run the command with `use(visitor)` in place of the web server, and return its result."""
    opened, results = queue.Queue(), []

    def create_server(app, **_):
        return SimpleNamespace(
            run=lambda: results.append(use(Visitor(app, opened.get(timeout=60))))
        )

    with (
        patch("waitress.create_server", create_server),
        patch("webbrowser.open", opened.put),
        warnings.catch_warnings(),
    ):
        run(f"serve {options}")
    return results[0]


def visit(name):
    """The figures after each edit, the files that were then downloaded, and the routes used."""
    options, edits, downloads = VISITS[name]

    def use(visitor):
        script = re.search(r'"(/assets/[^"]+\.js)"', visitor.get("/").decode())[1]
        visitor.get(script, "/assets/<token>/<name>")
        views = [visitor.get_json("/api/city"), visitor.get_json("/api/desk")]
        views += [visitor.post(edit) for edit in edits]
        files = {kind: visitor.get(f"/api/download/{kind}") for kind in downloads}
        return Visit([figures_in(view) for view in views], files, visitor.routes)

    return serve(options, use)


def visit_with_searches():
    """Whatever a search finds, it keeps the fleet and the pinned station. Returns the routes."""

    def use(visitor):
        pinned = count_ambulances(visitor.post(move(target="Airfield")))["Airfield"]
        visitor.post({"action": "pin", "station": "Airfield", "pinned": True})
        assert visitor.post({"action": "today"})["hasToday"]
        for action in ({"action": "suggest"}, {"action": "optimise", "max_moves": 1}):
            counts = count_ambulances(visitor.search(action))
            assert (sum(counts.values()), counts["Airfield"]) == (7, pinned)
        visitor.post({"action": "stop"})
        status, content = visitor.request("/api/desk", move(source="Nowhere"))
        assert status == 400
        assert "Nowhere" in json.loads(content)["error"]
        return visitor.routes

    return serve("city.toml --without current --fleet 6 --resample 10", use)


def count_ambulances(view):
    return {row["name"]: sum(row["counts"]) for row in view["stations"]}


def merge_routes(visits):
    merged = {}
    for routes in visits:
        for route, keys in routes.items():
            merged[route] = sorted({*merged.get(route, []), *keys})
    return merged


def keys_in(content, path=""):
    if isinstance(content, dict):
        for key, value in content.items():
            yield f"{path}{key}"
            yield from keys_in(value, f"{path}{key}.")
    elif isinstance(content, list):
        for value in content:
            yield from keys_in(value, path)


def figures_in(view):
    if isinstance(view, list):
        return [figures_in(each) for each in view]
    if not isinstance(view, dict):
        return view
    left_out = PRESENTATION | ({"name"} if view.get("kind") in ("shown", "today") else set())
    return {key: figures_in(value) for key, value in view.items() if key not in left_out}
