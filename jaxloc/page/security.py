"""Access control: only the page itself may make requests, from this machine, with the token."""

import hmac

from flask import Request, Response
from werkzeug.exceptions import Forbidden

HOST = "127.0.0.1"

_HEADERS = {
    # The page may load nothing from elsewhere, and run no script that is not one of its files.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def authorise_request(request: Request, port: int, token: str) -> None:
    """Refuse a request with the wrong host, origin or token.

    The token is not kept in a cookie, which a browser would also send to this machine's other
    ports.
    """
    own = HOST if port == 80 else f"{HOST}:{port}"
    # A web site can point its own name at this address (DNS rebinding).
    if request.headers.get("Host") != own:
        raise Forbidden(f"This page answers only as {own}.")
    if request.headers.get("Origin", f"http://{own}") != f"http://{own}":
        raise Forbidden("This page answers no other site's requests.")
    # A script's imports keep its folder but not its query, so the page's files have it in the path.
    given = (request.view_args or {}).get("token") or request.args.get("token", "")
    if not hmac.compare_digest(given.encode(), token.encode()):
        raise Forbidden("The token is missing or wrong. Open the address that jaxloc printed.")


def add_security_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response
