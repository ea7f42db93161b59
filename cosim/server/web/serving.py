"""The server from its start to its end."""

import asyncio
import contextlib
import socket
from collections.abc import Callable, Sequence

import uvicorn

from buildings.errors import InputError
from buildings.schema.case import Case
from cosim.server.offer import Offer, make_offer
from cosim.server.web.guards import Guards, is_loopback
from cosim.server.web.processes import RunningTests
from cosim.server.web.routes import make_app

MIN_TOKEN_LENGTH = 16
KEEP_ALIVE_S = 75


def require_token(host: str, token: str | None) -> None:
    """Raise InputError unless `token` is fit to guard a server on `host`."""
    if token is None and not is_loopback(host):
        raise InputError(
            f"--host {host}: other machines could reach the server, so it needs a token. Set"
            " COSIM_TOKEN to a long random text, or leave out --host."
        )
    if token is not None and not (
        len(token) >= MIN_TOKEN_LENGTH and all("!" <= each <= "~" for each in token)
    ):
        raise InputError(f"The token needs {MIN_TOKEN_LENGTH} or more ASCII characters, no spaces.")


def serve(
    cases: Sequence[Case],
    host: str,
    port: int,
    token: str | None,
    max_tests: int,
    idle_s: float,
    announce: Callable[[str, list[str]], None],
) -> None:
    """Serve `cases` until the process is interrupted, and then end every test.

    Args:
        cases: The thermal cases to offer, under their names.
        host: The address to listen on.
        port: The port to listen on. With 0, the system chooses a free one.
        token: What every request must carry. It may be None only on loopback.
        max_tests: The most tests that may run at once.
        idle_s: The seconds without a request after which a test is ended.
        announce: Is called with the server's URL and the names of its test cases, once it listens.
    """
    require_token(host, token)
    with _bound(host, port) as listener:
        tests = RunningTests(_offers(cases), max_tests, idle_s)
        config = uvicorn.Config(
            Guards(make_app(tests), token),
            log_level="warning",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_keep_alive=KEEP_ALIVE_S,
            timeout_graceful_shutdown=2,
        )
        name = f"[{host}]" if ":" in host else host
        announce(f"http://{name}:{listener.getsockname()[1]}", tests.names)
        with contextlib.suppress(KeyboardInterrupt):
            _Server(config, tests).run([listener])


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, tests: RunningTests) -> None:
        super().__init__(config)
        self._tests = tests

    async def main_loop(self) -> None:
        """Tests end first, so that a request in a long step is answered and not waited for."""
        watch = asyncio.create_task(self._tests.stop_idle_ones())
        try:
            await super().main_loop()
        finally:
            watch.cancel()
            for server in self.servers:
                server.close()
            await self._tests.stop_all()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        await super().shutdown(sockets)
        await self._tests.stop_all()  # those that an open connection has selected meanwhile


def _offers(cases: Sequence[Case]) -> dict[str, Offer]:
    names = [case.name for case in cases]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two cases are named {twice[0]!r}. Give one another `name`.")
    if slashed := [name for name in names if "/" in name]:
        raise InputError(f"{slashed[0]}: a name with a slash cannot stand in a URL. Change `name`.")
    offers: dict[str, Offer] = {}
    for offer in map(make_offer, cases):
        free = (n for n in offer.names if n == offer.case.name or n not in {*names, *offers})
        offers |= dict.fromkeys(free, offer)
    return offers


def _bound(host: str, port: int) -> socket.socket:
    """With its protocol named, asyncio turns off Nagle's delay for each connection."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        made = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another --port or"
            " --host."
        ) from None
    return socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP, made.detach())
