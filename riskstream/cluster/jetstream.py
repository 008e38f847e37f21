"""The connection to NATS, and JetStream calls that are made again until they are answered."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from time import monotonic
from typing import Any

import msgspec
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.errors import Error as NatsError

from riskstream.errors import InputError
from riskstream.monitor.events import Json
from riskstream.service.cluster_settings import ClusterPlan

log = logging.getLogger(__name__)

TROUBLE = (NatsError, TimeoutError, OSError)
ANSWER_SECONDS, PAUSE_SECONDS = 3.0, 0.25

_OLDEST_SERVER = (2, 14)  # earlier ones lose messages when one stream draws on another
_PULL = {"batch": 500, "max_bytes": 2**23, "expires": 10**9}  # the last in nanoseconds
_IDLE_CONSUMER = 60 * 10**9
_QUIET_SECONDS = 10


class JetStream:
    def __init__(self) -> None:
        self.client = Client()
        self.troubled_at = -1e9  # when a call last failed, by `monotonic`
        self._logged_at = -1e9

    async def connect(self, plan: ClusterPlan) -> None:
        """Waits for as long as it takes."""

        async def on_error(error: Exception) -> None:
            self.note_trouble(f"no connection ({type(error).__name__})")

        await self.client.connect(
            plan.urls,
            name="riskstream",
            tls=plan.tls,
            error_cb=on_error,
            max_reconnect_attempts=-1,
            reconnect_time_wait=1,
            ping_interval=5,
            max_outstanding_pings=3,
            pending_size=2**24,
        )
        version = self.client.connected_server_version
        if (version.major, version.minor) < _OLDEST_SERVER:
            oldest = ".".join(map(str, _OLDEST_SERVER))
            raise InputError(f"cluster.url: this NATS server is too old; run {oldest} or later")

    async def close(self) -> None:
        with suppress(*TROUBLE):
            await asyncio.wait_for(self.client.close(), 1)

    def note_trouble(self, what: str) -> None:
        self.troubled_at = monotonic()
        if self.troubled_at - self._logged_at > _QUIET_SECONDS:
            self._logged_at = self.troubled_at
            log.warning("NATS JetStream: %s; retrying", what)

    async def request(
        self, subject: str, data: bytes, headers: dict[str, str] | None = None
    ) -> Json:
        """An answer that JetStream means: it may still hold an `error`."""
        while True:
            try:
                message = await self.client.request(subject, data, ANSWER_SECONDS, headers=headers)
                answer: Json = msgspec.json.decode(message.data)
                if answer.get("error", {}).get("code", 0) < 500:
                    return answer
                self.note_trouble(answer["error"]["description"])
            except TROUBLE as error:
                self.note_trouble(f"no answer on {subject} ({type(error).__name__})")
            await asyncio.sleep(PAUSE_SECONDS)

    async def call(self, method: str, **arguments: Any) -> Json:
        return await self.request(f"$JS.API.{method}", msgspec.json.encode(arguments))

    async def state(self, stream: str, **arguments: Any) -> Json:
        while "state" not in (answer := await self.call(f"STREAM.INFO.{stream}", **arguments)):
            self.note_trouble(f"{stream}: {answer['error']['description']}")
            await asyncio.sleep(PAUSE_SECONDS)
        return dict(answer["state"])

    async def last_on(self, stream: str, subject: str) -> Json:
        """The newest message on a subject, as its stream's leader has it. Its seq is 0 if none."""
        while True:
            answer = await self.call(f"STREAM.MSG.GET.{stream}", last_by_subj=subject)
            if "message" in answer or answer["error"].get("err_code") == 10037:  # no message
                return dict(answer.get("message", {"seq": 0}))
            self.note_trouble(f"{stream}: {answer['error']['description']}")
            await asyncio.sleep(PAUSE_SECONDS)

    async def read(self, stream: str, subject: str, after: int) -> AsyncIterator[tuple[int, Msg]]:
        """Every message from there on, once and in order. It asks for more only when asked."""
        while True:
            try:
                async with self._consumer(stream, subject, after) as (name, inbox, messages):
                    delivered = 0
                    while True:
                        pull = f"$JS.API.CONSUMER.MSG.NEXT.{stream}.{name}"
                        await self.client.publish(pull, msgspec.json.encode(_PULL), inbox)
                        for _ in range(_PULL["batch"]):
                            if messages.empty():
                                async with asyncio.timeout(ANSWER_SECONDS):
                                    message = await messages.get()
                            else:
                                message = messages.get_nowait()
                            if not message.reply:  # a status, which ends the request
                                _check_status(message)
                                break
                            numbers = message.metadata.sequence
                            if (delivered := delivered + 1) != numbers.consumer:
                                raise OSError("a message went missing on the way")
                            after = numbers.stream
                            yield after, message
            except TROUBLE as error:
                self.note_trouble(f"reading {stream} was cut short ({error or 'no answer'})")
                await asyncio.sleep(PAUSE_SECONDS)

    @asynccontextmanager
    async def _consumer(
        self, stream: str, subject: str, after: int
    ) -> AsyncIterator[tuple[str, str, asyncio.Queue[Msg]]]:
        """It keeps no position of its own: ours is in our commits."""
        config = {
            "filter_subject": subject,
            "deliver_policy": "by_start_sequence",
            "opt_start_seq": after + 1,
            "ack_policy": "none",
            "mem_storage": True,
            "num_replicas": 1,
            "inactive_threshold": _IDLE_CONSUMER,
        }
        answer = await self.call(f"CONSUMER.CREATE.{stream}", stream_name=stream, config=config)
        if "error" in answer:
            raise OSError(answer["error"]["description"])
        inbox, messages = self.client.new_inbox(), asyncio.Queue[Msg]()
        subscription = await self.client.subscribe(inbox, cb=messages.put)
        try:
            yield answer["name"], inbox, messages
        finally:
            with suppress(*TROUBLE):
                await subscription.unsubscribe()


def _check_status(message: Msg) -> None:
    headers = message.headers or {}
    is_over = "Nats-Pending-Messages" in headers or headers.get("Status") == "408"
    if not is_over:
        raise OSError(headers.get("Description", "the consumer is gone"))
