"""The options after the colon of a model's name."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from riskstream.arrays import Floats, Ints
from riskstream.errors import InputError


@dataclass(frozen=True)
class Series:
    names: tuple[str, ...]
    times: Ints  # rising
    values: Floats  # [time, name]; NaN where a cell is empty


# Models do no I/O of their own, so whoever builds one lends it the means to read a file.
ReadSeries = Callable[[str], Series]


class Options:
    """Each part of a model takes the options that it knows. Any left over are a mistake."""

    def __init__(self, name: str, read_series: ReadSeries | None = None) -> None:
        self.read_series = read_series
        self._name = name
        self._given: dict[str, str] = {}
        self._known: set[str] = set()
        for item in filter(str.strip, name.partition(":")[2].split(",")):
            key, equals, value = (part.strip() for part in item.partition("="))
            if not equals or key in self._given:
                raise self.error(f"write each option once, as name=value, not {item!r}")
            self._given[key] = value

    def text(self, key: str) -> str | None:
        self._known.add(key)
        return self._given.get(key)

    def choice(self, key: str, choices: Sequence[str], default: str | None = None) -> str:
        """Without a `default`, the first choice is it."""
        value = self.text(key)
        if value is None:
            return default or choices[0]
        if value not in choices:
            raise self.error(f"{key} must be one of {', '.join(choices)}, not {value!r}")
        return value

    def flag(self, key: str, default: bool) -> bool:
        return self.choice(key, ("true", "false"), str(default).lower()) == "true"

    def number(self, key: str, default: float, low: float, high: float) -> float:
        text = self.text(key)
        if text is None:
            return default
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise self.error(f"{key} must be a number from {low:g} to {high:g}, not {text!r}")
        return value

    def count(self, key: str, default: int, low: int, high: int) -> int:
        value = self.number(key, default, low, high)
        if value != int(value):
            raise self.error(f"{key} must be a whole number, not {value:g}")
        return int(value)

    def finish(self) -> None:
        for key in sorted(self._given.keys() - self._known):
            known = ", ".join(sorted(self._known)) or "none"
            raise self.error(f"it has no option {key!r}; its options are: {known}")

    def error(self, problem: str) -> InputError:
        return InputError(f"model {self._name!r}: {problem}")
