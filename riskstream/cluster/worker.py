"""One worker: it says that it is alive, and runs its share of the shards and perhaps the desk."""

import asyncio
import logging
import secrets
import zlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from time import monotonic

from nats.errors import NoRespondersError

from riskstream.cluster.head import Head, Reply, desk_subject
from riskstream.cluster.jetstream import PAUSE_SECONDS, TROUBLE, JetStream
from riskstream.cluster.log import DESK, FencedError, Pen
from riskstream.cluster.mirror import Mirror
from riskstream.cluster.shard import Shard
from riskstream.cluster.snapshots import catch_up, keep_log_short
from riskstream.cluster.streams import LIFE, LOG, WORKER_SUBJECT, WORKERS, ensure_streams
from riskstream.codec import pack, unpack
from riskstream.desk.commands import AnyCommand, RefusedError
from riskstream.market.times import SECOND
from riskstream.monitor.events import Json
from riskstream.serve.context import Vitals
from riskstream.service.cluster_settings import ClusterPlan
from riskstream.service.kernels import load_kernels
from riskstream.service.premises import Premises
from riskstream.service.settings import Settings
from riskstream.store.batch import Batch

log = logging.getLogger(__name__)

_BEAT_SECONDS = 0.5
_COMMAND_SECONDS = 20


@asynccontextmanager
async def joining(settings: Settings) -> AsyncIterator["Worker"]:
    jetstream, plan = JetStream(), settings.cluster
    assert plan is not None
    try:
        await jetstream.connect(plan)
        identity = await ensure_streams(jetstream, plan)
        await catch_up(jetstream, settings.state, identity)
        premises = Premises(settings)
        try:
            batch = Batch()
            batch.records.saved["identity", "log"] = identity.encode()
            await premises.write(batch)
            yield Worker(plan, jetstream, premises)
        finally:
            premises.close(None)  # what is not in the log is done again by the next owner
    finally:
        await jetstream.close()


class Worker:
    def __init__(self, plan: ClusterPlan, jetstream: JetStream, premises: Premises) -> None:
        self.premises = premises
        self._plan, self._jetstream, self._name = plan, jetstream, secrets.token_hex(6)
        self._mirror = Mirror(jetstream, premises)
        self._parts = [DESK, *map(str, range(plan.shards))]
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._running: dict[str, Shard | Head] = {}
        self._alive: list[str] = []
        self._beat_at = 0.0  # when JetStream last took our heartbeat
        self._hold_until = 0.0
        self._is_leaving = False

    async def run(self) -> None:
        jetstream, settings = self._jetstream, self.premises.settings
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._mirror.run())
            await asyncio.to_thread(load_kernels, settings.plan, bool(settings.desk.books))
            await self._mirror.reach((await jetstream.state(LOG))["last_seq"])
            while not self._is_leaving:
                await self._share_out(tasks)
                await asyncio.sleep(_BEAT_SECONDS)

    async def finish(self) -> None:
        """So that the others need not wait for its heartbeat to run out."""
        self._is_leaving = True
        with suppress(*TROUBLE):
            leaving = self._jetstream.call(f"STREAM.PURGE.{WORKERS}", filter=self._heartbeat)
            await asyncio.wait_for(leaving, 1)

    def vitals(self) -> Vitals:
        shards = [part for name, part in self._running.items() if name != DESK]
        vitals = Vitals(shards=(len(shards), self._plan.shards))
        for part in self._running.values():
            part.add_vitals(vitals)
        if self._mirror.writes.problem:
            vitals.problems.append(self._mirror.writes.problem)
        if monotonic() - self._beat_at > LIFE / SECOND:
            vitals.problems.append("it is not in step with NATS JetStream")
        elif not all(
            self._mirror.owners.get(part) in self._alive
            and (
                part not in self._tasks
                or (part in self._running and self._running[part].is_running)
            )
            for part in self._parts
        ):
            vitals.problems.append("shards are changing hands")
        return vitals

    async def execute(self, command: AnyCommand) -> Json:
        data = zlib.compress(pack(command))
        try:
            async with asyncio.timeout(_COMMAND_SECONDS):
                while True:
                    subject = desk_subject(self._mirror.owners.get(DESK, "none"))
                    with suppress(NoRespondersError):
                        answer = await self._jetstream.client.request(
                            subject, data, _COMMAND_SECONDS
                        )
                        break
                    await asyncio.sleep(PAUSE_SECONDS)
                reply = unpack(zlib.decompress(answer.data), Reply)
                await self._mirror.reach(reply.seq)
        except TROUBLE:
            message = "the desk has not answered, and may or may not have acted; send it again"
            raise RefusedError(503, message) from None
        if reply.status != 200:
            raise RefusedError(reply.status, reply.body["error"])
        return reply.body

    @property
    def _heartbeat(self) -> str:
        return f"{WORKER_SUBJECT}.{self._name}"

    async def _share_out(self, tasks: asyncio.TaskGroup) -> None:
        """Every worker deals the parts to the living alike. Fencing covers any dispute."""
        jetstream = self._jetstream
        if not self._mirror.writes.problem:
            await jetstream.request(self._heartbeat, b"")
        subjects = (await jetstream.state(WORKERS, subjects_filter=">")).get("subjects", {})
        self._alive = alive = sorted(subject.rpartition(".")[2] for subject in subjects)
        # After an outage every heartbeat has run out, and the others' are on their way.
        if monotonic() - self._beat_at > LIFE / SECOND and self._beat_at:
            self._hold_until = monotonic() + LIFE / SECOND
        self._beat_at = monotonic()
        if self._beat_at < self._hold_until:
            return
        for number, part in enumerate(self._parts):
            is_ours = bool(alive) and alive[number % len(alive)] == self._name
            if is_ours and part not in self._tasks:
                task = self._tasks[part] = tasks.create_task(self._own(part))
                task.add_done_callback(lambda _, part=part: self._tasks.pop(part))  # type: ignore[misc]
            elif not is_ours and part in self._tasks:
                self._tasks[part].cancel()

    async def _own(self, name: str) -> None:
        jetstream, mirror, pen = self._jetstream, self._mirror, Pen(self._jetstream, name)
        await pen.claim(self._name)
        await mirror.reach(pen.seq)
        async with mirror.still:
            parts = pen, self._plan, jetstream, mirror, self.premises
            part = self._running[name] = Head(*parts) if name == DESK else Shard(name, *parts)
            mirror.listeners.append(part.on_commit)
        title = "the desk" if name == DESK else f"shard {name}"
        log.info("took over %s", title)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(part.run())
                if name == DESK:
                    tasks.create_task(keep_log_short(jetstream, self.premises.settings.state))
                while mirror.owners[name] == self._name:  # noqa: ASYNC110 (a write would tell too)
                    await asyncio.sleep(_BEAT_SECONDS)
                raise FencedError(name)
        except* FencedError:
            pass
        finally:
            log.info("gave up %s", title)
            mirror.listeners.remove(part.on_commit)
            del self._running[name]
        await asyncio.sleep(LIFE / SECOND / 2)  # for both to see the same list of the living
