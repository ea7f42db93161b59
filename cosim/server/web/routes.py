"""BOPTEST's routes, and their OpenAPI page."""

import json
from collections.abc import Awaitable, Callable
from importlib.metadata import version
from typing import Any
from urllib.parse import parse_qsl

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from cosim.server.limits import MAX_BODY_BYTES, Body, shown
from cosim.server.web.processes import RunningTests, TooManyTests
from cosim.server.web.worker import Reply, envelope

_MAX_FIELDS, _MAX_DEPTH = 50_000, 3
#: The page is told of it apart, since a parameter that FastAPI checks slows each `advance`.
_TESTID = {"name": "testid", "in": "path", "required": True, "schema": {"type": "string"}}
#: The routes of a test: the method, the path's start, what it does, and an example of its body.
_OF_A_TEST: tuple[tuple[str, str, str, dict[str, Any] | None], ...] = (
    ("POST", "advance", "Take one step under `X_u` and `X_activate` pairs", {}),
    ("GET", "name", "Get the test case's name", None),
    ("GET", "inputs", "List the inputs, with their units and limits", None),
    ("GET", "measurements", "List the measurements, with their units", None),
    ("GET", "forecast_points", "List the forecast points, with their units", None),
    ("GET", "step", "Get the step, in seconds", None),
    ("PUT", "step", "Set the step, in seconds", {"step": 900}),
    (
        "PUT",
        "initialize",
        "Start again at a time in seconds since 1 January; `final_time` is optional",
        {"start_time": 1382400, "warmup_period": 86400},
    ),
    (
        "PUT",
        "forecast",
        "Get a forecast from now on",
        {"point_names": ["TDryBul"], "horizon": 86400, "interval": 3600},
    ),
    (
        "PUT",
        "results",
        "Get inputs and measurements so far, every 30 s",
        {"point_names": [], "start_time": 0, "final_time": 31536000},
    ),
    ("GET", "scenario", "Get the scenario", None),
    (
        "PUT",
        "scenario",
        "Set the price, the period, or the forecast's uncertainty and `seed`",
        {"electricity_price": "dynamic", "time_period": "case", "solar_uncertainty": "none"},
    ),
    ("GET", "kpi", "Get the KPIs since the start, without the warm-up period", None),
)


def make_app(tests: RunningTests) -> FastAPI:
    """Return the web application that serves `tests`."""
    release = version("building-cosim")
    app = FastAPIOffline(
        title="building-cosim",
        version=release,
        description="BOPTEST's REST API. Units are SI, and times are seconds since 1 January.",
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
    )

    @app.exception_handler(HTTPException)
    async def refuse(request: Request, error: HTTPException) -> Response:
        return _response(envelope(error.status_code, error.detail))

    @app.exception_handler(TooManyTests)
    async def turn_away(request: Request, error: TooManyTests) -> Response:
        return _response(envelope(429, str(error)))

    for method, name, summary, example in _OF_A_TEST:
        route = f"{method.lower()}_{name}"
        content = {"application/json": {"schema": {"type": "object"}, "example": example}}
        body = {} if example is None else {"requestBody": {"content": content}}
        endpoint = _endpoint(tests, route)
        app.add_route(f"/{name}", endpoint, [method])
        app.add_api_route(
            f"/{name}/{{testid}}",
            endpoint,
            methods=[method],
            summary=summary,
            operation_id=route,
            openapi_extra={"parameters": [_TESTID], **body},
        )

    @app.get("/version", summary="Get the version of building-cosim")
    async def get_version() -> Response:
        return _response(envelope(200, "This is building-cosim's version.", {"version": release}))

    @app.get("/testcases", summary="List the test cases")
    async def get_testcases() -> Response:
        return JSONResponse([{"testcaseid": name} for name in tests.names])

    @app.post("/testcases/{name}/select-async", summary="Start a test, just as `select` does")
    @app.post("/testcases/{name}/select", summary="Start a test, and get its `testid`")
    async def select(name: str, request: Request) -> Response:
        await _bytes_of(request)
        if name not in tests.names:
            served = ", ".join(tests.names)
            raise HTTPException(404, f"There is no test case {shown(name)}. Choose from: {served}.")
        testid, reply = await tests.select(name)
        return JSONResponse({"testid": testid}) if reply[0] == 200 else _response(reply)

    @app.get("/status/{testid}", summary="Learn whether a test runs")
    async def get_status(testid: str) -> Response:
        if testid not in tests.by_id:
            return _unknown(testid)
        if tests.by_id[testid].has_crashed:
            raise HTTPException(500, "The test's process has ended.")
        return JSONResponse("Running")

    @app.put("/stop/{testid}", summary="End a test")
    async def stop(testid: str) -> Response:
        if testid not in tests.by_id:
            return _unknown(testid)
        await tests.stop(testid)
        return PlainTextResponse("OK")

    return app


def _endpoint(tests: RunningTests, route: str) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        body = _parsed(await _bytes_of(request), request.headers.get("content-type", ""))
        if (testid := request.path_params.get("testid")) is None:  # as in BOPTEST up to 0.6
            if not tests.only_name:
                raise HTTPException(400, "Several cases are served. Select one, and give its id.")
            return _response(await tests.ask_shared(route, body))
        test = tests.by_id.get(testid)
        return _response(await test.ask(route, body)) if test else _unknown(testid)

    return endpoint


def _response(reply: Reply) -> Response:
    return Response(reply[1], reply[0], media_type="application/json")


def _unknown(testid: str) -> Response:
    text = f"Invalid testid: {shown(testid)}. It was never started, was stopped, or was idle."
    return JSONResponse({"errors": [{"msg": text, "param": "testid", "location": "params"}]}, 400)


async def _bytes_of(request: Request) -> bytes:
    too_long = HTTPException(413, f"The body is over the limit of {MAX_BODY_BYTES:,} bytes.")
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_long
    data = bytearray()
    async for chunk in request.stream():
        data += chunk
        if len(data) > MAX_BODY_BYTES:
            raise too_long
    return bytes(data)


def _parsed(data: bytes, content_type: str) -> Body:
    """JSON, which may hold a bare Infinity, or a form. `curl -d` calls its JSON a form too."""
    try:
        text = data.decode("utf-8-sig").strip()
        if "x-www-form-urlencoded" in content_type and not text.startswith("{"):
            return _form(text)
        body = json.loads(text or "{}")
    except (ValueError, RecursionError) as error:
        raise HTTPException(400, f"The body is neither JSON nor a form: {error}.") from None
    if body in (None, []):  # MATLAB and Julia write an empty table so
        return {}
    if not isinstance(body, dict) or _is_deep(body, _MAX_DEPTH):
        raise HTTPException(400, "The body must be a JSON object of numbers, texts and lists.")
    return body


def _form(text: str) -> Body:
    fields: dict[str, list[str]] = {}
    for name, value in parse_qsl(text, keep_blank_values=True, max_num_fields=_MAX_FIELDS):
        fields.setdefault(name.removesuffix("[]"), []).append(value)
    return {name: values[0] if len(values) == 1 else values for name, values in fields.items()}


def _is_deep(value: Any, levels: int) -> bool:
    inner = value.values() if isinstance(value, dict) else value
    nested = (each for each in inner if isinstance(each, dict | list))
    return any(not levels or _is_deep(each, levels - 1) for each in nested)
