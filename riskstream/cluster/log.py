"""Commits as messages of one stream. Each part, a shard or the desk, has a subject of its own.

A message is stored only if the last on its subject is the one that its writer expects. Once a new
owner has written its claim, the old one can write nothing more, however long it was paused.
"""

import asyncio
import secrets
from base64 import b64decode

import msgspec

from riskstream.cluster.jetstream import PAUSE_SECONDS, JetStream
from riskstream.cluster.streams import LOG, LOG_SUBJECT
from riskstream.codec import pack
from riskstream.store.batch import Batch

DESK = "desk"
FORMAT = 1  # of a commit; a worker stops at a higher one

_PIECE_BYTES = 2**19  # the server takes a megabyte a message unless told otherwise
_WRONG_LAST = (10071, 10164)


class Piece(msgspec.Struct, array_like=True):
    format: int
    number: int  # within its commit; the first discards any commit that was left unfinished
    is_last: bool
    data: bytes


class FencedError(Exception):
    """Another worker has claimed the part."""


class Pen:
    """One owner's right to write a part."""

    def __init__(self, jetstream: JetStream, part: str) -> None:
        self.seq = 0  # of its last message
        self._jetstream, self._subject = jetstream, f"{LOG_SUBJECT}.{part}"
        self._part = part

    async def claim(self, worker: str) -> None:
        batch = Batch()
        batch.records.saved["owner", self._part] = worker.encode()
        while True:
            self.seq = (await self._jetstream.last_on(LOG, self._subject))["seq"]
            try:
                return await self.write(batch)
            except FencedError:  # the old owner got one more in
                continue

    async def write(self, batch: Batch) -> None:
        data = pack(batch)
        for number, start in enumerate(range(0, len(data), _PIECE_BYTES)):
            stop = start + _PIECE_BYTES
            await self._append(pack(Piece(FORMAT, number, stop >= len(data), data[start:stop])))

    async def _append(self, data: bytes) -> None:
        mark = secrets.token_hex(8)
        headers = {"Nats-Expected-Last-Subject-Sequence": str(self.seq), "Riskstream-Mark": mark}
        while "error" in (answer := await self._jetstream.request(self._subject, data, headers)):
            if answer["error"].get("err_code") not in _WRONG_LAST:
                self._jetstream.note_trouble(answer["error"]["description"])
            answer = await self._jetstream.last_on(LOG, self._subject)
            if mark.encode() in b64decode(answer.get("hdrs", "")):
                break  # it was stored, and only the answer was lost
            if answer["seq"] != self.seq:
                raise FencedError(self._part)
            await asyncio.sleep(PAUSE_SECONDS)
        self.seq = answer["seq"]
