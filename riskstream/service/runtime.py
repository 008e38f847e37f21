"""The running service: a node does the work, and a server shows it."""

import asyncio
import logging
import signal
import socket
import sys
from collections.abc import Callable, Coroutine, Sequence
from typing import Any, Protocol

from riskstream.errors import InputError
from riskstream.serve.app import build_app
from riskstream.serve.context import Context, Node
from riskstream.serve.server import Server, address_of, listen
from riskstream.service.premises import Premises
from riskstream.service.settings import Settings
from riskstream.service.solo import Solo
from riskstream.store.batch import Batch
from riskstream.store.opening import exclusive

log = logging.getLogger(__name__)

Observer = Callable[[Context, str], Coroutine[Any, Any, None]]  # also gets the server's address

_SWITCH_SECONDS = 0.0005  # how long a busy thread may keep the others waiting


class RunningNode(Node, Protocol):
    async def run(self) -> None: ...

    def last_batch(self) -> Batch | None:
        """What is still to be stored once `run` has been cancelled."""


def run_service(settings: Settings, observers: Sequence[Observer] = ()) -> None:
    """Until Ctrl-C or SIGTERM."""
    sys.setswitchinterval(_SWITCH_SECONDS)
    with exclusive(settings.state), listen(settings.host, settings.port) as listener:
        try:
            asyncio.run(_serve(settings, listener, observers))
        except BaseExceptionGroup as group:
            refusal: BaseException | None = group.subgroup(InputError)
            while isinstance(refusal, BaseExceptionGroup):
                refusal = refusal.exceptions[0]
            raise refusal or group from None


async def _serve(
    settings: Settings, listener: socket.socket, observers: Sequence[Observer]
) -> None:
    premises, last = Premises(settings), None
    try:
        node: RunningNode = Solo(premises)
        context = Context(
            *(settings.plan, settings.desk, premises.board, premises.hub, premises.reader),
            *(premises.counts, node, settings.access, settings.metric_scope),
            event_clock=settings.rules.event_clock,
            simulated=settings.simulated,
        )
        server = Server(build_app(context), settings.tls, settings.access.max_clients)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.handle_exit)
        address = address_of(listener, settings.tls)
        log.info("serving on %s", address)
        jobs = [premises.workers.run(), premises.notices.run(), node.run()]
        async with asyncio.TaskGroup() as group:
            jobs += [observer(context, address) for observer in observers]
            tasks = [group.create_task(job) for job in jobs]
            await server.serve([listener])
            for task in tasks:
                task.cancel()
        last = node.last_batch()
    finally:
        premises.close(last)
    log.info("stopped")
