"""Option quotes from an MQTT broker."""

import asyncio
import logging
from dataclasses import dataclass

import aiomqtt

from riskstream.feeds.chains.quotes import QuoteBook
from riskstream.feeds.mqtt_address import Broker

log = logging.getLogger(__name__)

_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.25, 5.0
_MOST_QUEUED = 100_000  # messages; the client discards further ones, and logs that


@dataclass(frozen=True)
class QuoteTopic:
    """The session is clean, unlike that of ticks: a backlog of old quotes is worth nothing."""

    broker: Broker
    topic: str

    async def feed(self, book: QuoteBook) -> None:
        """Until cancelled, reconnecting as needed."""
        retry, reported = _FIRST_RETRY_SECONDS, None
        while True:
            try:
                async with aiomqtt.Client(
                    **self.broker.client_options(), max_queued_incoming_messages=_MOST_QUEUED
                ) as client:
                    (granted,) = await client.subscribe(self.topic, qos=1)
                    if getattr(granted, "is_failure", False):
                        raise aiomqtt.MqttError("the broker refused the subscription")
                    log.info("subscribed to option quotes at %s on %s", self.topic, self.broker)
                    retry, reported, book.problem = _FIRST_RETRY_SECONDS, None, ""
                    async for message in client.messages:
                        await book.receive(message.payload)
            except (aiomqtt.MqttError, OSError) as error:
                book.problem = f"{self.topic} on {self.broker}: {error}"
                if book.problem != reported:
                    reported = book.problem
                    log.warning("option quotes at %s; retrying", reported)
            await asyncio.sleep(retry)
            retry = min(2 * retry, _LONGEST_RETRY_SECONDS)
