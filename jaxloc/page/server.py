"""The web server, which listens on this machine only."""

import logging
import secrets
import socket

import waitress

from jaxloc.page.app import make_app
from jaxloc.page.security import HOST
from jaxloc.page.workspace import Workspace
from jaxloc.problem.errors import InputError

# Requests up to this size are read in full, so the sender gets a refusal and not a broken pipe.
_MAX_BYTES_READ = 2**26


def open_socket(port: int) -> socket.socket:
    """Listen on `port`, or on any free port if it is 0."""
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        reason = str(error.strerror or error).partition(" (while")[0].rstrip(".")
        raise InputError(
            f"Cannot listen on port {port}: {reason}. Choose another, or --port 0 for any."
        ) from None


class Server:
    def __init__(self, workspace: Workspace, listener: socket.socket) -> None:
        port = listener.getsockname()[1]
        token = secrets.token_urlsafe(24)
        self.address = f"http://{HOST}:{port}/?token={token}"
        self._workspace = workspace
        # It warns whenever a browser asks for more files at once than there are threads.
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        self._server = waitress.create_server(
            make_app(workspace, port, token),
            sockets=[listener],
            max_request_body_size=_MAX_BYTES_READ,
            ident="jaxloc",
        )

    def run(self) -> None:
        """Serve until Ctrl-C."""
        try:
            self._server.run()
        finally:
            if search := self._workspace.search:
                search.stop()
                search.wait()
