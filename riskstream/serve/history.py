"""Stored bars and forecasts over HTTP. These run in threads, off the tick path."""

from collections.abc import Mapping

import msgspec
from starlette.requests import Request
from starlette.responses import Response

from riskstream.errors import InputError
from riskstream.market.ticks import read_time
from riskstream.market.times import parse_time
from riskstream.serve.context import context_of
from riskstream.store.reader import Selection

DEFAULT_LIMIT, HIGHEST_LIMIT = 10_000, 100_000


def json_response(body: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(body), status, media_type="application/json")


def bars(request: Request) -> Response:
    events = context_of(request).reader.bars(_selection(request.query_params))
    return json_response({"bars": [event.body() for event in events]})


def forecasts(request: Request) -> Response:
    query = request.query_params
    events = context_of(request).reader.forecasts(_selection(query), query.get("model") or None)
    encoded = [msgspec.Raw(msgspec.json.encode(event.to_json())) for event in events]
    return json_response({"forecasts": encoded})


def _selection(query: Mapping[str, str]) -> Selection:
    if not (symbol := query.get("symbol")):
        raise InputError("name a symbol, as in ?symbol=ES")
    limit = query.get("limit") or str(DEFAULT_LIMIT)
    if not (limit.isdecimal() and len(limit) < 10 and 1 <= int(limit) <= HIGHEST_LIMIT):
        raise InputError(f"limit must be a whole number from 1 to {HIGHEST_LIMIT}")
    return Selection(symbol, _time(query.get("start")), _time(query.get("end")), int(limit))


def _time(text: str | None) -> int | None:
    if not text:
        return None
    time = read_time(text)
    return time if time >= 0 else parse_time(text)
