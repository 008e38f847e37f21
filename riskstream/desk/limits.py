"""One limit: its use, and the incident when it is passed."""

import msgspec

from riskstream.desk.events import LimitUse
from riskstream.desk.incidents import Condition
from riskstream.desk.rules import CRITICAL, WARNING, LimitRule
from riskstream.desk.wording import money
from riskstream.market.times import format_time

_CLEAR = 0.95  # of a threshold: use must fall below this before it counts as back inside
_STATES = {None: "ok", WARNING: "warning", CRITICAL: "breach"}
_TITLES = {"var": "VaR", "es": "ES", "loss": "loss for the day", "exposure": "gross exposure"}


class LimitState(msgspec.Struct):
    value: float | None = None
    is_certain: bool = False
    severity: str | None = None
    raised: tuple[float, int] | None = None  # a higher maximum, and until when


class Limit:
    def __init__(self, rule: LimitRule, currency: str, state: LimitState) -> None:
        self.rule, self.state, self.key = rule, state, f"limit {rule.name}"
        self._currency = currency

    @property
    def max(self) -> float:
        return max(self.rule.max, self.state.raised[0] if self.state.raised else 0)

    def measure(self, value: float | None, is_certain: bool) -> bool:
        """Returns whether the severity changed. An uncertain value never gives the all-clear."""
        state, before = self.state, self.state.severity
        state.is_certain = is_certain = is_certain and value is not None
        if before and not is_certain and state.value is not None:
            value = max(value or 0.0, state.value)
        state.value = value
        if value is None:
            return False
        share, warn = value / self.max, self.rule.warn or 1.0
        if share > (_CLEAR if before == CRITICAL else 1):
            state.severity = CRITICAL
        elif share > warn * (_CLEAR if before else 1):
            state.severity = WARNING
        else:
            state.severity = None
        return state.severity != before

    def condition(self, books: list[str], largest: str | None) -> Condition:
        rule, state = self.rule, self.state
        assert state.severity is not None
        assert state.value is not None
        title = _TITLES.get(rule.metric) or f"option-implied VaR of {rule.symbol}"
        if rule.level is not None:
            title = f"{rule.level * 100:g}% {rule.horizon} {title}"
        where = "over its limit of" if state.severity == CRITICAL else "near its limit of"
        summary = (
            f"{rule.book}: {title} is {self.amount(state.value)}, {where} {self.amount(self.max)} "
            f"({state.value / self.max:.0%} of {rule.name})."
        )
        if largest:
            summary += f" The largest part comes from {largest}."
        if not state.is_certain:
            summary += " The book is incomplete, so the true figure may differ."
        symbols = [rule.symbol] if rule.symbol else []
        return Condition(self.key, "limit", state.severity, summary, books, symbols, rule.name)

    def amount(self, value: float) -> str:
        return f"{value:.2%}" if self.rule.symbol else money(value, self._currency)

    def use(self) -> LimitUse:
        rule, state = self.rule, self.state
        return LimitUse(
            *(rule.name, rule.metric, rule.level, rule.horizon, rule.symbol, self.max, rule.warn),
            state.value,
            None if state.value is None else max(state.value, 0.0) / self.max,
            _STATES[state.severity] if state.severity or state.is_certain else "unknown",
            format_time(state.raised[1]) if state.raised else None,
        )
