"""The page's Flask application and its routes."""

import io
import logging
import re
import tempfile
from pathlib import Path
from typing import Any

import flask
import msgspec
from werkzeug.exceptions import HTTPException, NotFound, RequestEntityTooLarge
from xstatic.pkg import leaflet

from jaxloc.outputs.answer import Answer
from jaxloc.outputs.formatting import get_file_name
from jaxloc.page.actions import parse_action
from jaxloc.page.security import add_security_headers, authorise_request
from jaxloc.page.views import city_view, search_view, workspace_view
from jaxloc.page.workspace import Workspace
from jaxloc.problem.errors import InputError

MAX_REQUEST_BYTES = 2**14  # bytes

_STATIC_FOLDER = Path(__file__).parent / "static"
# Windows's registry may have a wrong type for scripts, and a browser then refuses them.
_MIME_TYPES = {".js": "text/javascript", ".css": "text/css"}
_DOWNLOADS = {
    "table": ("plan.csv", "text/csv", Answer.save_csv),
    "points": ("plan.geojson", "application/geo+json", Answer.save_geojson),
    "report": ("report.html", "text/html", Answer.save_report),
}


def make_app(workspace: Workspace, port: int, token: str) -> flask.Flask:
    app = flask.Flask(__name__, static_folder=None, template_folder=_STATIC_FOLDER)
    app.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    app.before_request(lambda: authorise_request(flask.request, port, token))
    app.after_request(add_security_headers)
    city = city_view(workspace)
    files = [*_STATIC_FOLDER.iterdir(), *Path(leaflet.BASE_DIR).glob("leaflet.*")]
    assets = {path.name: path for path in files if path.suffix in _MIME_TYPES}

    @app.get("/")
    def page() -> str:
        return flask.render_template("index.html", token=token)

    @app.get("/assets/<token>/<name>")
    def asset(token: str, name: str) -> flask.Response:
        if name not in assets:
            raise NotFound
        return flask.Response(assets[name].read_bytes(), mimetype=_MIME_TYPES[assets[name].suffix])

    @app.get("/api/city")
    def whole_city() -> flask.Response:
        return _make_json_response(city)

    @app.route("/api/desk", methods=["GET", "POST"])
    def state() -> flask.Response:
        action = parse_action(flask.request.get_data()) if flask.request.method == "POST" else None
        with workspace.lock:
            if action:
                action.apply(workspace)
                workspace.save()
            return _make_json_response(workspace_view(workspace))

    @app.get("/api/search")
    def progress() -> flask.Response:
        return _make_json_response(search_view(workspace))

    @app.get("/api/download/<kind>")
    def download(kind: str) -> flask.Response:
        if kind not in _DOWNLOADS:
            raise NotFound
        name, mimetype, save = _DOWNLOADS[kind]
        with workspace.lock:
            answer, plan_name = workspace.answer(), workspace.name
        answer.document["synthetic"] = workspace.city.synthetic
        answer.document["plan_name"] = plan_name
        with tempfile.TemporaryDirectory() as folder:
            save(answer, Path(folder, name))
            content = Path(folder, name).read_bytes()
        if words := re.findall(r"\w+", plan_name or ""):
            name = "-".join([*words, name])
        return flask.send_file(
            io.BytesIO(content), mimetype, as_attachment=True, download_name=name
        )

    app.register_error_handler(Exception, lambda error: _make_error_response(error, workspace))
    return app


def _make_error_response(error: Exception, workspace: Workspace) -> flask.Response:
    if isinstance(error, InputError):
        message = str(error)
        for source in workspace.city.scenarios.log.sources.values():
            message = message.replace(source["name"], get_file_name(source["name"]))
        return _make_json_response({"error": message}, 400)
    if isinstance(error, RequestEntityTooLarge):
        return _make_json_response(
            {"error": f"A request may have at most {MAX_REQUEST_BYTES:,} bytes."}, 413
        )
    if isinstance(error, HTTPException) and flask.request.path == "/":  # A person reads this one.
        return flask.Response(f"jaxloc: {error.description}\n", error.code, mimetype="text/plain")
    if isinstance(error, HTTPException):
        return _make_json_response({"error": error.description}, error.code or 500)
    logging.getLogger("jaxloc").error("A request failed.", exc_info=error)
    return _make_json_response({"error": "That failed. The terminal says why."}, 500)


def _make_json_response(content: Any, status: int = 200) -> flask.Response:
    return flask.Response(msgspec.json.encode(content), status, mimetype="application/json")
