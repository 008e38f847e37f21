"""Publishes the simulated market to a broker, in step with the wall clock."""

import asyncio

import aiomqtt
import msgspec

from riskstream.errors import InputError
from riskstream.feeds.mqtt_address import Broker, topic_for
from riskstream.feeds.simulated import SYMBOLS, TICK_SPACING, ticks_of_day
from riskstream.market.times import DAY, SECOND, format_time, wall_clock


async def publish_market(broker: Broker) -> None:
    """Until cancelled. A tick's id follows from its time, so a second publisher adds nothing."""
    number = 0
    try:
        async with aiomqtt.Client(**broker.client_options()) as client:
            while True:
                number = max(number, wall_clock() // TICK_SPACING) + 1
                time = number * TICK_SPACING
                _, prices, sizes = ticks_of_day(time // DAY)
                row = time % DAY // TICK_SPACING
                await asyncio.sleep((time - wall_clock()) / SECOND)
                quotes = zip(SYMBOLS, prices[row].tolist(), sizes[row].tolist(), strict=True)
                for symbol, price, size in quotes:
                    tick = {"time": format_time(time), "price": price, "size": size, "id": number}
                    await client.publish(topic_for(symbol), msgspec.json.encode(tick), qos=1)
    except aiomqtt.MqttError as error:
        raise InputError(f"{broker}: {error}; check the broker's address and login") from None
