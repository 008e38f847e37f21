"""The first message to a WebSocket client that cannot resume."""

import asyncio
from collections.abc import Set

import msgspec

from riskstream.market.times import format_length
from riskstream.monitor.events import Json
from riskstream.serve.context import Context

_ABOUT_INSTRUMENTS = frozenset(("snapshot", "bar", "forecast", "exceedance", "status"))
_INSTRUMENTS_A_TURN = 5


async def snapshot(context: Context, symbols: Set[str], types: Set[str], since: int | None) -> str:
    """The state when this is called: events never change, however long encoding them takes."""
    board, plan = context.board, context.plan
    held = [
        (tile.status_body(), tile.bar, list(tile.forecasts.values()))
        for symbol, tile in board.tiles.items()
        if (not symbols or symbol in symbols) and (not types or types & _ABOUT_INSTRUMENTS)
    ]
    message: Json = {
        "type": "snapshot",
        "seq": context.hub.seq,
        "simulated": context.simulated,
        "clock": "event" if context.event_clock else "wall",
        "bar": format_length(plan.bar),
        "models": [model.name for model in plan.models],
        "levels": plan.levels,
        "horizons": plan.horizons,
        "sources": [source.body() for source in board.sources.values()],
        "books": [book.body() for book in board.books.values()],
        "incidents": [incident.body() for incident in board.incidents.values()],
        "implied": [event.body() for event in board.implied.values()],
        "instruments": [],
    }
    if since is not None:
        explanation = f"cannot resume after seq {since}; this is the present state"
        message["gap"] = {"since": since, "message": explanation}
    for number, (status, bar, forecasts) in enumerate(held, 1):
        latest = {"bar": bar and bar.body(), "forecasts": [f.body() for f in forecasts]}
        message["instruments"].append(msgspec.Raw(msgspec.json.encode(status | latest)))
        if number % _INSTRUMENTS_A_TURN == 0:
            async with context.hub.turnstile:
                await asyncio.sleep(0)
    return msgspec.json.encode(message).decode()
