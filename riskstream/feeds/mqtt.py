"""Ticks, and messages about books, from an MQTT broker."""

import asyncio
from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from hashlib import blake2b, sha256
from urllib.parse import unquote

import aiomqtt

from riskstream.feeds.inbox import Attachment, CaughtUp, Inbox, Instruction, Item, Link, Ticks
from riskstream.feeds.mqtt_address import Broker, symbol_in
from riskstream.feeds.mqtt_client import Client
from riskstream.feeds.mqtt_frames import LARGEST_MESSAGE, Message
from riskstream.feeds.payloads import Decode
from riskstream.market.ticks import LONGEST_BATCH, LONGEST_NAME, Rejection
from riskstream.market.times import wall_clock

_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.25, 2.0
_PROBE_SECONDS = 0.2
_BOOK_KINDS = ("positions", "fills")

# After an outage, publishers need time to reconnect and send what they held back.
GRACE_SECONDS = 10.0


class MqttSource:
    """Subscribes at QoS 1 in a persistent session, and acknowledges only what is committed."""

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
        self._broker, self._topic = broker, topic
        self._books = books_topic if attachment.has_books else ""
        # A new topic gets a new session, or the broker would keep sending the old one too.
        # Brokers need only take 23 letters and digits.
        identity = repr((attachment.identity, name, topic, books_topic))
        self._identifier = "rs" + sha256(identity.encode()).hexdigest()[:20]
        self._book_prefix = f"{books_topic}/".encode() if books_topic else b"\0"
        self._full = asyncio.Event()
        self._grace = GRACE_SECONDS * attachment.is_resuming
        self._retry = _FIRST_RETRY_SECONDS
        self._unacknowledged: deque[tuple[int, Message]] = deque()  # with their places in the inbox
        self._acknowledged = asyncio.Event()
        self._repeats = 0  # since the last probe
        self._taken: dict[int, Message] = {}  # on a connection that ended before we could say so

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
        waiting = self._unacknowledged
        self._taken |= {message.number: message for _, message in waiting}
        waiting.clear()

        def receive(message: Message) -> None:
            self._repeats += message.is_repeated
            taken = self._taken.pop(message.number, None) if self._taken else None
            if not (taken and message.is_repeated and taken[:2] == message[:2]):
                for item in self._decode(message):
                    inbox.put(item)
            if message.number:
                waiting.append((inbox.given, message))
                if inbox.given == inbox.confirmed:
                    acknowledge()
            if not inbox.room.is_set():
                client.pause()
                self._full.set()

        def acknowledge() -> None:
            numbers = []
            while waiting and waiting[0][0] <= inbox.confirmed:
                numbers.append(waiting.popleft()[1].number)
            client.acknowledge(numbers)
            self._acknowledged.set()

        client = Client(self._broker, self._identifier, receive)
        inbox.on_confirm.append(acknowledge)
        try:
            async with client, asyncio.TaskGroup() as tasks:
                tasks.create_task(client.until_disconnected())
                tasks.create_task(self._resume_when_there_is_room(client, inbox))
                await self._subscribe(client, inbox)
                grace, self._grace = self._grace, GRACE_SECONDS
                await asyncio.sleep(grace)
                await self._probe(client, inbox)
        finally:
            inbox.on_confirm.remove(acknowledge)

    async def _subscribe(self, client: Client, inbox: Inbox) -> None:
        topics = [self._topic, *(f"{self._books}/+/{kind}" for kind in _BOOK_KINDS if self._books)]
        answers = await client.subscribe([(topic, 1) for topic in topics], timeout=3600)
        for topic, answer in zip(topics, answers, strict=True):
            if getattr(answer, "is_failure", False):
                raise aiomqtt.MqttError(f"the broker refused the subscription to {topic}")
        self._retry = _FIRST_RETRY_SECONDS
        message = f"subscribed to {self._topic} on {self._broker}"
        inbox.put(Link(self.name, True, message, 0 if client.has_session else wall_clock()))

    async def _resume_when_there_is_room(self, client: Client, inbox: Inbox) -> None:
        while True:
            await self._full.wait()
            await inbox.room.wait()
            self._full.clear()
            client.resume()

    async def _probe(self, client: Client, inbox: Inbox) -> None:
        """A round trip through the broker tells a quiet market from a stalled connection.

        It starts once we have acknowledged what we had, since the broker holds more back till then.
        """
        waiting = self._unacknowledged
        while True:
            asked, given = wall_clock(), inbox.given
            while waiting and waiting[0][0] <= given:
                self._acknowledged.clear()
                await self._acknowledged.wait()
            await client.round_trip()
            if not self._repeats:  # which may be all that a backlog has shown of itself
                inbox.put(CaughtUp(self.name, asked))
            self._repeats = 0
            await asyncio.sleep(_PROBE_SECONDS)

    def _decode(self, message: Message) -> Sequence[Item]:
        topic, payload = message.topic, message.payload
        if payload is None:
            return self._refuse("capacity", f"a message holds {LARGEST_MESSAGE:,} bytes at most")
        if len(payload) > LONGEST_BATCH and is_too_long(payload):
            return self._refuse("capacity", f"a batch holds {LONGEST_BATCH:,} ticks at most")
        try:
            if topic.startswith(self._book_prefix):
                book, _, kind = topic[len(self._book_prefix) :].decode().rpartition("/")
                if kind in _BOOK_KINDS:
                    return [self._instruction(unquote(book), kind, payload, message)]
            symbol = _topic_symbol(topic, self._topic)
        except UnicodeDecodeError:
            return self._refuse("malformed", "the topic is not UTF-8")
        return self._decode_payload(self.name, payload, symbol)

    def _instruction(self, book: str, kind: str, payload: bytes, message: Message) -> Instruction:
        delivery = blake2b(payload, digest_size=8).hexdigest()
        delivery += "" if message.is_retained else f" {message.number}."
        may_repeat = message.is_repeated or message.is_retained
        return Instruction(self.name, book, kind, payload, delivery, may_repeat)

    def _refuse(self, reason: str, detail: str) -> Sequence[Item]:
        return [Ticks(self.name, [], [Rejection(reason, detail)])]


def is_too_long(payload: bytes) -> bool:
    """Judged by its punctuation, because decoding it is what would take the memory."""
    containers = payload.count(b"{") + payload.count(b"[")
    return containers > LONGEST_BATCH + 1 or payload.count(b",") > 20 * LONGEST_BATCH


@lru_cache(maxsize=16_384)
def _topic_symbol(topic: bytes, pattern: str) -> str:
    symbol = symbol_in(topic.decode(), pattern)
    return symbol if len(symbol) <= LONGEST_NAME else ""
