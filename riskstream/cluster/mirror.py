"""Every worker applies the whole log to its own store and board, and so shows the whole desk."""

import asyncio
import logging
from collections.abc import Callable
from functools import partial

from riskstream.cluster.jetstream import JetStream
from riskstream.cluster.log import FORMAT, Piece
from riskstream.cluster.streams import LOG, LOG_SUBJECT
from riskstream.codec import unpack
from riskstream.errors import InputError
from riskstream.service.premises import Premises
from riskstream.service.retrying import Retrying
from riskstream.store.batch import Batch

log = logging.getLogger(__name__)


class Mirror:
    def __init__(self, jetstream: JetStream, premises: Premises) -> None:
        self.seq = premises.reader.meta("position")  # of the last message that has been applied
        self.writes = Retrying(
            premises.counts, log, "cannot store the log (%s); leaving the work to others"
        )
        self.still = asyncio.Lock()  # while it is held, the store and the listeners are in step
        self.listeners: list[Callable[[str, Batch], None]] = []
        saved = premises.reader.saved_of_kinds(["owner", "unfinished"])
        self.owners = {part: worker.decode() for part, worker in saved["owner"].items()}
        self._jetstream, self._premises = jetstream, premises
        self._moved = asyncio.Event()
        # Commits of which only some pieces have come. They are stored with the position.
        self._unfinished: dict[str, list[bytes]] = {}
        for name, data in saved["unfinished"].items():
            self._unfinished.setdefault(name.split()[0], []).append(data)

    async def reach(self, seq: int) -> None:
        while self.seq < seq:
            await self._moved.wait()

    async def run(self) -> None:
        async for seq, message in self._jetstream.read(LOG, f"{LOG_SUBJECT}.*", self.seq):
            if seq != self.seq + 1:
                raise InputError(
                    "this worker has fallen behind what the cluster's log still holds; start it "
                    "again, and it will fetch a snapshot"
                )
            part = message.subject.rpartition(".")[2]
            batch = self._assemble(part, unpack(message.data, Piece))
            async with self.still:
                self._premises.publish(batch.events)
                await self.writes.until_written(partial(self._premises.write, batch, position=seq))
                if owner := batch.records.saved.get(("owner", part)):
                    self.owners[part] = owner.decode()
                self.seq = seq
                for listener in self.listeners:
                    listener(part, batch)
            self._moved.set()
            self._moved.clear()

    def _assemble(self, part: str, piece: Piece) -> Batch:
        if piece.format > FORMAT:
            raise InputError("the cluster's log has a newer format; upgrade riskstream here too")
        earlier = self._unfinished.pop(part, [])
        pieces = [*earlier, piece.data] if piece.number else [piece.data]
        batch = unpack(b"".join(pieces), Batch) if piece.is_last else Batch()
        saved = batch.records.saved
        if piece.is_last or not piece.number:
            saved |= {("unfinished", f"{part} {n:09}"): None for n in range(len(earlier))}
        if not piece.is_last:
            saved["unfinished", f"{part} {piece.number:09}"] = piece.data
            self._unfinished[part] = pieces
        return batch
