"""Routes that ask something of the desk. Each answers once the effect is committed."""

import asyncio

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response

from riskstream.desk import commands
from riskstream.desk.commands import RefusedError, read_command, read_object
from riskstream.monitor.events import Json
from riskstream.serve.context import context_of
from riskstream.serve.guard import json_response
from riskstream.store.reader import Selection

LARGEST_BODY = 2**21  # bytes
_BODY_SECONDS = 30
_NAMELESS = "anonymous"


async def acknowledge(request: Request) -> Response:
    return await _on_incident(request, commands.Acknowledge)


async def resolve(request: Request) -> Response:
    return await _on_incident(request, commands.Resolve)


async def raise_limit(request: Request) -> Response:
    return await _carry_out(request, commands.RaiseLimit, await _body(request))


async def set_positions(request: Request) -> Response:
    return await _carry_out(
        request, commands.SetPositions, await _body(request) | {"delivery": None}
    )


async def fill(request: Request) -> Response:
    return await _carry_out(request, commands.Fill, await _body(request))


async def what_if(request: Request) -> Response:
    """Takes one trade in the shape of a fill, or several under `trades`."""
    body = await _body(request)
    if "trades" not in body:
        if not isinstance(body.get("symbol"), str) or "quantity" not in body:
            raise RefusedError(
                400, 'give "symbol" and "quantity", or "trades": {"SYMBOL": quantity}'
            )
        body["trades"] = {body["symbol"]: body["quantity"]}
    return await _carry_out(request, commands.WhatIf, body)


async def retire(request: Request) -> Response:
    return await _carry_out(request, commands.Retire, await _body(request))


async def _on_incident(request: Request, kind: type[commands.Command]) -> Response:
    try:
        return await _carry_out(request, kind, await _body(request))
    except RefusedError as error:
        reader, wanted = context_of(request).reader, request.path_params["incident"]
        stored = await run_in_threadpool(reader.incidents, Selection(), id=wanted)
        if error.status == 404 and stored:
            raise RefusedError(409, "that incident is resolved already") from None
        raise


async def _carry_out(request: Request, kind: type[commands.Command], body: Json) -> Response:
    person = request.scope["person"]
    by = person.name if person else body.get("by") or _NAMELESS
    command = read_command(kind, body, by=by, **request.path_params)
    return json_response(await context_of(request).node.execute(command))


async def _body(request: Request) -> Json:
    too_large = RefusedError(413, f"a body holds {LARGEST_BODY:,} bytes at most")
    if int(request.headers.get("content-length", 0)) > LARGEST_BODY:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > LARGEST_BODY:
                    raise too_large
    except TimeoutError:
        raise RefusedError(408, f"the body did not arrive within {_BODY_SECONDS} s") from None
    return read_object(bytes(body))
