"""Who gets an answer, and what is in it."""

import re

import pandas as pd
import pytest

import jaxloc
from tests.page.conftest import ADDRESS, TOKEN

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")  # as `serve` does

PATHS = ["/", "/api/city", "/api/desk", "/api/search", "/api/download/table"]


def test_every_address_wants_the_token_its_own_host_and_its_own_origin(visit):
    page = visit()
    paths = [f"{path}?token={TOKEN}" for path in PATHS] + [f"/assets/{TOKEN}/main.js"]
    for path in paths:
        assert page.client.get(path, base_url=ADDRESS).status_code == 200
        strangers = [
            (path.replace(TOKEN, "é"), {}),
            (path.replace(TOKEN, TOKEN[:-1]), {}),
            (path.replace(TOKEN, "").partition("?")[0], {}),
            (path, {"Host": "example.org:8123"}),
            (path, {"Host": "127.0.0.1:8124"}),
            (path, {"Origin": "http://127.0.0.1:8124"}),
            (path, {"Origin": "null"}),
        ]
        for asked, headers in strangers:
            response = page.client.get(asked, base_url=ADDRESS, headers=headers)
            assert (response.status_code, TOKEN in response.text) == (403, False)

    added = {"json": {"action": "move", "target": "Heath"}}
    assert page.post(**added, headers={"Origin": "https://example.org"}).status_code == 403
    assert not page.view()["canUndo"]
    assert page.post(**added, headers={"Origin": ADDRESS}).status_code == 200
    assert "default-src 'none'" in page.get("/").headers["Content-Security-Policy"]


def test_no_request_reaches_a_file(visit):
    page = visit()
    for name in ("index.html", "..%2Fapp.py", "../app.py", "%2Fetc%2Fhostname", "leaflet.js.map"):
        assert page.get(f"/assets/{TOKEN}/{name}").status_code == 404
    assert page.get("/api/download/plan.csv").status_code == 404
    assert page.get(f"/assets/{TOKEN}/leaflet.js").mimetype == "text/javascript"


def test_a_bad_or_huge_request_is_refused_clearly_and_changes_nothing(visit):
    page = visit(current={"Heath": 1})
    refused = [
        ("move", {"source": "Orchard"}, "no ambulance at Orchard"),
        ("move", {"source": "Heath"}, "needs from 1"),
        ("move", {"target": "Nowhere"}, "no station 'Nowhere'"),
        ("move", {"target": "Heath", "shift": "day"}, "no shift 'day'"),
        ("move", {}, "two different stations"),
        ("move", {"target": "Heath", "place": {"east": 0, "north": 0}}, "one target"),
        ("move", {"place": {"east": 0, "north": 9e5}}, "km from the nearest station"),
        ("move", {"place": {"east": 0, "north": 1.9e7}}, "not on the globe"),
        ("move", {"position": {"latitude": 91, "longitude": 0}}, "latitude"),
        ("move", {"target": "Heath", "file": "calls.csv"}, "unknown field `file`"),
        ("optimise", {"max_moves": -1}, "max_moves"),
        ("keep", {"name": "x" * 41}, "length <= 40"),
        ("keep", {"name": " "}, "Give the plan a name"),
        ("open", {"name": "none"}, "No plan is named"),
        ("pin", {"station": "Nowhere", "pinned": True}, "no station"),
        ("undo", {}, "nothing to undo"),
        ("dance", {}, "dance"),
    ]
    for action, fields, said in refused:
        assert said in page.refusal(action, **fields)
    for body in (b"", b"[", b"\xff", b"[" * 9000, b'{"action": "keep", "name": "\xff"}'):
        response = page.post(data=body)
        assert (response.status_code, "cannot be read" in response.json["error"]) == (400, True)
    huge = page.post(data=b" " * 10**6)
    assert (huge.status_code, "at most 16,384 bytes" in huge.json["error"]) == (413, True)


def test_the_browser_gets_no_call_no_thin_square_and_no_folder(visit, tmp_path):
    calls, stations = jaxloc.sample_city()
    lone = {"time": "2025-01-09 04:44:44", "latitude": 45.2345, "longitude": -29.7654}
    unread = lone | {"time": "2025-01-32 05:55:55"}
    calls = pd.concat([calls, pd.DataFrame([lone, unread]).assign(district="Lone Farm")])
    calls.to_csv(tmp_path / "calls.csv", index=False)
    page = visit(jaxloc.load(tmp_path / "calls.csv", stations), current={"Heath": 3})
    view = page.act("move", source="Heath", target="Orchard")

    assert min(int(about.split()[0]) for about in view["squares"]["about"]) == 5
    sent = "".join(page.get(path).text for path in [*PATHS, "/api/download/points"])
    assert "calls.csv" in sent
    assert not re.search(r"45\.234|29\.765|04:44|05:55|Lone Farm", sent)
    assert tmp_path.name not in sent
