"""The WebSocket stream."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import unquote_plus

from starlette.websockets import WebSocket, WebSocketDisconnect

from riskstream.errors import InputError
from riskstream.monitor.events import Event
from riskstream.serve.access import PROTOCOL
from riskstream.serve.context import Context, context_of
from riskstream.serve.snapshot import snapshot

TYPES = ("snapshot", "bar", "forecast", "exceedance", "status", "book", "incident", "implied")

_EVENTS_A_TURN, _FEW_EVENTS = 100, 20
_STORED_A_TURN = 2_000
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
    await websocket.accept(PROTOCOL if PROTOCOL in websocket.scope["subprotocols"] else None)
    if context.hub.clients >= (most := context.access.max_clients):
        return await _close(websocket, _TRY_AGAIN_LATER, f"there are {most:,} clients already")
    try:
        subscription = read_subscription(websocket.scope["query_string"].decode(errors="replace"))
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

    async def send(events: list[Event]) -> int:
        wanted = list(filter(subscription.wants, events))
        if len(wanted) > _FEW_EVENTS:
            async with hub.turnstile:  # so that ticks get a turn between any two clients
                await asyncio.sleep(0)
        if wanted:
            async with asyncio.timeout(_STALL_SECONDS):
                for event in wanted:
                    await websocket.send_text(hub.encode(event))
        await asyncio.sleep(0)
        return events[-1].seq

    with suppress(TimeoutError):
        while position is not None and position < (floor := hub.floor):
            stored = await asyncio.to_thread(
                context.reader.events_after, position, floor, _STORED_A_TURN
            )
            for first in range(0, len(stored or ()), _EVENTS_A_TURN):
                position = await send((stored or [])[first : first + _EVENTS_A_TURN])
            if not stored:
                is_whole = stored is not None and floor <= await asyncio.to_thread(
                    context.reader.meta, "seq"
                )
                position = floor if is_whole else None
        if position is None or position > hub.seq:
            position = hub.seq
            text = await snapshot(
                context, subscription.symbols, subscription.types, subscription.since
            )
            async with asyncio.timeout(_STALL_SECONDS):
                await websocket.send_text(text)
        while events := await hub.after(position, _EVENTS_A_TURN):
            position = await send(events)
    hub.dropped += 1
    await _close(websocket, _TRY_AGAIN_LATER, "too slow; reconnect with since=<the last seq>")


async def _close(websocket: WebSocket, code: int, reason: str) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(1):
            await websocket.close(
                code, reason.encode()[:_LONGEST_CLOSE_REASON].decode(errors="ignore")
            )
