"""The work behind `riskstream implied`: read the chains, fit each date, and test the forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from math import inf

import numpy as np

from riskstream.cli.output import notice
from riskstream.cli.progress import progress_bar
from riskstream.errors import FitError, InputError, blame
from riskstream.feeds.chains.files import read_chains
from riskstream.feeds.files import ReadOptions, read_bars
from riskstream.implied.backtest import run_backtest
from riskstream.implied.chain import Chain, Method
from riskstream.implied.horizons import (
    DEFAULT_HORIZONS,
    WEEKDAYS,
    calendar_days,
    parse_horizons,
    trading_days,
)
from riskstream.implied.summary import Summary, summarise
from riskstream.implied.surface import Surface, fit_surface
from riskstream.market.hours import parse_hours
from riskstream.market.times import DAY, parse_time, to_datetime, wall_clock
from riskstream.models.plan import DEFAULT_LEVELS, check_level

_LARGEST_MISMATCH = 0.03  # between --underlying and the chains, on the median date


@dataclass(frozen=True)
class Request:
    files: Sequence[str]
    options: ReadOptions
    method: Method
    levels: Sequence[float] | None
    horizons: Sequence[str] | None
    date: str | None
    spot: float | None
    underlying: str | None
    calendar: str | None


def study(request: Request) -> tuple[Surface, Summary]:
    """Of the latest date that can be fitted."""
    _check(request)
    levels = sorted(set(map(check_level, request.levels or DEFAULT_LEVELS)))
    horizons = parse_horizons(request.horizons or DEFAULT_HORIZONS)
    trading = trading_days(parse_hours(request.calendar)) if request.calendar else WEEKDAYS
    chains = _read(request)
    closes = _read_closes(request.underlying) if request.underlying else None
    surfaces, failures = _fit_each(chains, request)
    latest = surfaces[-1]
    spans = {horizon.name: calendar_days(horizon, latest.date, trading) for horizon in horizons}
    summary = summarise(latest, levels, spans, to_datetime(wall_clock()).date())
    if not summary.risk:
        raise InputError("; ".join(summary.warnings))
    if latest.date != chains[-1].date:
        summary.warnings.append(f"the last date that could be fitted is {latest.date}")
    if closes is None and len(chains) == 1:
        return latest, summary
    spots = {chain.date: chain.spot for chain in chains if chain.spot}
    spots |= {surface.date: surface.spot for surface in surfaces}
    if closes is not None:
        _check_closes(closes, spots, request)
    backtest = run_backtest(surfaces, closes or spots, levels, horizons, trading)
    if failures:
        backtest.warnings.append(
            f"{len(failures):,} of {len(chains):,} dates have no forecast; the last, {failures[-1]}"
        )
    return latest, replace(summary, backtest=backtest)


def _check(request: Request) -> None:
    method = request.method
    for flag, value in (("--rate", method.rate), ("--dividend-yield", method.dividend_yield)):
        if value is not None and not -0.2 <= value <= 1:
            raise InputError(f"{flag} {value:g} is out of range; write 4% a year as 0.04")
    if method.dividend_yield is not None and method.rate is None:
        raise InputError("--dividend-yield gives the forward only with --rate; add that")
    if not 0 <= method.min_days <= method.max_days:
        raise InputError("--min-days must lie between 0 and --max-days; correct one of them")
    if request.spot is not None and not 0 < request.spot < inf:
        raise InputError(f"--spot {request.spot:g} is no price; give one above zero")


def _read(request: Request) -> list[Chain]:
    with blame("--date"):
        day = None if request.date is None else to_datetime(parse_time(request.date)).date()
    chains = read_chains(request.files, request.options, day, notice)
    if request.spot is None:
        return chains
    if len(chains) > 1:
        raise InputError(f"--spot is one date's, and there are {len(chains):,}; add --date")
    return [replace(chains[0], spot=request.spot)]


def _fit_each(chains: list[Chain], request: Request) -> tuple[list[Surface], list[str]]:
    surfaces, failures = [], []
    with progress_bar("Fitting", len(chains)) as progress:
        for chain in chains:
            try:
                surfaces.append(fit_surface(chain, request.method))
            except FitError as error:
                failures.append(f"{chain.date}: {error}")
            progress(1)
    if not surfaces:
        raise InputError(
            f"{', '.join(request.files)}, {failures[-1]}; check --date, --min-days and --max-days"
        )
    return surfaces, failures


def _read_closes(path: str) -> dict[date, float]:
    bars = read_bars([path], DAY, ReadOptions(), notice).frame
    if bars["symbol"].n_unique() > 1:
        raise InputError(f"{path} holds several symbols; give a file of the underlying alone")
    return dict(zip(bars["time"].dt.date(), bars["close"], strict=True))


def _check_closes(closes: dict[date, float], spots: dict[date, float], request: Request) -> None:
    gaps = [abs(closes[day] / spot - 1) for day, spot in spots.items() if day in closes]
    if not gaps:
        raise InputError(
            f"{request.underlying} has no price on any of the options' dates, {min(spots)} to "
            f"{max(spots)}; give a file that covers them"
        )
    if (gap := float(np.median(gaps))) > _LARGEST_MISMATCH:
        raise InputError(
            f"{request.underlying} differs from the options' underlying by {gap:.0%}; "
            "give that one's own, unadjusted prices"
        )
