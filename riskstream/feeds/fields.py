"""Finds the fields of ticks or bars in JSON of a firm's own shape."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from riskstream.errors import InputError
from riskstream.market.ticks import Rejection

_ITEMS = "items"
_QUOTE, _TRADE = {"bid", "ask"}, {"price", "size", "id"}
_EXCERPT = 120


class FieldMap:
    """`paths` says where each of `names` is, as in trade.px or data.0; "" is nowhere.

    Under `items` it says where a message keeps its list. A field is looked for in each item, then
    in the message around it.
    """

    def __init__(self, names: Sequence[str], paths: Mapping[str, str]) -> None:
        for name in paths.keys() - {*names, _ITEMS}:
            raise InputError(
                f'{name!r} is not a field; write ours = "yours", with one of '
                f"{', '.join(names)} or {_ITEMS} on the left"
            )
        self._items = paths.get(_ITEMS)
        # In {size = "id"}, their `id` is a size and not our id as well.
        usual = {name: name for name in names if name not in paths.values()}
        self._paths = {n: path for n, path in (usual | dict(paths)).items() if path and n in names}
        # A misspelt name must not pass for an absent field: symbols would merge, and sizes be 0.
        self._needed = paths.keys() & self._paths.keys()

    def records(self, payload: bytes) -> tuple[list[dict[str, Any]], list[Rejection]]:
        try:
            document = json.loads(payload)
        except (ValueError, RecursionError):
            return [], [Rejection("malformed", f"not JSON: {payload[:_EXCERPT]!r}")]
        records, rejections = [], []
        for message in _listed(document):
            items = _find(message, self._items) if self._items else message
            if items is None and self._items:
                rejections.append(_absent(self._items, payload))
                continue
            for item in _listed(items) if self._items else [items]:
                record = self._record(item, message)
                spare = _QUOTE if "price" in record else _TRADE if "bid" in record else set()
                if absent := self._needed - record.keys() - spare:
                    rejections.append(_absent(self._paths[min(absent)], payload))
                else:
                    records.append(record)
        if not records and not rejections:
            rejections.append(Rejection("malformed", "the message holds an empty list"))
        return records, rejections

    def _record(self, item: Any, message: Any) -> dict[str, Any]:
        record = {}
        for name, path in self._paths.items():
            value = _find(item, path)
            if value is None and self._items:
                value = _find(message, path)
            if value is not None:
                record[name] = str(value) if name == "symbol" and type(value) is int else value
        return record


def _listed(value: Any) -> list[Any]:
    """A list that begins with a plain value is one row, such as [time, price, size]."""
    is_batch = isinstance(value, list) and all(isinstance(v, dict | list) for v in value[:1])
    return list(value) if is_batch else [value]


def _find(value: Any, path: str) -> Any:
    if isinstance(value, dict) and path in value:
        return value[path]
    step, dot, rest = path.partition(".")
    if isinstance(value, list) and step.isdecimal() and int(step) < len(value):
        inner = value[int(step)]
    elif isinstance(value, dict):
        inner = value.get(step)
    else:
        return None
    return _find(inner, rest) if dot else inner


def _absent(path: str, payload: bytes) -> Rejection:
    return Rejection("malformed", f"no field {path!r} in {payload[:_EXCERPT]!r}")
