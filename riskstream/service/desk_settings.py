"""From the books, limits and routes of a configuration to the desk's rules."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import time
from pathlib import Path
from zoneinfo import ZoneInfo

import msgspec

from riskstream.desk.commands import Quantities
from riskstream.desk.rules import KINDS, BookRule, Contract, DeskRules, LimitRule, Route, Scenario
from riskstream.desk.wording import listed
from riskstream.errors import InputError, blame
from riskstream.feeds.files import Notify
from riskstream.market.times import MINUTE, SECOND, parse_length
from riskstream.models.plan import Plan
from riskstream.serve.notify import open_channel
from riskstream.service.config import Config
from riskstream.service.desk_config import BookConfig, LimitConfig
from riskstream.service.positions_file import read_positions
from riskstream.service.secrets import expand

_USUAL_LEVEL = 0.99
_WALL_PATIENCE = 2 * SECOND  # beyond the lateness


def desk_rules(
    config: Config, plan: Plan, lateness: int, folder: Path, notify: Notify
) -> DeskRules:
    books = read_books(config, folder, notify)
    names = [book.name for book in books]
    limits: list[LimitRule] = []
    for number, limit in enumerate(config.limit, 1):
        with blame(f"limit[{number}]"):
            limits.append(_limit(limit, names, plan, config, [other.name for other in limits]))
    for number, scenario in enumerate(config.scenario, 1):
        if not all(-1 <= move <= 100 for move in scenario.moves.values()):
            raise InputError(f"scenario[{number}].moves: give fractions; a fall of 10% is -0.1")
    usual = max(2 * plan.bar, MINUTE) if config.clock == "event" else lateness + _WALL_PATIENCE
    return DeskRules(
        books,
        tuple(limits),
        read_contracts(config),
        routes(config, folder),
        tuple(Scenario(scenario.name, scenario.moves) for scenario in config.scenario),
        length("book_patience", config.book_patience) if config.book_patience else usual,
        length("incidents.escalate", config.incidents.escalate),
        length("incidents.rearm", config.incidents.rearm),
        length("incidents.source_down", config.incidents.source_down),
        length("retention.instruments", config.retention.instruments),
    )


def length(key: str, text: str) -> int:
    with blame(key):
        return parse_length(text)


def read_contracts(config: Config) -> dict[str, Contract]:
    contracts = {}
    for entry in config.instrument:
        base, _, quote = (entry.pair or "").partition("/")
        pair = (base, quote) if entry.pair else None
        currency = entry.currency or quote or None
        contracts[entry.symbol] = Contract(entry.multiplier, currency, entry.margined, pair)
    return contracts


def read_books(config: Config, folder: Path, notify: Notify) -> tuple[BookRule, ...]:
    books: list[BookRule] = []
    declared = {entry.symbol for entry in config.instrument}
    parents = {book.name: book.parent for book in config.book}
    for number, entry in enumerate(config.book, 1):
        key = f"book[{number}]"
        with blame(f"{key}.name"):
            _check_new(entry.name, [book.name for book in books])
            if "/" in entry.name or not entry.name.strip("."):
                raise InputError("it is part of a URL, so write it without a slash")
        with blame(f"{key}.parent"):
            _check_lineage(entry.name, parents)
        with blame(f"{key}.positions"):
            positions = _positions(entry, folder, notify)
        with blame(f"{key}.reset"):
            books.append(
                BookRule(entry.name, entry.currency, positions, entry.parent, *_reset(entry.reset))
            )
        if undeclared := [symbol for symbol in positions if symbol not in declared]:
            notify(
                f"warning: the book {entry.name!r} holds {listed(undeclared)} without an "
                f"[[instrument]]; taking a multiplier of 1 and prices in {entry.currency}"
            )
    return tuple(books)


def routes(config: Config, folder: Path) -> tuple[Route, ...]:
    found: list[Route] = []
    for number, entry in enumerate(config.notify, 1):
        key = f"notify[{number}]"
        with blame(f"{key}.url"):
            open_channel(url := expand(entry.url, folder))
        name = entry.name or f"notify-{number}"
        with blame(f"{key}.name"):
            _check_new(name, [route.name for route in found])
        with blame(f"{key}.books"):
            for book in entry.books:
                _check_known("book", book, [other.name for other in config.book])
        filters = frozenset(entry.books), frozenset(entry.kinds or KINDS), entry.severity
        found.append(Route(name, url, *filters, entry.only_escalations))
    return tuple(found)


def _positions(entry: BookConfig, folder: Path, notify: Notify) -> dict[str, float]:
    positions = entry.positions
    if isinstance(positions, str):
        positions = read_positions(folder / Path(positions).expanduser(), entry.name, notify)
    try:
        msgspec.convert(positions, Quantities)
    except msgspec.ValidationError as error:
        raise InputError(f"not a set of positions: {error}") from None
    return {symbol: quantity for symbol, quantity in positions.items() if quantity}


def _reset(text: str) -> tuple[time, ZoneInfo]:
    try:
        clock, *zone = text.split()
        (name,) = zone or ["UTC"]
        if (moment := time.fromisoformat(clock.zfill(5))).tzinfo is None:
            return moment, ZoneInfo(name)
    except (ValueError, KeyError, OSError):
        pass
    raise InputError(f'{text!r} is not a time of day; write it as "17:00 America/New_York"')


def _check_lineage(name: str, parents: Mapping[str, str | None]) -> None:
    seen = [name]
    while (parent := parents[seen[-1]]) is not None:
        _check_known("book", parent, parents)
        if parent in seen:
            raise InputError(f"{parent!r} would be inside itself; remove one of the parents")
        seen.append(parent)


def _limit(
    entry: LimitConfig, books: Sequence[str], plan: Plan, config: Config, taken: Sequence[str]
) -> LimitRule:
    _check_known("book", entry.book, books)
    level, horizon, is_implied = entry.level, entry.horizon, entry.metric == "implied_var"
    if is_implied != (entry.symbol is not None):
        raise InputError('symbol: it goes with metric = "implied_var", and only with that')
    if entry.metric in ("loss", "exposure"):
        level = horizon = None  # they mean nothing here
    else:
        horizons, place = plan.horizons, "horizons"
        if is_implied:
            chains = {chain.symbol: chain.horizons for chain in config.chain}
            _check_known("chain", entry.symbol or "", chains)
            horizons, place = chains[entry.symbol or ""], "the chain's horizons"
            if entry.max > 10:
                raise InputError("max: for implied_var it is a log return, such as 0.15")
        level, horizon = level or _USUAL_LEVEL, horizon or horizons[0]
        if level not in plan.levels:
            raise InputError(f"level: {level:g} is not forecast; add it to `levels`")
        if horizon not in horizons:
            raise InputError(f"horizon: {horizon!r} is not forecast; add it to {place}")
    name = entry.name or f"{entry.book}-{entry.metric}"
    if not entry.name:
        alike = [e for e in config.limit if (e.book, e.metric) == (entry.book, entry.metric)]
        details = [str(part) for part in (entry.symbol, level, horizon) if part and alike[1:]]
        name = "-".join([name, *details])
    with blame("name"):
        _check_new(name, taken)
    return LimitRule(
        name, entry.book, entry.metric, entry.max, entry.warn, level, horizon, entry.symbol
    )


def _check_new(name: str, taken: Sequence[str]) -> None:
    if name in taken:
        raise InputError(f"{name!r} is there twice; give each its own name")


def _check_known(kind: str, name: str, known: Iterable[str]) -> None:
    if name not in (names := list(known)):
        cure = f"use one of {listed(names)}" if names else f"add a [[{kind}]]"
        raise InputError(f"there is no {kind} {name!r}; {cure}")
