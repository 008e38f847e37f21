"""Moves so rare that chance brings one only once in `days` trading days, to a book or a list."""

from collections.abc import Mapping
from math import expm1

import msgspec

from riskstream.desk.incidents import Condition, Incidents
from riskstream.desk.output import DeskOutput
from riskstream.desk.rules import CRITICAL, WARNING
from riskstream.desk.wording import listed, moment
from riskstream.market.times import MINUTE
from riskstream.monitor.facts import Extreme

_ONE_MOVE = 15 * MINUTE  # or three bars, if that is longer
_GRAVE = 20  # times rarer than the budget
_RAREST_SHOWN = 100_000


class Episode(msgspec.Struct):
    """One move, through however many instruments and bars it runs."""

    key: str
    until: int
    worst: Extreme
    symbols: list[str] = []


class Shocks:
    def __init__(
        self, days: float, bar: int, rearm: int, incidents: Incidents, output: DeskOutput
    ) -> None:
        self.episode: Episode | None = None  # the latest
        self._days, self._span, self._rearm = days, max(_ONE_MOVE, 3 * bar), rearm
        self._incidents, self._output = incidents, output

    def weigh(self, move: Extreme, scopes: Mapping[str | None, int]) -> None:
        """`scopes` counts the instruments of each book that holds it, or of the watch list.

        Each instrument and direction gets an equal part of its scope's budget.
        """
        rarity = {
            scope: move.period_days / (2 * size * self._days) for scope, size in scopes.items()
        }
        if max(rarity.values(), default=0) < 1:
            return
        self.advance(move.time)
        episode = self.episode
        if episode is None or (
            move.time > episode.until and not self._is_aftershock(move, episode)
        ):
            episode = self.episode = Episode(f"shock {move.time}", 0, move)
        episode.until = max(episode.until, move.time + self._span)
        episode.worst = max(episode.worst, move, key=lambda extreme: extreme.period_days)
        if move.symbol not in episode.symbols:
            episode.symbols.append(move.symbol)
        self._output.keep("desk", "shock", episode)
        severity = CRITICAL if max(rarity.values()) >= _GRAVE else WARNING
        books = [scope for scope, times in rarity.items() if scope is not None and times >= 1]
        condition = Condition(
            episode.key, "shock", severity, _summary(episode), books, [move.symbol]
        )
        self._incidents.report(condition, move.time)

    def advance(self, time: int) -> None:
        if self.episode and time > self.episode.until:
            self._incidents.end(self.episode.key, self.episode.until)

    def _is_aftershock(self, move: Extreme, episode: Episode) -> bool:
        is_lesser = move.symbol in episode.symbols and move.period_days < episode.worst.period_days
        return is_lesser and move.time - episode.until <= self._rearm


def _summary(episode: Episode) -> str:
    worst = episode.worst
    days = f"{worst.period_days:,.0f}" if worst.period_days < _RAREST_SHOWN else "over 100,000"
    others = [symbol for symbol in episode.symbols if symbol != worst.symbol]
    return (
        f"{worst.symbol} {'fell' if worst.change < 0 else 'rose'} {abs(expm1(worst.change)):.2%} "
        f"within one bar at {moment(worst.time)}, a move expected once in {days} trading days. "
        + (f"{listed(others)} moved with it. " if others else "")
        + "Check the news, the price and the positions."
    )
