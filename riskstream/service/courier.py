"""Takes notices from the outbox to their endpoints. Each route goes at its own pace."""

import asyncio
import logging
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from functools import partial

from riskstream.desk.outbox import Outbox
from riskstream.desk.output import Notice
from riskstream.desk.rules import Route
from riskstream.serve.context import Counts
from riskstream.serve.notify import compose, open_channel, send

log = logging.getLogger(__name__)

_GATHER_SECONDS = 0.5  # what one move sets off within this goes out as one message
_REST_SECONDS = 2.0
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 1.0, 30.0
_TIME_OUT_SECONDS = 120.0


class Courier:
    def __init__(
        self, routes: Sequence[Route], outbox: Outbox, counts: Counts, simulated: bool
    ) -> None:
        self._routes, self._outbox, self._counts, self._simulated = (
            routes,
            outbox,
            counts,
            simulated,
        )
        self._committed: dict[str, set[str]] = {route.name: set() for route in routes}
        self._work = {route.name: asyncio.Event() for route in routes}
        for waiting in outbox.waiting.values():
            self.release(waiting.values())

    def release(self, notices: Iterable[Notice]) -> None:
        """Nobody is told of what a crash could still undo."""
        for notice in notices:
            self._committed[notice.route].add(notice.id)
            self._work[notice.route].set()

    async def run(self, delivered: Callable[[list[Notice]], None]) -> None:
        await asyncio.gather(*(self._serve(route, delivered) for route in self._routes))

    async def _serve(self, route: Route, delivered: Callable[[list[Notice]], None]) -> None:
        name, retry = route.name, _FIRST_RETRY_SECONDS
        channel, committed, work = open_channel(route.url), self._committed[name], self._work[name]
        while True:
            await work.wait()
            await asyncio.sleep(_GATHER_SECONDS)
            work.clear()
            waiting = self._outbox.waiting[name]
            committed.intersection_update(waiting)
            if not (notices := [notice for notice in waiting.values() if notice.id in committed]):
                continue
            message = compose(notices, self._simulated)
            is_sent = await _in_a_thread(partial(send, channel, *message))
            self._counts.sendings[name, is_sent] += 1
            if is_sent:
                delivered(notices)
            elif retry == _FIRST_RETRY_SECONDS:
                log.warning("cannot notify %r; retrying until it answers", name)
            work.set()
            await asyncio.sleep(_REST_SECONDS if is_sent else retry)
            retry = _FIRST_RETRY_SECONDS if is_sent else min(2 * retry, _LONGEST_RETRY_SECONDS)


async def _in_a_thread(job: Callable[[], bool]) -> bool:
    """One of its own, so that an endpoint which hangs holds up neither others nor a stop."""
    result: Future[bool] = Future()
    result.set_running_or_notify_cancel()

    def work() -> None:
        try:
            result.set_result(job())
        except Exception:  # its text may hold the URL, which is a secret
            result.set_result(False)

    threading.Thread(target=work, daemon=True).start()
    try:
        return await asyncio.wait_for(asyncio.wrap_future(result), _TIME_OUT_SECONDS)
    except TimeoutError:
        return False
