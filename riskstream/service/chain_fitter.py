"""Fits of live option chains, made in a worker process."""

import asyncio
import logging
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass

from riskstream.errors import FitError
from riskstream.feeds.chains.quotes import Quote, chain_of
from riskstream.implied.chain import Method
from riskstream.implied.risk import Estimate, estimate
from riskstream.implied.surface import GEV, Surface, fit_surface
from riskstream.processes import start_pool, stop_pool

log = logging.getLogger(__name__)

_NICENESS = 3  # ticks come first
_LONGEST_FIT_SECONDS = 120


@dataclass(frozen=True)
class Order:
    symbol: str
    quotes: list[Quote]
    spot: float | None
    method: Method
    levels: Sequence[float]
    horizons: Mapping[str, float]


class Fitter:
    """One process serves all chains in turn. It starts with the first fit."""

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None
        self._turn = asyncio.Lock()

    async def fit(self, order: Order) -> tuple[Surface, Estimate]:
        """Whatever goes wrong is a FitError, since no chain may stop the monitor."""
        async with self._turn:
            self._pool = self._pool or start_pool(1, _NICENESS)
            try:
                async with asyncio.timeout(_LONGEST_FIT_SECONDS):
                    return await asyncio.wrap_future(self._pool.submit(_fit, order))
            except FitError:
                raise
            except (BrokenProcessPool, TimeoutError):
                self.stop()
                raise FitError("the fit's worker process died or hung") from None
            except Exception as error:
                log.exception("fitting the options of %r", order.symbol)
                raise FitError(f"unexpected error: {error!r}") from None

    def stop(self) -> None:
        if self._pool:
            stop_pool(self._pool)
        self._pool = None


def _fit(order: Order) -> tuple[Surface, Estimate]:
    if not order.quotes:
        raise FitError("every option has expired")
    surface = fit_surface(chain_of(order.symbol, order.quotes, order.spot), order.method)
    result = estimate(surface, GEV, order.levels, order.horizons)
    if not result.risk:
        raise FitError("; ".join(result.warnings))
    return surface, result
