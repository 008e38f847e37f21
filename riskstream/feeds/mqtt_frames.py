"""Cuts an MQTT 3.1.1 byte stream into packets, without ever holding an oversized one."""

from collections.abc import Callable
from typing import NamedTuple

LARGEST_MESSAGE = 16 * 2**20  # bytes

_PUBLISH = 3
_REPEATED, _QOS, _RETAINED = 8, 6, 1
_LONGEST_HEADER = 2 + 65_535 + 2  # the topic with its length, and the number


class Message(NamedTuple):
    topic: bytes
    payload: bytes | None  # None if it was too large
    number: int  # 0 if it needs no acknowledgement
    is_repeated: bool
    is_retained: bool


class Framer:
    def __init__(
        self, on_message: Callable[[Message], None], on_other: Callable[[bytes], None]
    ) -> None:
        self._on_message, self._on_other = on_message, on_other
        self._held: list[bytes] = []
        self._lacking = 0  # bytes, before the packet that `_held` begins can be read
        self._skipping = 0

    def feed(self, data: bytes) -> None:
        """Raises ValueError if this is not MQTT."""
        if skipped := min(self._skipping, len(data)):
            data, self._skipping = data[skipped:], self._skipping - skipped
        self._held.append(data)
        self._lacking -= len(data)
        if self._lacking > 0:
            return
        data, start = b"".join(self._held), 0
        while True:
            body, length = _header(data, start)
            is_oversized = length > LARGEST_MESSAGE
            end = body + (_LONGEST_HEADER if is_oversized else length)
            if end > len(data):
                break
            flags = data[start]
            if flags >> 4 == _PUBLISH:
                payload = body + 2 + int.from_bytes(data[body : body + 2])
                topic, number = data[body + 2 : payload], 0
                if flags & _QOS:
                    number, payload = int.from_bytes(data[payload : payload + 2]), payload + 2
                content = None if is_oversized else data[payload:end]
                marks = bool(flags & _REPEATED), bool(flags & _RETAINED)
                self._on_message(Message(topic, content, number, *marks))
            else:
                self._on_other(data[start:end])
            start = body + length
            self._skipping = max(0, start - len(data))
        self._held, self._lacking = [data[start:]], end - max(len(data), start)


def _header(data: bytes, start: int) -> tuple[int, int]:
    """Where the body begins, and its length. If the header is cut short, a place past the end."""
    length = 0
    for place in range(start + 1, start + 5):
        if place >= len(data):
            return place + 1, 0
        length |= (data[place] & 127) << 7 * (place - start - 1)
        if data[place] < 128:
            return place + 1, length
    raise ValueError("the peer does not speak MQTT")
