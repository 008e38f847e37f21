"""The running service: a node does the work, and a server shows it."""

import asyncio
import gc
import logging
import signal
import socket
import sys
from collections.abc import Callable, Coroutine, Sequence
from contextlib import AbstractAsyncContextManager, suppress
from typing import Any, Protocol

from riskstream.errors import InputError
from riskstream.serve.app import build_app
from riskstream.serve.context import Context, Node
from riskstream.serve.server import Server, address_of, listen
from riskstream.service.premises import Premises
from riskstream.service.settings import Settings
from riskstream.service.solo import standing_alone
from riskstream.store.opening import exclusive

log = logging.getLogger(__name__)

Observer = Callable[[Context, str], Coroutine[Any, Any, None]]  # also gets the server's address

_SWITCH_SECONDS = 0.0005  # how long a busy thread may keep the others waiting
_YOUNG_OBJECTS = 50_000  # between collections; ticks and events need none
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class RunningNode(Node, Protocol):
    premises: Premises

    async def run(self) -> None: ...

    async def finish(self) -> None:
        """Just before `run` is cancelled."""


Opening = Callable[[Settings], AbstractAsyncContextManager[RunningNode]]


def run_service(
    settings: Settings, observers: Sequence[Observer] = (), opening: Opening = standing_alone
) -> None:
    """Until Ctrl-C or SIGTERM."""

    async def run(listener: socket.socket) -> None:
        for number in _SIGNALS:  # until there is a server to stop
            signal.signal(number, signal.default_int_handler)
        async with opening(settings) as node:
            await _serve(node, listener, observers)

    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()  # the libraries' objects are no garbage, and walking them would stall ticks
    gc.set_threshold(_YOUNG_OBJECTS)
    with exclusive(settings.state), listen(settings.host, settings.port) as listener:
        try:
            with suppress(KeyboardInterrupt):
                asyncio.run(run(listener))
        except BaseExceptionGroup as group:
            refusal: BaseException | None = group.subgroup(InputError)
            while isinstance(refusal, BaseExceptionGroup):
                refusal = refusal.exceptions[0]
            raise refusal or group from None
    log.info("stopped")


async def _serve(node: RunningNode, listener: socket.socket, observers: Sequence[Observer]) -> None:
    premises, settings = node.premises, node.premises.settings
    context = Context(
        *(settings.plan, settings.desk, premises.board, premises.hub, premises.reader),
        *(premises.counts, node, settings.access, settings.metric_scope),
        event_clock=settings.rules.event_clock,
        simulated=settings.simulated,
    )
    server = Server(build_app(context), settings.tls, settings.access.max_clients)
    for number in _SIGNALS:
        signal.signal(number, server.handle_exit)
    address = address_of(listener, settings.tls)
    log.info("serving on %s", address)
    jobs = [premises.workers.run(), premises.notices.run(), node.run()]
    jobs += [observer(context, address) for observer in observers]
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(job) for job in jobs]
        await server.serve([listener])
        await node.finish()
        for task in tasks:
            task.cancel()
