"""Gives a command the options for reading market data, gathered into one argument."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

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
}


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Replaces the command's parameter `reading` with one flag for each of its fields."""

    @wraps(command)
    def with_flags(**arguments: Any) -> None:
        reading = market.read_options(**{name: arguments.pop(name) for name in _FLAGS})
        command(reading=reading, **arguments)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    flags = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _FLAGS.items()
    ]
    with_flags.__signature__ = inspect.Signature(own + flags)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {p.name: p.annotation for p in own + flags}
    return with_flags
