"""One short row for each instrument, so that nobody has to follow every forecast."""

import asyncio
from collections import Counter
from itertools import product
from time import monotonic

import msgspec
from starlette.requests import Request
from starlette.responses import Response

from riskstream.errors import InputError
from riskstream.market.times import format_time
from riskstream.models.plan import Plan
from riskstream.monitor.events import Json
from riskstream.serve.board import Tile
from riskstream.serve.context import Context, context_of
from riskstream.terms import CLOSE, MEASURES, SIDES, VAR

_USUAL_LEVEL = 0.99
_ROWS_A_TURN = 200  # with fewer, a busy monitor would take too many turns to answer
_ROWS_A_SECOND = 2_500  # are built at most for one level and horizon, however many people ask


class Listings:
    """Built between ticks, and shared for a time that grows with the number of rows."""

    def __init__(self, context: Context) -> None:
        self._context, self._turn = context, asyncio.Lock()
        self._built: dict[tuple[float, str], tuple[float, bytes]] = {}

    async def get(self, level: float, horizon: str) -> bytes:
        async with self._turn:
            expiry, body = self._built.get((level, horizon), (0.0, b""))
            if monotonic() >= expiry:
                body = await _build(self._context, level, horizon)
                expiry = monotonic() + len(self._context.board.tiles) / _ROWS_A_SECOND
                self._built[level, horizon] = expiry, body
            return body


async def instruments(request: Request) -> Response:
    plan, query = context_of(request).plan, request.query_params
    levels = {str(level): level for level in plan.levels}
    usual = min(plan.levels, key=lambda level: abs(level - _USUAL_LEVEL))
    if (level := levels.get(query.get("level") or str(usual))) is None:
        raise InputError(f"level must be one of {', '.join(levels)}")
    if (horizon := query.get("horizon") or plan.horizons[0]) not in plan.horizons:
        raise InputError(f"horizon must be one of {', '.join(plan.horizons)}")
    listings: Listings = request.app.state.listings
    return Response(await listings.get(level, horizon), media_type="application/json")


async def _build(context: Context, level: float, horizon: str) -> bytes:
    plan, rows = context.plan, []
    names = [model.name for model in plan.models]
    cells = list(product(names, SIDES, MEASURES, [level]))
    judged, hits = Counter[str](), dict.fromkeys(cells, 0)
    for number, (symbol, tile) in enumerate(list(context.board.tiles.items()), 1):
        rows.append(msgspec.Raw(msgspec.json.encode(_row(symbol, tile, plan, level, horizon))))
        judged.update(tile.judged)
        for cell in cells:
            hits[cell] += tile.exceedances.get(cell, 0)
        if number % _ROWS_A_TURN == 0:
            await asyncio.sleep(0)
    models = [
        {
            "model": name,
            "bars": judged[name],
            "exceedances": {s: {m: hits[name, s, m, level] for m in MEASURES} for s in SIDES},
        }
        for name in names
    ]
    return msgspec.json.encode(
        {"level": level, "horizon": horizon, "models": models, "instruments": rows}
    )


def _row(symbol: str, tile: Tile, plan: Plan, level: float, horizon: str) -> Json:
    """By the first model, at the close."""
    model, status, var = plan.models[0].name, tile.stale or tile.status, None
    is_supported = not tile.status or tile.status.state != "unsupported"
    if is_supported and (forecast := tile.forecasts.get(model)):
        cell = plan.horizons.index(horizon), slice(None), CLOSE, plan.levels.index(level), VAR
        var = dict(zip(SIDES, forecast.risk[cell].tolist(), strict=True))
    latest = tile.latest or (tile.bar and (tile.bar.bar.start, tile.bar.bar.close))
    return {
        "symbol": symbol,
        "state": status.state if status else "warming up",
        "message": status.message if status else "",
        "time": format_time(latest[0]) if latest else None,
        "price": latest[1] if latest else None,
        "var": var,
        "bars": tile.judged.get(model, 0),
        "exceedances": sum(tile.exceedances[model, s, MEASURES[CLOSE], level] for s in SIDES),
    }
