"""The WebSocket stream."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import unquote_plus

import msgspec
from starlette.websockets import WebSocket, WebSocketDisconnect

from riskstream.errors import InputError
from riskstream.market.times import format_length
from riskstream.monitor.events import Event, Json
from riskstream.serve.context import Context, context_of

TYPES = ("snapshot", "bar", "forecast", "exceedance", "status")

_EVENTS_A_TURN = 200
_STALL_SECONDS = 15.0
_POLICY_VIOLATION, _TRY_AGAIN_LATER = 1008, 1013
_LONGEST_CLOSE_REASON = 120  # bytes


@dataclass(frozen=True)
class Subscription:
    symbols: frozenset[str]
    types: frozenset[str]
    since: int | None

    def wants(self, event: Event) -> bool:
        if self.types and event.type not in self.types:
            return False
        return not self.symbols or event.symbol is None or event.symbol in self.symbols


def read_subscription(query: str) -> Subscription:
    lists: dict[str, list[str]] = {"symbols": [], "types": [], "since": []}
    for key, _, value in (pair.partition("=") for pair in query.split("&")):
        if key in lists and (whole := unquote_plus(value)):
            lists[key] += whole.split(",")
            if key == "symbols":  # one of them may hold a comma itself
                lists[key] += map(unquote_plus, value.split(","))
    for name in set(lists["types"]).difference(TYPES):
        raise InputError(f"types are {', '.join(TYPES)}; not {name!r}")
    since = lists["since"][-1] if lists["since"] else None
    if since is not None and not (since.isdecimal() and len(since) < 20):
        raise InputError("since must be the seq of an event")
    return Subscription(
        frozenset(lists["symbols"]),
        frozenset(lists["types"]),
        None if since is None else int(since),
    )


async def stream(websocket: WebSocket) -> None:
    context = context_of(websocket)
    await websocket.accept()
    try:
        subscription = read_subscription(websocket.url.query)
    except InputError as error:
        return await _close(websocket, _POLICY_VIOLATION, str(error))
    context.hub.clients += 1
    tasks = [
        asyncio.create_task(_send_events(websocket, context, subscription)),
        asyncio.create_task(_until_closed(websocket)),
    ]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        with suppress(WebSocketDisconnect):
            done.pop().result()
    finally:
        context.hub.clients -= 1
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def _until_closed(websocket: WebSocket) -> None:
    while (await websocket.receive())["type"] != "websocket.disconnect":
        pass


async def _send_events(websocket: WebSocket, context: Context, subscription: Subscription) -> None:
    hub, position = context.hub, subscription.since
    with suppress(TimeoutError):
        if position is None or not hub.reaches(position):
            position = hub.seq
            snapshot = await _snapshot(context, subscription, position)
            async with asyncio.timeout(_STALL_SECONDS):
                await websocket.send_text(msgspec.json.encode(snapshot).decode())
        while events := await hub.after(position, _EVENTS_A_TURN):
            async with asyncio.timeout(_STALL_SECONDS):
                for event in filter(subscription.wants, events):
                    await websocket.send_text(hub.encode(event))
            position = events[-1].seq
            await asyncio.sleep(0)
    hub.dropped += 1
    await _close(websocket, _TRY_AGAIN_LATER, "too slow; reconnect with since=<the last seq>")


async def _close(websocket: WebSocket, code: int, reason: str) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(1):
            await websocket.close(
                code, reason.encode()[:_LONGEST_CLOSE_REASON].decode(errors="ignore")
            )


async def _snapshot(context: Context, subscription: Subscription, seq: int) -> Json:
    monitor = context.monitor
    # Events never change, so these references are the state at `seq`, however long encoding takes.
    held = [
        (
            instrument.reported,
            instrument.last_bar,
            [m.forecast for m in instrument.models if m.forecast],
        )
        for symbol, instrument in monitor.instruments.items()
        if instrument.reported and (not subscription.symbols or symbol in subscription.symbols)
    ]
    snapshot: Json = {
        "type": "snapshot",
        "seq": seq,
        "simulated": context.simulated,
        "bar": format_length(monitor.plan.bar),
        "sources": [
            {"source": source.name, "state": "connected" if source.connected else "disconnected"}
            for source in monitor.sources.values()
        ],
        "instruments": [],
    }
    if subscription.since is not None:
        message = f"cannot resume after seq {subscription.since}; this is the present state"
        snapshot["gap"] = {"since": subscription.since, "message": message}
    for status, bar, forecasts in held:
        latest = {"bar": bar and bar.body(), "forecasts": [f.body() for f in forecasts]}
        snapshot["instruments"].append(msgspec.Raw(msgspec.json.encode(status.body() | latest)))
        await asyncio.sleep(0)
    return snapshot
