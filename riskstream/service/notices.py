"""Log lines about bad ticks and failed fits, at a rate that a person can read."""

import asyncio
import logging

from riskstream.market.intake import Tally
from riskstream.market.times import MINUTE, format_time, wall_clock

log = logging.getLogger(__name__)

_CHECK_SECONDS = 0.25
_QUIET_SECONDS = 10.0  # between two lines on one subject

_ADVICE = {
    "invalid": "a price must lie between 1e-30 and 1e30",
    "duplicate": "its source, time and id were seen before",
    "late": "its bar had closed; raise `lateness` if this is usual for the source",
    "future": "its time is too far ahead; check the publisher's clock and time zone",
    "spike": "the next tick took the move back; spike_guard = false keeps such prints",
    "capacity": "there are `max_instruments` instruments already",
}
_REPLAY_ADVICE = (
    "it is far behind the wall clock, so its bar had closed; to replay recorded ticks use the "
    'event clock: set clock = "event"'
)


class Notices:
    def __init__(self, tally: Tally, bar: int, event_clock: bool) -> None:
        self._tally, self._bar, self._event_clock = tally, bar, event_clock
        self._logged = dict(tally.rejected)
        self._quiet_until: dict[str, float] = {}

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_CHECK_SECONDS)
            for reason, count in self._tally.rejected.items():
                if count > self._logged[reason] and self._may_speak(reason):
                    new, self._logged[reason] = count - self._logged[reason], count
                    log.warning(
                        "rejected %d as %s; the latest: %s", new, reason, self._example(reason)
                    )

    def fit_failed(self, symbol: str, model: str, reason: str) -> None:
        if self._may_speak(model):
            log.warning("no new fit of %s for %r: %s", model, symbol, reason)

    def _may_speak(self, subject: str) -> bool:
        now = asyncio.get_running_loop().time()
        if now < self._quiet_until.get(subject, 0):
            return False
        self._quiet_until[subject] = now + _QUIET_SECONDS
        return True

    def _example(self, reason: str) -> str:
        example = self._tally.examples[reason]
        if isinstance(example, str):
            return example
        symbol, time, price = example
        long_ago = wall_clock() - time > self._bar + MINUTE
        replayed = reason == "late" and long_ago and not self._event_clock
        advice = _REPLAY_ADVICE if replayed else _ADVICE[reason]
        return f"{symbol!r} at {format_time(time)}, price {price:g}: {advice}"
