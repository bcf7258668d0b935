"""The page's server, without a browser or a socket."""

import pytest

import jaxloc
from jaxloc.inputs import sample
from jaxloc.option_fields import call_with_options
from jaxloc.page.app import make_app
from jaxloc.page.city import City
from jaxloc.page.work_file import open_workspace
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import SearchOptions, ServiceOptions

TOKEN = "a-secret-token"
ADDRESS = "http://127.0.0.1:8123"


class Visitor:
    def __init__(self, workspace):
        self.workspace = workspace
        self.client = make_app(workspace, 8123, TOKEN).test_client()

    def get(self, path):
        return self.client.get(f"{path}?token={TOKEN}", base_url=ADDRESS)

    def post(self, **how):
        return self.client.post(f"/api/desk?token={TOKEN}", base_url=ADDRESS, **how)

    def view(self):
        return self.get("/api/desk").json

    def act(self, action, **fields):
        response = self.post(json={"action": action, **fields})
        assert response.status_code == 200, response.json
        return response.json

    def refusal(self, action, **fields):
        before = self.view()
        response = self.post(json={"action": action, **fields})
        assert (response.status_code, self.view()) == (400, before)
        return response.json["error"]

    def searched(self, action, **fields):
        self.act(action, **fields)
        return self.once_finished()

    def once_finished(self):
        if search := self.workspace.search:
            search.wait()
        return self.view()

    def plan(self):
        """All shifts together."""
        counts = {row["name"]: sum(row["counts"]) for row in self.view()["stations"]}
        return {station: count for station, count in counts.items() if count}

    def saved(self, kind, folder):
        response = self.get(f"/api/download/{kind}")
        path = folder / response.headers["Content-Disposition"].rpartition("=")[2]
        path.write_bytes(response.data)
        return path


def open_page(log, fleet=None, **options):
    options.setdefault("resample", 30)
    groups = {"standards": Standards, "service": ServiceOptions, "search": SearchOptions}
    served = City(
        log,
        **{name: options.get(name) for name in ("current", "train", "test")},
        **{name: call_with_options(group, options) for name, group in groups.items()},
    )
    return Visitor(open_workspace(served, options.get("work"), fleet, options.get("unit_hours")))


@pytest.fixture
def visit(city):
    """The sample city with today's plan, unless another log is given."""

    def open_either(log=None, fleet=None, **options):
        if log is None:
            usual = {"current": sample.TODAY, "train": sample.TRAIN, "test": sample.TEST}
            options = usual | options
        return open_page(log or city, fleet, **options)

    return open_either


@pytest.fixture(scope="session")
def with_priorities():
    calls, stations = jaxloc.sample_city()
    calls["priority"] = ["red", "green", "green"] * (len(calls) // 3) + ["red"] * (len(calls) % 3)
    return calls, stations
