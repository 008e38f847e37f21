"""Keeps the log short: a copy of the store stands in for all that came before it."""

import asyncio
import logging
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from riskstream.cluster.jetstream import TROUBLE, JetStream
from riskstream.cluster.streams import LOG
from riskstream.errors import InputError
from riskstream.store.opening import back_up, format_version, refusing_damage
from riskstream.store.reader import Reader
from riskstream.store.schema import FILE_NAME

log = logging.getLogger(__name__)

LOG_BYTES = 2**29  # a snapshot is due once the log is longer than this, and than the store
_BUCKET = "RISKSTREAM_SNAPSHOTS"
_CHECK_SECONDS = 60


async def catch_up(jetstream: JetStream, folder: Path, identity: str) -> None:
    """Makes `folder` one that the log can carry on from, or refuses it and changes nothing."""
    position = 0
    if (folder / FILE_NAME).exists():
        format_version(folder)
        with refusing_damage(folder), closing(Reader(folder, 0)) as reader:
            position, is_used = reader.meta("position"), reader.meta("seq") > 0
            if (position or is_used) and reader.saved("log").get("identity") != identity.encode():
                raise InputError(
                    f"{folder} holds the state of one machine or of another cluster; give this "
                    "worker an empty `state` folder"
                )
    if (await jetstream.state(LOG))["first_seq"] > position + 1:
        log.info("fetching a snapshot, since the log no longer begins early enough")
        draft = folder / f"{FILE_NAME}.partial"
        try:
            bucket = await jetstream.client.jetstream().object_store(_BUCKET)
            with draft.open("wb") as file:
                await bucket.get(FILE_NAME, writeinto=file)
        except TROUBLE as error:
            raise InputError(
                f"cluster: cannot fetch the snapshot ({error!r}); start again"
            ) from None
        for suffix in ("-wal", "-shm"):
            (folder / f"{FILE_NAME}{suffix}").unlink(missing_ok=True)
        draft.replace(folder / FILE_NAME)


async def keep_log_short(jetstream: JetStream, folder: Path) -> None:
    while True:
        await asyncio.sleep(_CHECK_SECONDS)
        if (await jetstream.state(LOG))["bytes"] > max(
            LOG_BYTES, (folder / FILE_NAME).stat().st_size
        ):
            try:
                position = await take_snapshot(jetstream, folder)
            except (InputError, *TROUBLE) as error:
                log.warning("no snapshot was taken, so the log keeps growing: %r", error)
                continue
            await asyncio.sleep(_CHECK_SECONDS)  # for the slowest worker to pass that point
            await jetstream.call(f"STREAM.PURGE.{LOG}", seq=position)


async def take_snapshot(jetstream: JetStream, folder: Path) -> int:
    """Returns how much of the log it holds."""
    replicas = (await jetstream.call(f"STREAM.INFO.{LOG}")).get("config", {}).get("num_replicas", 1)
    bucket = await jetstream.client.jetstream().create_object_store(_BUCKET, replicas=replicas)
    with TemporaryDirectory(dir=folder) as name:
        await asyncio.to_thread(back_up, folder, copy := Path(name))
        with closing(Reader(copy, 0)) as reader:
            position = reader.meta("position")
        with (copy / FILE_NAME).open("rb") as file:
            await bucket.put(FILE_NAME, file)
    return position
