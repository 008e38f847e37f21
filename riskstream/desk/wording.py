"""Figures and lists, as they stand in a summary."""

from collections.abc import Sequence

from riskstream.market.times import format_time

_NAMED = 5


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


def money(amount: float, currency: str) -> str:
    figure = f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.4g}"
    return f"{figure} {currency}"


def moment(time: int) -> str:
    return format_time(time)[:19].replace("T", " ") + " UTC"
