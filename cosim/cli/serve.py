"""The command that offers cases through BOPTEST's REST API."""

from typing import Annotated

from typer import Argument, Option

from buildings.errors import InputError
from cosim.cli import options as opt
from cosim.server.limits import IDLE_S, MAX_TESTS


def serve(
    cases: Annotated[list[str], Argument(metavar="CASE...", help="Bundled cases or TOML files.")],
    port: Annotated[int, Option(min=0, max=65535, help="0 takes a free one.")] = 8000,
    host: Annotated[str, Option(help="Any but loopback needs a token.")] = "127.0.0.1",
    token: Annotated[
        str | None, Option(envvar="COSIM_TOKEN", help="What every request must carry.")
    ] = None,
    max_tests: Annotated[int, Option(min=1, help="Tests at once.")] = MAX_TESTS,
    idle_timeout: Annotated[
        float, Option(min=0.1, metavar="SECONDS", help="A test idle for this long is ended.")
    ] = IDLE_S,
    settings: opt.Settings = None,
) -> None:
    """Offer thermal cases to any controller, through BOPTEST's REST API."""
    try:
        from cosim.server.web import serving
    except ModuleNotFoundError as error:
        raise InputError(
            f"The server needs {error.name}. Install it: pip install 'building-cosim[server]'"
        ) from None

    def announce(url: str, names: list[str]) -> None:
        print(f"Serving {', '.join(names)} at {url}", flush=True)
        print(f"The routes are shown at {url}/docs. Ctrl-C stops the server.", flush=True)

    loaded = [opt.resolved_case(case, settings) for case in cases]
    serving.serve(loaded, host, port, token, max_tests, idle_timeout, announce)
