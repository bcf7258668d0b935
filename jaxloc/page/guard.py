"""Who may ask: only this machine's browser, on the page itself, with the token."""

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


def refuse_strangers(request: Request, port: int, token: str) -> None:
    """The token is in no cookie, which a browser would send to this machine's other ports too."""
    own = HOST if port == 80 else f"{HOST}:{port}"
    # Another name may lead to this address, if a web site's owner makes it so.
    if request.headers.get("Host") != own:
        raise Forbidden(f"This page answers only as {own}.")
    if request.headers.get("Origin", f"http://{own}") != f"http://{own}":
        raise Forbidden("This page answers no other site's requests.")
    # A script's imports keep its folder but not its query, so the page's files have it in the path.
    given = (request.view_args or {}).get("token") or request.args.get("token", "")
    if not hmac.compare_digest(given.encode(), token.encode()):
        raise Forbidden("The token is missing or wrong. Open the address that jaxloc printed.")


def with_safeguards(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response
