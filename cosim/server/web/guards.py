"""Who may use the server: the token, the name of the host, and the origin of web pages."""

import base64
import binascii
import functools
import hmac
import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from cosim.server.web.worker import envelope


@functools.lru_cache(maxsize=16)
def is_loopback(host: str) -> bool:
    """Return whether the name or address `host` means this machine alone."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.casefold() == "localhost"


class Guards:
    """Refuses what `app` must not see. With a `token`, every request needs it."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(Headers(scope=scope)) if scope["type"] == "http" else None
        if refusal is None:
            await self._app(scope, receive, send)
            return
        status, content = envelope(*refusal)
        # A browser then asks for a password, which lets it open the OpenAPI page.
        headers = {"WWW-Authenticate": 'Basic realm="cosim"'} if status == 401 else None
        await Response(content, status, headers, "application/json")(scope, receive, send)

    def _refusal(self, headers: Headers) -> tuple[int, str] | None:
        host = headers.get("host", "").casefold()
        own = (None, f"http://{host}", f"https://{host}")
        site = headers.get("sec-fetch-site", "none")
        if headers.get("origin") not in own or site not in ("none", "same-origin"):
            return 403, "Requests from web pages of other origins are refused."
        if self._token:
            given = _token_in(headers.get("authorization", ""))
            if not hmac.compare_digest(given, self._token.encode()):
                return 401, "This server needs its token, as `Authorization: Bearer TOKEN`."
        elif not is_loopback(_name_of(host)):
            # A page can point a name of its own at this machine, and is then of the same origin.
            return 403, "Without a token, this server answers only to a loopback name."
        return None


def _name_of(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _token_in(authorization: str) -> bytes:
    """BOPTEST's clients send a bare key, and browsers a name and a password."""
    scheme, _, rest = authorization.partition(" ")
    if scheme.casefold() == "basic":
        try:
            return base64.b64decode(rest).partition(b":")[2]
        except (binascii.Error, ValueError):
            return b""
    return (rest.strip() if scheme.casefold() == "bearer" else authorization).encode("latin-1")
