"""Publishes recorded ticks to a broker."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable, Iterator

import aiomqtt
import msgspec
import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.mqtt_address import Broker, topic_for
from riskstream.market.times import SECOND, format_time

_IN_FLIGHT = 200
_BATCH_SECONDS = 0.05  # of real time: the longest that a tick waits for its batch to fill
_SKEW = 30 * SECOND  # of market time: books and feed checks expect symbols to keep roughly in step


class _Message(msgspec.Struct):
    symbol: str
    time: int  # of its last tick
    ticks: list[dict[str, object]]


async def replay(
    chunks: Iterable[pl.DataFrame],
    broker: Broker,
    prefix: str,
    speed: float,
    batch: int,
    progress: Callable[[int], None],
) -> int:
    """Returns the number of ticks, once the broker has them all. `speed` may be infinite."""
    loop = asyncio.get_running_loop()
    client = aiomqtt.Client(**broker.client_options(), max_inflight_messages=_IN_FLIGHT)
    client.pending_calls_threshold = 2 * _IN_FLIGHT
    in_flight: deque[asyncio.Task[None]] = deque()
    count, origin = 0, None
    try:
        async with client:
            for message in _messages(chunks, batch, _BATCH_SECONDS * SECOND * speed):
                due = message.time / SECOND / speed
                origin = loop.time() - due if origin is None else origin
                if (wait := origin + due - loop.time()) > 0:
                    await asyncio.sleep(wait)
                payload = msgspec.json.encode(message.ticks if batch > 1 else message.ticks[0])
                publication = client.publish(topic_for(message.symbol, prefix), payload, qos=1)
                in_flight.append(asyncio.create_task(publication))
                while in_flight and (len(in_flight) >= _IN_FLIGHT or in_flight[0].done()):
                    await in_flight.popleft()
                count += len(message.ticks)
                progress(len(message.ticks))
            await asyncio.gather(*in_flight)
    except aiomqtt.MqttError as error:
        raise InputError(
            f"{broker}: {error}, after {count:,} ticks; check that a broker is listening there, "
            "and any login"
        ) from None
    finally:
        for task in in_flight:
            task.cancel()
        await asyncio.gather(*in_flight, return_exceptions=True)
    return count


def _messages(chunks: Iterable[pl.DataFrame], batch: int, span: float) -> Iterator[_Message]:
    """Batches of one symbol each. Ids count the ticks, so the same files give the same ids.

    All batches go out together when one is full, so no symbol runs far ahead of another.
    """
    filling: dict[str, _Message] = {}
    number = oldest = 0
    for chunk in chunks:
        rows = chunk.select("symbol", pl.col("time").dt.epoch("us"), "price", "size").iter_rows()
        for symbol, time, price, size in rows:
            full = symbol in filling and len(filling[symbol].ticks) == batch
            longest = span if filling.keys() <= {symbol} else min(span, _SKEW)
            if not filling or full or batch == 1 or time - oldest > longest:
                yield from sorted(filling.values(), key=lambda message: message.time)
                filling, oldest = {}, time
            number += 1
            message = filling.setdefault(symbol, _Message(symbol, time, []))
            message.time = time
            message.ticks.append(
                {
                    "symbol": symbol,
                    "time": format_time(time),
                    "price": price,
                    "size": size,
                    "id": number,
                }
            )
    yield from sorted(filling.values(), key=lambda message: message.time)
