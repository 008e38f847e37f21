"""Gives a command the options for reading market data, gathered into one argument."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from riskstream.cli import market_options as market

_FLAGS = {
    "symbol": market.Symbol,
    "tz": market.Tz,
    "start": market.Start,
    "end": market.End,
    "columns": market.Columns,
    "decimal": market.Decimal,
    "stamp": market.Stamp,
    "dates": market.Dates,
    "spike_guard": market.SpikeGuard,
}
_DEFAULTS = {"spike_guard": True}


def _declaration(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="About the instrument")


_DECLARATIONS = {
    "calendar": Annotated[
        str | None,
        _declaration(
            "--calendar", "NAME", 'Such as XNYS or 24/7, or "09:30-16:00 America/New_York".'
        ),
    ],
    "splits": Annotated[
        list[str] | None, _declaration("--split", "DATE=NEW:OLD", "Such as 2022-01-13=2:1.")
    ],
    "rolls": Annotated[
        list[str] | None,
        _declaration("--roll", "TIME[=OLD:NEW]", "A change of contract, with the prices of both."),
    ],
}


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Replaces the command's parameter `reading` with one flag for each of its fields."""
    return _with_flags(command, _FLAGS | _DECLARATIONS)


def reads_ticks(command: Callable[..., None]) -> Callable[..., None]:
    """As `reads_files`, without the flags that matter only to bars."""
    return _with_flags(command, {n: kind for n, kind in _FLAGS.items() if n != "spike_guard"})


def _with_flags(command: Callable[..., None], kinds: dict[str, Any]) -> Callable[..., None]:
    @wraps(command)
    def with_flags(**arguments: Any) -> None:
        from riskstream.feeds.listed import Reading

        given = {name: arguments.pop(name) for name in kinds}
        calendar, splits, rolls = (given.pop(name, None) for name in _DECLARATIONS)
        reading = Reading(market.read_options(**given), calendar, splits or (), rolls or ())
        command(reading=reading, **arguments)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    flags = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=_DEFAULTS.get(name), annotation=kind
        )
        for name, kind in kinds.items()
    ]
    with_flags.__signature__ = inspect.Signature(own + flags)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {p.name: p.annotation for p in own + flags}
    return with_flags
