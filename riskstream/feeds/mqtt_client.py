"""The only code that reaches past the public interfaces of aiomqtt and paho."""

import asyncio
import io
import socket
import ssl
from collections.abc import Callable, Iterable
from typing import Any

import aiomqtt
from paho.mqtt.client import PUBACK

from riskstream.feeds.mqtt_address import Broker
from riskstream.feeds.mqtt_frames import Framer, Message

_KEEPALIVE_SECONDS = 30
_READ_BYTES = 2**18
_ACKNOWLEDGE = bytes((PUBACK, 2))


class Client(aiomqtt.Client):
    """Hands over each message as it is read, acknowledges it when told, and can stop reading.

    aiomqtt's own queue either grows without bound or discards, so back-pressure has to come from
    leaving the socket unread. paho would hold a message of any size whole, and reads each in three
    calls, so it is given every packet except the messages.
    """

    def __init__(self, broker: Broker, identifier: str, handle: Callable[[Message], None]) -> None:
        self.has_session = False  # the broker remembered us, and kept what we missed
        self._framer = Framer(handle, self._pass_on)
        self._answered = asyncio.Event()
        super().__init__(
            **broker.client_options(),
            identifier=identifier,
            clean_session=False,
            keepalive=_KEEPALIVE_SECONDS,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        # It may fail just as we stop, and asyncio would then log that nobody had looked.
        self._disconnected.add_done_callback(lambda end: end.cancelled() or end.exception())

    def acknowledge(self, numbers: Iterable[int]) -> None:
        packets = b"".join([_ACKNOWLEDGE + number.to_bytes(2) for number in numbers])
        if packets and self._client.socket():
            self._client._packet_queue(PUBACK, packets, 0, 1)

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

    def _on_socket_open(self, client: Any, userdata: Any, sock: Any) -> None:
        def begin() -> None:
            self.resume()
            self._misc_task = self._loop.create_task(self._misc_loop())

        self._loop.call_soon_threadsafe(begin)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        def begin() -> None:
            if sock.fileno() >= 0:  # aiomqtt would not notice that it has been closed meanwhile
                self._loop.add_writer(sock.fileno(), client.loop_write)

        self._loop.call_soon_threadsafe(begin)

    def _on_connect(self, client: Any, userdata: Any, flags: Any, *rest: Any, **named: Any) -> None:
        self.has_session = flags.session_present
        super()._on_connect(client, userdata, flags, *rest, **named)

    def _on_unsubscribe(self, *arguments: Any, **options: Any) -> None:
        self._answered.set()

    def _read(self) -> None:
        if not (connection := self._client.socket()):
            return None
        try:
            # A TLS record is smaller than this, so nothing is left where the selector cannot see.
            if data := connection.recv(_READ_BYTES):
                self._client._ping_t = 0  # a sign of life, even if the pong is behind a backlog
                return self._framer.feed(data)
        except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            return None
        except (OSError, ValueError) as error:
            if not self._connected.done():
                self._connected.set_exception(aiomqtt.MqttError(str(error)))
        return self._pass_on(b"")  # which paho takes for a lost connection

    def _pass_on(self, packet: bytes) -> None:
        self._client._sock_recv = io.BytesIO(packet).read  # type: ignore[assignment, method-assign]
        self._client.loop_read()
