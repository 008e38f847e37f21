"""Fits, made in worker processes."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing

from riskstream.models.base import Fit, Model
from riskstream.models.refit import carry_out
from riskstream.monitor.output import FitRequest
from riskstream.processes import start_pool, stop_pool
from riskstream.service.notices import Notices
from riskstream.store.reader import Reader

log = logging.getLogger(__name__)

_NICENESS = 10  # ticks come first
_LONGEST_FIT_SECONDS = 600
_ATTEMPTS = 2

Deliver = Callable[[FitRequest, Fit | str], None]


class Workers:
    """The core bounds the queue: it has one request open for each instrument and model."""

    def __init__(
        self, count: int, reader: Reader, models: Sequence[Model], notices: Notices
    ) -> None:
        self._count, self._reader, self._notices = count, reader, notices
        self._models = {model.name: model for model in models}
        self._queue: asyncio.Queue[tuple[FitRequest, Deliver]] = asyncio.Queue()

    def submit(self, request: FitRequest, deliver: Deliver) -> None:
        self._queue.put_nowait((request, deliver))

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for _ in range(self._count):
                tasks.create_task(self._work())

    async def _work(self) -> None:
        """Each worker is a pool of its own, so that replacing one disturbs no other."""
        loop = asyncio.get_running_loop()
        pool = start_pool(1, _NICENESS)
        pool.submit(len, self._models)  # pay for the imports before the first fit
        try:
            while True:
                request, deliver = await self._queue.get()
                outcome: Fit | str = "its worker process died or hung"
                for _ in range(_ATTEMPTS):
                    try:
                        async with asyncio.timeout(_LONGEST_FIT_SECONDS):
                            outcome = await loop.run_in_executor(
                                pool, _fit, self._reader, self._models[request.model], request
                            )
                        break
                    except (BrokenProcessPool, TimeoutError):
                        log.warning("a worker process died or hung; starting another")
                        stop_pool(pool)
                        pool = start_pool(1, _NICENESS)
                    except Exception as error:
                        log.exception("fitting %s to %r", request.model, request.symbol)
                        outcome = f"unexpected error: {error!r}"
                        break
                if isinstance(outcome, str):
                    self._notices.fit_failed(request.symbol, request.model, outcome)
                deliver(request, outcome)
        finally:
            stop_pool(pool)


def _fit(reader: Reader, model: Model, request: FitRequest) -> Fit | str:
    order = request.order
    with closing(reader):
        history = reader.moves(request.symbol, order.first, order.count)
    return carry_out(order, model, history)
