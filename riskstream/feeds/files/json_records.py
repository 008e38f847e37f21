"""Finds the rows in JSON, inside whatever an API has wrapped around them."""

import re
from typing import Any

from riskstream.feeds.files.names import ROLES, TICKER, spellings

_PRICES = {name for role in ("price", "close", "bid") for name in ROLES[role]}
_TIMES = {*ROLES["time"], *ROLES["date"]}
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DEEPEST = 4


def records_in(value: Any, depth: int = _DEEPEST) -> list[Any]:
    """Each is an object or a list, unless `value` is neither."""
    if isinstance(value, list) and all(isinstance(item, dict | list) for item in value):
        return [_flat(item) for item in value]
    if not isinstance(value, dict) or not depth or not _has_parts(value):
        return [value]
    if all(_DATE.match(key) and isinstance(row, dict) for key, row in value.items()):
        return [{"time": key} | _flat(row) for key, row in value.items()]
    flat = _flat(value)
    if _has(flat, _PRICES) and _has(flat, _TIMES):
        return [flat]
    tables = {key: records_in(part, depth - 1) for key, part in value.items() if _is_table(part)}
    if len(tables) == 1:
        ((key, rows),) = tables.items()
        symbol = next((flat[name] for name in ROLES["symbol"][:4] if name in flat), None)
        return _named(rows, key if TICKER.fullmatch(key) else symbol)
    if tables and all(map(TICKER.fullmatch, tables)):
        return [row for key, rows in tables.items() for row in _named(rows, key)]
    return [flat]


def _has_parts(record: dict[str, Any]) -> bool:
    return not {dict, list}.isdisjoint(map(type, record.values()))


def _has(record: dict[str, Any], wanted: set[str]) -> bool:
    names = (name for name, value in record.items() if not isinstance(value, list))
    return any(not wanted.isdisjoint(spellings(name)) for name in names)


def _is_table(value: Any) -> bool:
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return any(isinstance(part, dict | list) for part in parts)


def _flat(record: Any) -> Any:
    """An inner field keeps its own name unless another has it too: mid.o is o, bid.o is bid o."""
    if not isinstance(record, dict) or dict not in map(type, record.values()):
        return record
    flat = {name: value for name, value in record.items() if not isinstance(value, dict)}
    parts = {name: value for name, value in record.items() if isinstance(value, dict)}
    names = [*flat, *(name for part in parts.values() for name in part)]
    for outer, part in parts.items():
        is_clear = all(names.count(name) == 1 for name in part)
        flat |= {name if is_clear else f"{outer} {name}": value for name, value in part.items()}
    return flat


def _named(rows: list[Any], symbol: Any) -> list[Any]:
    if symbol is None:
        return rows
    if all(isinstance(row, dict) for row in rows):
        return [{"symbol": symbol} | row for row in rows]
    return [[symbol, *row] if isinstance(row, list) else row for row in rows]
