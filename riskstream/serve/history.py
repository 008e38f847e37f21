"""What is stored, over HTTP. These routes run in threads, off the tick path."""

from collections.abc import Iterable, Mapping

import msgspec
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from riskstream.errors import InputError
from riskstream.market.ticks import read_time
from riskstream.market.times import parse_time
from riskstream.monitor.events import Json
from riskstream.serve.context import context_of
from riskstream.serve.guard import json_response
from riskstream.store.audit_csv import audit_csv
from riskstream.store.reader import Selection

DEFAULT_LIMIT, HIGHEST_LIMIT = 10_000, 100_000
_STATES = ("open", "acknowledged", "resolved")


def bars(request: Request) -> Response:
    query = request.query_params
    events = context_of(request).reader.bars(_symbol(query), _selection(query))
    return _listing("bars", (event.body() for event in events))


def forecasts(request: Request) -> Response:
    query, reader = request.query_params, context_of(request).reader
    events = reader.forecasts(_symbol(query), _selection(query), query.get("model") or None)
    return _listing("forecasts", (event.to_json() for event in events))


def exceedances(request: Request) -> Response:
    query = request.query_params
    events = context_of(request).reader.exceedances(_symbol(query), _selection(query))
    return _listing("exceedances", (event.to_json() for event in events))


def incidents(request: Request) -> Response:
    query = request.query_params
    if (state := query.get("state") or None) not in (None, *_STATES):
        raise InputError(f"state must be one of {', '.join(_STATES)}")
    events = context_of(request).reader.incidents(_selection(query), state=state)
    return _listing("incidents", (event.body() for event in events))


def audit(request: Request) -> Response:
    rows = audit_csv(context_of(request).reader, _selection(request.query_params))
    headers = {"content-disposition": 'attachment; filename="audit.csv"'}
    return StreamingResponse(rows, headers=headers, media_type="text/csv")


def _listing(name: str, bodies: Iterable[Json]) -> Response:
    """One at a time, since a single long encoding would hold up every other thread."""
    return json_response({name: [msgspec.Raw(msgspec.json.encode(body)) for body in bodies]})


def _symbol(query: Mapping[str, str]) -> str:
    if not (symbol := query.get("symbol")):
        raise InputError("name a symbol, as in ?symbol=ES")
    return symbol


def _selection(query: Mapping[str, str]) -> Selection:
    limit = query.get("limit") or str(DEFAULT_LIMIT)
    if not (limit.isdecimal() and len(limit) < 10 and 1 <= int(limit) <= HIGHEST_LIMIT):
        raise InputError(f"limit must be a whole number from 1 to {HIGHEST_LIMIT}")
    return Selection(_time(query.get("start")), _time(query.get("end")), int(limit))


def _time(text: str | None) -> int | None:
    if not text:
        return None
    time = read_time(text)
    return time if time >= 0 else parse_time(text)
