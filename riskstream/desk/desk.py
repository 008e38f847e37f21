"""The desk's state machine. The same facts and commands always give the same events."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import TypeVar

import msgspec

from riskstream.codec import unpack
from riskstream.desk import commands
from riskstream.desk.adjustments import Adjustments
from riskstream.desk.assessment import Assessment
from riskstream.desk.book import BookState
from riskstream.desk.books import Books
from riskstream.desk.commands import AnyCommand, RefusedError
from riskstream.desk.incidents import Case, Condition, Incidents
from riskstream.desk.market import Market
from riskstream.desk.outbox import Outbox
from riskstream.desk.output import SYSTEM, Clock, DeskOutput, Notice
from riskstream.desk.rules import WARNING, DeskRules
from riskstream.desk.shocks import Episode, Shocks
from riskstream.desk.silence import Listening, Pulse, Silence
from riskstream.models.plan import Plan
from riskstream.monitor import facts
from riskstream.monitor.events import Json
from riskstream.monitor.facts import AnyFact
from riskstream.monitor.implied_event import ImpliedEvent
from riskstream.monitor.output import Saved
from riskstream.monitor.rules import Rules

_T = TypeVar("_T")

KINDS_SAVED = ("desk", "book", "assessment", "mark", "outlooks", "pulse", "incident", "notice")
SavedDesk = Mapping[str, Mapping[str, bytes]]  # by kind and name


class Desk:
    def __init__(
        self, plan: Plan, monitor: Rules, rules: DeskRules, wall: int, saved: SavedDesk
    ) -> None:
        def every(kind: str, shape: type[_T]) -> dict[str, _T]:
            return {name: unpack(data, shape) for name, data in saved.get(kind, {}).items()}

        def one(name: str, shape: type[_T]) -> _T | None:
            data = saved.get("desk", {}).get(name)
            return None if data is None else unpack(data, shape)

        self.rules, self._plan = rules, plan
        self.clock = Clock(not monitor.event_clock, wall, one("time", int) or 0)
        self.output = output = DeskOutput(self.clock)
        self.market = market = Market(plan, rules.contracts, output)
        self.outbox = Outbox(rules.routes, output)
        self.incidents = incidents = Incidents(rules, self.outbox, output)
        self.silence = Silence(rules, plan.bar, lambda s: self.books.names_of(s), incidents, output)
        states = every("book", BookState)
        self.books: Books = Books(rules, states, market, self.silence.problem, incidents, output)
        self.shocks = Shocks(monitor.shock_days, plan.bar, rules.rearm, incidents, output)
        applied = one("adjustments", dict[str, int]) or {}
        self._adjustments = Adjustments(applied, market, self.books, output)
        self._asked_about: frozenset[str] = frozenset()
        self.watched: frozenset[str] = frozenset()

        self.outbox.restore(every("notice", Notice).values())
        incidents.restore(every("incident", Case).values())
        incidents.openings = one("openings", list[tuple[str, int]]) or []
        self.shocks.episode = one("shock", Episode)
        self.silence.state = one("listening", Listening) or Listening()
        self.silence.restore(every("pulse", Pulse), monitor.lateness)
        market.marks = every("mark", facts.Mark)
        self.clock.history = max((p.time for p in self.silence.pulses.values()), default=0)
        self._basis = repr((plan.bar, plan.horizons, plan.levels, plan.models[0].name))
        self.is_intact = one("basis", str) == self._basis  # or the monitor must tell all again
        if self.is_intact:
            market.outlooks = every("outlooks", list[facts.Outlook])
        for name in saved.get("outlooks", {}).keys() - market.outlooks.keys():
            output.keep("outlooks", name, None)
        self._configure(every("assessment", Assessment), one("terms", str), one("limits", dict))

    def start(self) -> None:
        """Once the stored moves of all that is watched are loaded."""
        if self.clock.is_wall and not self.clock.market:
            self._advance(self.clock.wall)
        self._finish()
        for book in self.books:
            book.publish()

    def take(self, news: Iterable[AnyFact], wall: int) -> None:
        self.clock.wall = wall
        for fact in news:
            if isinstance(fact, facts.Heard):
                if fact.source:
                    self._advance(fact.time, fact)
                else:
                    self.clock.history = max(self.clock.history, fact.time)
                    self.silence.hear(fact)
            elif isinstance(fact, facts.Mark):
                self._on_mark(fact)
            else:
                self._on_other(fact)
        self._finish()

    def on_implied(self, event: ImpliedEvent, wall: int) -> None:
        self.clock.wall = wall
        for book in self.books:
            book.on_implied(event)
        self._finish()

    def on_time(self, wall: int) -> None:
        """Call this often. It escalates, and publishes the books whose prices have changed."""
        self.clock.wall = wall
        self.silence.check_sources()
        self.incidents.escalate_overdue(self.books.restate)
        self._finish()
        for book in self.books:
            book.publish_prices()

    def prepare(self, command: AnyCommand) -> None:
        """Start watching what the command is about, so that it finds prices and forecasts."""
        if isinstance(command, commands.SetPositions | commands.Fill | commands.WhatIf):
            for name in self.books[command.book].lineage:
                currency = self.books[name].rule.currency
                self._asked_about |= self.books.needs(command.symbols, currency)
            self._update_watched()

    def execute(self, command: AnyCommand, wall: int) -> Json:
        """Raises RefusedError. The caller sees to it that no fill comes twice."""
        self.clock.wall = wall
        if self.clock.is_wall:
            self._adjustments.advance(wall)  # a position given now is in today's shares
        try:
            return self._carry_out(command)
        finally:
            self._asked_about = frozenset()
            self._update_watched()
            self._finish()

    def checkpoint(self) -> Saved:
        self.output.keep("desk", "time", self.clock.market)
        self.output.keep("desk", "listening", self.silence.state)
        return self.output.take_saved()

    def _carry_out(self, command: AnyCommand) -> Json:
        match command:
            case commands.SetPositions():
                book = self.books.set_positions(command)
            case commands.Fill():
                book = self.books.fill(command)
            case commands.WhatIf():
                after, *parents = (
                    each.what_if(command, self.rules).body()
                    | {"before": each.event("prices").body()}
                    for each in map(self.books.__getitem__, self.books[command.book].lineage)
                )
                return after | {"parents": parents}
            case commands.Acknowledge():
                return self.incidents.acknowledge(command).body()
            case commands.Resolve():
                return self.incidents.resolve(command).body()
            case commands.RaiseLimit():
                return msgspec.structs.asdict(self.books.raise_limit(command))
            case commands.Retire():
                self._retire(command.symbol, command.by)
                return {"symbol": command.symbol, "state": "retired"}
        self._finish()
        return book.event("positions").body()

    def _configure(
        self, assessments: Mapping[str, Assessment], terms: str | None, limits: Json | None
    ) -> None:
        rules, output = self.rules, self.output
        self.books.rewire()
        self._adjustments.advance(self.clock.wall if self.clock.is_wall else self.clock.market)
        self.books.configure()
        self.books.align_limits(self.incidents)
        new_terms = repr(
            ([(b.name, b.currency) for b in rules.books], rules.contracts, rules.limits)
        )
        for book in self.books:
            book.assessment = assessments.get(book.rule.name, book.assessment)
            if not self.is_intact or terms != new_terms:
                book.revise()
            elif book.cause == "limits":
                book.cause = None  # its problems are those that it had
        was = limits or {}
        now = {limit.name: {k: v for k, v in asdict(limit).items() if v} for limit in rules.limits}
        for name in sorted(was.keys() | now.keys()):
            if was.get(name) != now.get(name):
                terms_now = ", ".join(f"{key} {value}" for key, value in now.get(name, {}).items())
                book_name = (now.get(name) or was[name])["book"]
                output.record("configuration", "limit set", book_name, name, terms_now or "removed")
        for name, value in (("limits", now), ("terms", new_terms), ("basis", self._basis)):
            output.keep("desk", name, value)
        self.watched = frozenset(self.market.marks)
        self._update_watched()

    def _advance(self, time: int, heard: facts.Heard | None = None) -> None:
        last = self.clock.market
        self.clock.market = max(last, time)
        if heard:
            self.silence.hear(heard)
        if time > last:
            self.books.advance(time)
            self._adjustments.advance(time)
            self.shocks.advance(time)
            if not self.clock.is_wall:
                self.silence.advance(last, time)

    def _on_mark(self, mark: facts.Mark) -> None:
        if mark.symbol in self.watched:
            if mark.live and mark.vouched:
                self._advance(mark.time)
            self.books.on_mark(self._adjustments.brought_up_to_date(mark))

    def _on_other(self, fact: AnyFact) -> None:
        match fact:
            case facts.Outlook() if fact.symbol in self.watched:
                self.market.add_outlook(fact)
                for book in self.books.concerned.get(fact.symbol, ()):
                    book.on_outlook(fact)
            case facts.NewMoves() if fact.symbol in self.watched:
                self.market.add_moves(fact)
            case facts.Settled():
                self._advance(fact.time)
                self.silence.settle(fact.source, fact.time)
            case facts.Connection():
                self.silence.connect(fact)
            case facts.Extreme():
                self.shocks.weigh(fact, self._scopes(fact.symbol))
            case facts.Unsupported():
                self.silence.note_prices(fact)
            case facts.Doubt():
                self._on_doubt(fact)

    def _scopes(self, symbol: str) -> dict[str | None, int]:
        if not any(book.factors for book in self.books):
            return {None: max(len(self.silence.pulses), 1)}
        return {name: len(self.books[name].factors) for name in self.books.names_of(symbol)}

    def _on_doubt(self, doubt: facts.Doubt) -> None:
        key, symbol = f"model {doubt.symbol}", doubt.symbol
        if doubt.finding is None:
            return self.incidents.end(key, doubt.time)
        summary = (
            f"{self._plan.models[0].name} may understate the risk of {symbol}: {doubt.finding}. "
            "Check the prices, and compare the other models."
        )
        books = self.books.names_of(symbol)
        return self.incidents.report(
            Condition(key, "model", WARNING, summary, books, [symbol]), doubt.time
        )

    def _retire(self, symbol: str, by: str) -> None:
        if symbol not in self.silence.pulses:
            raise RefusedError(404, f"there is no instrument {symbol!r}")
        if books := self.books.names_of(symbol):
            raise RefusedError(
                409, f"the book {books[0]!r} depends on it; close the position first"
            )
        self.silence.forget(symbol)
        self.market.forget(symbol)
        self.books.rewire()
        self.incidents.end(f"price {symbol}", self.clock.now)
        self.incidents.end(f"model {symbol}", self.clock.now)
        self.output.record(by, "retired", "", symbol, "")
        self.output.retired.append(symbol)

    def _finish(self) -> None:
        silence = self.silence
        while silence.forgotten:
            if not self.books.names_of(symbol := silence.forgotten.pop()):
                self._retire(symbol, SYSTEM)
        self.books.tidy()
        for book in self.books:
            if not silence.changed.isdisjoint(book.factors):
                book.recheck_prices()
            book.finish()
        silence.changed.clear()

    def _update_watched(self) -> None:
        watched = self.books.watched | self._asked_about
        for symbol in self.watched - watched:
            self.market.forget(symbol)
        if watched != self.watched:
            self.watched = watched
