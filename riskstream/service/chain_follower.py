"""Follows one live option chain: when to refit it, and what to say of it."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from time import monotonic

from msgspec.structs import replace

from riskstream.errors import FitError
from riskstream.feeds.chains.mqtt import QuoteTopic
from riskstream.feeds.chains.quotes import QuoteBook
from riskstream.feeds.chains.simulated import SimulatedChain
from riskstream.implied.chain import Method
from riskstream.implied.horizons import calendar_days
from riskstream.implied.risk import Risk
from riskstream.market.times import DAY, SECOND, format_length, format_time, to_datetime
from riskstream.models.horizons import TRADING_DAYS, Horizon
from riskstream.monitor.implied_event import ImpliedEvent, ImpliedRisk
from riskstream.service.chain_fitter import Fitter, Order

_POLL_SECONDS = 0.25
_REST_SECONDS = 1.0  # between fits, however fast a replay moves the clock
_SETTLE_SECONDS = 10.0  # the longest wait for new options to stop coming
_GROWTH = 1.2  # a chain with this many times the options is refitted at once


@dataclass(frozen=True)
class ChainPlan:
    symbol: str
    source: QuoteTopic | SimulatedChain
    horizons: tuple[Horizon, ...]
    refit: int
    stale: int
    method: Method
    max_options: int


@dataclass(frozen=True)
class Underlying:
    """What the monitor knows of a chain's symbol.

    `risk` is the statistical VaR and ES of a long position at the close, by horizon and level.
    `ends` is when each horizon in trading days ends; without it, weekdays are trading days.
    """

    price: float
    risk: Mapping[tuple[str, float], tuple[float, float]] = field(default_factory=dict)
    ends: Mapping[str, int] = field(default_factory=dict)


class Follower:
    def __init__(
        self,
        plan: ChainPlan,
        levels: Sequence[float],
        fitter: Fitter,
        publish: Callable[[ImpliedEvent], None],
        underlying: Callable[[str], Underlying | None],
        now: Callable[[], int],
    ) -> None:
        self._plan, self._levels, self._fitter = plan, levels, fitter
        self._publish, self._underlying, self._now = publish, underlying, now
        self._book = QuoteBook(plan.max_options)
        simulated = isinstance(plan.source, SimulatedChain)
        self._last = ImpliedEvent(
            symbol=plan.symbol, time=0, stale=True, message="", risk=[], simulated=simulated
        )
        # Of the last attempt: the monitor's time, the machine's, and the quotes accepted by then.
        self._tried, self._tried_at, self._tried_quotes = 0, -inf, 0
        self._tried_size = 0

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            if isinstance(self._plan.source, QuoteTopic):
                tasks.create_task(self._plan.source.feed(self._book))
            while True:
                self._simulate()
                if silence := self._silence():
                    self._book.clear()  # or old quotes could keep new ones out of a full book
                    self._report_silence(silence)
                elif self._is_due():
                    await self._settle()
                    await self._refit()
                await asyncio.sleep(_POLL_SECONDS)

    def _time(self) -> int:
        """Under the event clock, quotes may run ahead of the ticks."""
        return max(self._now(), self._book.newest or 0)

    def _simulate(self) -> None:
        source = self._plan.source
        if not isinstance(source, SimulatedChain) or not self._is_due():
            return
        if known := self._underlying(self._plan.symbol):
            self._book.clear()
            for quote in source.quotes(self._now(), known.price):
                self._book.add(quote)

    def _silence(self) -> str | None:
        newest = self._book.newest
        if newest is None:
            return "no option quotes have arrived"
        if self._time() - newest > self._plan.stale:
            limit = format_length(self._plan.stale)
            return f"the newest option quote, of {format_time(newest)}, is over {limit} old"
        return None

    def _report_silence(self, silence: str) -> None:
        message = "; ".join(filter(None, (silence, self._book.problem)))
        rested = monotonic() - self._tried_at >= _REST_SECONDS
        if not self._last.stale or (rested and message != self._last.message):
            self._tried_at = monotonic()
            self._send(replace(self._last, stale=True, message=message))

    def _is_due(self) -> bool:
        waited = monotonic() - self._tried_at
        if waited < _REST_SECONDS:
            return False
        if self._time() - self._tried >= self._plan.refit:
            return True
        news = self._book.accepted != self._tried_quotes
        grown = self._book.size > _GROWTH * self._tried_size
        return news and (self._last.stale or grown or waited >= self._plan.refit / SECOND)

    async def _settle(self) -> None:
        """A chain sent option by option should not be fitted when half of it has come."""
        deadline, seen = monotonic() + _SETTLE_SECONDS, -1
        while seen != self._book.size and monotonic() < deadline:
            seen = self._book.size
            await asyncio.sleep(_POLL_SECONDS)

    async def _refit(self) -> None:
        plan, book = self._plan, self._book
        self._tried_size = book.size
        self._tried, self._tried_quotes, quoted = self._time(), book.accepted, book.newest
        known = self._underlying(plan.symbol)
        spans = {horizon.name: self._days(horizon, known) for horizon in plan.horizons}
        spot = known.price if known and known.price > 0 else None
        order = Order(plan.symbol, book.take(plan.stale), spot, plan.method, self._levels, spans)
        try:
            surface, result = await self._fitter.fit(order)
        except FitError as error:
            event = replace(self._last, stale=True, message=str(error))
        else:
            event = replace(
                self._last,
                stale=False,
                message="; ".join(surface.warnings + result.warnings),
                risk=[_beside(risk, known) for risk in result.risk],
                quoted=quoted,
                spot=surface.spot,
                maturities=len(surface.maturities),
                options=sum(len(maturity.smile.strikes) for maturity in surface.maturities),
                dropped=dict(+surface.dropped),
            )
        self._tried_at = monotonic()
        self._send(event)

    def _days(self, horizon: Horizon, known: Underlying | None) -> float:
        end = known.ends.get(horizon.name, 0) if known and horizon.kind == TRADING_DAYS else 0
        if end > self._tried:
            return (end - self._tried) / DAY
        return calendar_days(horizon, to_datetime(self._tried).date())

    def _send(self, event: ImpliedEvent) -> None:
        self._last = replace(event, time=self._time(), rejected=dict(self._book.rejected))
        self._publish(replace(self._last))  # a copy, because its receiver numbers it


def _beside(risk: Risk, known: Underlying | None) -> ImpliedRisk:
    statistical = known.risk.get((risk.horizon, risk.level)) if known else None
    return ImpliedRisk(
        horizon=risk.horizon,
        level=risk.level,
        var=risk.var,
        es=risk.es,
        simple_var=risk.simple_var,
        extrapolated=risk.extrapolated,
        statistical_var=statistical[0] if statistical else None,
        statistical_es=statistical[1] if statistical else None,
        beyond_strikes=risk.beyond_strikes,
        days=risk.days,
    )
