"""The only code that reaches past aiomqtt's public interface."""

import asyncio
import socket
from collections.abc import Callable
from typing import Any

import aiomqtt
from paho.mqtt.client import MQTTMessage

from riskstream.feeds.mqtt_address import Broker

_KEEPALIVE_SECONDS = 30


class Client(aiomqtt.Client):
    """Hands over each message as it is read, and can stop reading.

    aiomqtt's own queue either grows without bound or discards, so back-pressure has to come from
    leaving the socket unread.
    """

    def __init__(
        self, broker: Broker, identifier: str, handle: Callable[[MQTTMessage], None]
    ) -> None:
        self._handle = handle
        self._answered = asyncio.Event()
        super().__init__(
            **broker.client_options(),
            identifier=identifier,
            clean_session=False,
            keepalive=_KEEPALIVE_SECONDS,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    def _on_message(self, client: Any, userdata: Any, message: MQTTMessage) -> None:
        self._handle(message)

    def _on_unsubscribe(self, *arguments: Any, **options: Any) -> None:
        self._answered.set()

    async def round_trip(self) -> None:
        """Unsubscribing from nothing is a request that every broker answers and no rule forbids."""
        self._answered.clear()
        self._client.unsubscribe("riskstream/probe")
        await self._answered.wait()

    async def until_disconnected(self) -> None:
        """Raises MqttError when the connection ends."""
        await asyncio.shield(self._disconnected)
        raise aiomqtt.MqttError("the broker closed the connection")

    def pause(self) -> None:
        if connection := self._client.socket():
            self._loop.remove_reader(connection.fileno())

    def resume(self) -> None:
        if connection := self._client.socket():
            self._loop.add_reader(connection.fileno(), self._read)

    def _read(self) -> None:
        try:
            self._client.loop_read()
        except Exception as error:
            if not self._disconnected.done():
                self._disconnected.set_exception(aiomqtt.MqttError(str(error)))
