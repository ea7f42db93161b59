"""The process of one test. It takes a route and a body, and gives back a status and JSON."""

import contextlib
import pickle
import signal
import socket
import struct
import sys
import traceback
from typing import Any

from pydantic_core import to_json
from threadpoolctl import threadpool_limits

from buildings.errors import InputError, RunError
from cosim.server.limits import Body, MissingKey
from cosim.server.session import Session

Reply = tuple[int, bytes]
#: What comes before a reply's JSON: the status and the length. Requests come as pickles.
HEAD = struct.Struct("!HQ")


def envelope(status: int, message: str, payload: Any = None) -> Reply:
    """Return `status`, and BOPTEST's envelope as JSON. A number that is not finite is null."""
    content = {"status": status, "message": message, "payload": payload}
    return status, to_json(content, inf_nan_mode="null", fallback=lambda array: array.tolist())


def main(server: socket.socket, name: str) -> None:
    """Serve a test of the case `name`, until `server` closes or the process is told to end."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server to handle
    signal.signal(signal.SIGTERM, _leave)
    with (
        contextlib.suppress(EOFError, OSError, pickle.UnpicklingError),
        threadpool_limits(1),
        server.makefile("rb") as requests,
        contextlib.closing(Session(pickle.load(requests), name)) as session,
    ):
        status, content = envelope(200, "The test runs.")
        while True:
            server.sendall(HEAD.pack(status, len(content)) + content)
            status, content = _answer(session, *pickle.load(requests))


def _leave(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.exit()  # which unwinds, and so ends the engine and removes its folder


def _answer(session: Session, route: str, body: Body) -> Reply:
    try:
        return envelope(200, *getattr(session, route)(body))
    except MissingKey as error:
        return envelope(400, "Bad Request", str(error))
    except InputError as error:
        return envelope(400, str(error))
    except RunError as error:
        return envelope(500, str(error))
    except Exception as error:
        traceback.print_exc()
        return envelope(500, f"The test failed: {error!r}")
