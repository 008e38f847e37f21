"""Ticks from an MQTT broker."""

import asyncio
from collections.abc import Sequence
from functools import lru_cache
from hashlib import sha256

import aiomqtt
from paho.mqtt.client import MQTTMessage

from riskstream.feeds.inbox import Attachment, Bars, CaughtUp, Inbox, Link, Ticks
from riskstream.feeds.mqtt_address import Broker, symbol_in
from riskstream.feeds.mqtt_client import Client
from riskstream.feeds.payloads import Decode
from riskstream.market.ticks import LONGEST_NAME, Rejection
from riskstream.market.times import wall_clock

_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.25, 5.0
_PROBE_SECONDS = 0.2

# After an outage, publishers need time to reconnect and send what they held back.
_GRACE_SECONDS = 10.0


class MqttSource:
    """Subscribes at QoS 1 in a persistent session, so the broker keeps ticks across a reconnect."""

    def __init__(
        self,
        name: str,
        broker: Broker,
        topic: str,
        decode: Decode,
        books_topic: str,
        attachment: Attachment,
    ) -> None:
        self.name, self._decode_payload = name, decode
        identity = attachment.identity
        self._broker, self._topic = broker, topic
        # A new topic gets a new session, or the broker would keep sending the old one too.
        # Brokers need only take 23 letters and digits.
        self._identifier = "rs" + sha256(repr((identity, name, topic)).encode()).hexdigest()[:20]
        self._full = asyncio.Event()
        self._grace = 0.0
        self._retry = _FIRST_RETRY_SECONDS

    async def run(self, inbox: Inbox) -> None:
        reported = None
        while True:
            try:
                await self._listen(inbox)
            except* (aiomqtt.MqttError, OSError) as errors:
                problem = str(errors.exceptions[0])
                if problem != reported or self._retry == _FIRST_RETRY_SECONDS:
                    reported = problem
                    inbox.put(Link(self.name, False, f"{self._broker}: {problem}; retrying"))
            await asyncio.sleep(self._retry)
            self._retry = min(2 * self._retry, _LONGEST_RETRY_SECONDS)
            await inbox.room.wait()

    async def _listen(self, inbox: Inbox) -> None:
        def receive(message: MQTTMessage) -> None:
            for item in self._decode(message):
                inbox.put(item)
            if not inbox.room.is_set():
                client.pause()
                self._full.set()

        client = Client(self._broker, self._identifier, receive)
        async with client, asyncio.TaskGroup() as tasks:
            tasks.create_task(client.until_disconnected())
            tasks.create_task(self._resume_when_there_is_room(client, inbox))
            (granted,) = await client.subscribe(self._topic, qos=1)
            if getattr(granted, "is_failure", False):
                raise aiomqtt.MqttError(f"the broker refused the subscription to {self._topic}")
            self._retry = _FIRST_RETRY_SECONDS
            inbox.put(Link(self.name, True, f"subscribed to {self._topic} on {self._broker}"))
            grace, self._grace = self._grace, _GRACE_SECONDS
            await asyncio.sleep(grace)
            await self._probe(client, inbox)

    async def _resume_when_there_is_room(self, client: Client, inbox: Inbox) -> None:
        while True:
            await self._full.wait()
            await inbox.room.wait()
            self._full.clear()
            client.resume()

    async def _probe(self, client: Client, inbox: Inbox) -> None:
        """A round trip through the broker tells a quiet market from a stalled connection."""
        while True:
            asked = wall_clock()
            await client.round_trip()
            inbox.put(CaughtUp(self.name, asked))
            await asyncio.sleep(_PROBE_SECONDS)

    def _decode(self, message: MQTTMessage) -> Sequence[Ticks | Bars]:
        try:
            symbol = _topic_symbol(message.topic, self._topic)
        except UnicodeDecodeError:
            return [Ticks(self.name, [], [Rejection("malformed", "the topic is not UTF-8")])]
        return self._decode_payload(self.name, bytes(message.payload), symbol)


@lru_cache(maxsize=16_384)
def _topic_symbol(topic: str, pattern: str) -> str:
    symbol = symbol_in(topic, pattern)
    return symbol if len(symbol) <= LONGEST_NAME else ""
