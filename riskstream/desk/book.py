"""One book: it moves on bar by bar, and checks its limits."""

from collections.abc import Callable
from copy import deepcopy

import msgspec

from riskstream.desk.assessment import Assessment, Assessor
from riskstream.desk.commands import WhatIf
from riskstream.desk.events import BookEvent, BookRisk
from riskstream.desk.incidents import Incidents
from riskstream.desk.ledger import Ledger, Line
from riskstream.desk.limits import Limit, LimitState
from riskstream.desk.market import Market
from riskstream.desk.outbox import Outbox
from riskstream.desk.output import DeskOutput
from riskstream.desk.rules import BookRule, DeskRules
from riskstream.desk.wording import listed
from riskstream.market.grid import Grid
from riskstream.market.times import MILLISECOND
from riskstream.monitor.facts import Outlook
from riskstream.monitor.implied_event import ImpliedEvent

NEVER = 2**62
_LARGE = 50  # a book with more holdings than this looks at them once a millisecond for each
_MOST_PROBLEMS = 10
_REST_A_LINE = 5 * MILLISECOND


class BookState(msgspec.Struct):
    own: dict[str, float] = {}  # without those of the books inside it
    configured: dict[str, float] | None = None
    deliveries: list[str] = []  # of the latest snapshots
    lines: dict[str, Line] = {}
    since: int | None = None  # the day's start, for profit and loss
    early: list[tuple[str, float, float]] = []  # fills of a day that the feed has not reached
    limits: dict[str, LimitState] = {}
    look_at: int = 0  # when it must next see whether it can move on
    looked_at: int = 0
    is_revised: bool = True  # something behind its assessment has changed


class Book:
    def __init__(
        self,
        rule: BookRule,
        rules: DeskRules,
        state: BookState,
        market: Market,
        staleness: Callable[[str], str | None],
        incidents: Incidents,
        output: DeskOutput,
    ) -> None:
        self.rule, self.state, self.lineage = rule, state, rules.lineage(rule.name)
        self.ledger = Ledger(state.lines, rule.currency, market)
        self.assessment = Assessment()
        own = [limit for limit in rules.limits if limit.book == rule.name]
        state.limits = {limit.name: state.limits.get(limit.name) or LimitState() for limit in own}
        self.limits = [Limit(limit, rule.currency, state.limits[limit.name]) for limit in own]
        self.bearing: dict[str, list[str]] = {}  # the lines that each symbol's price bears on
        self.factors: dict[str, None] = {}  # the symbols that bear on its open positions
        self.ambiguous: list[str] = []  # taken to be in the currency of a book inside it
        self.next_reset = NEVER if state.since is None else rule.next_reset(state.since)
        self.cause: str | None = None  # why an event is owed
        self._market, self._staleness, self._patience = market, staleness, rules.patience
        self._incidents, self._output = incidents, output
        self._assessor = Assessor(market, rule.currency)
        self._price_problems: list[str] = []
        self._published = 0

    def rewire(self) -> None:
        self.bearing = self.ledger.rewire()
        held = self.ledger.positions.keys()
        self.factors = {s: None for s, lines in self.bearing.items() if not held.isdisjoint(lines)}
        self.recheck_prices()

    def recheck_prices(self) -> None:
        stale = [problem for symbol in self.factors if (problem := self._staleness(symbol))]
        if (more := len(stale) - _MOST_PROBLEMS) > 0:
            stale[_MOST_PROBLEMS:] = [f"{more:,} more are stale"]
        problems = self.ledger.problems() + stale
        if self.ambiguous:
            problems.append(
                f"no currency is declared for {listed(self.ambiguous)}, held in another one"
            )
        if problems != self._price_problems:
            self._price_problems = problems
            self.note("limits")

    def revise(self) -> None:
        """Assess it again at once."""
        self.state.is_revised, self.state.look_at = True, 0

    def note(self, cause: str) -> None:
        self.cause = cause if self.cause in (None, "prices", "limits") else self.cause
        self._output.keep("book", self.rule.name, self.state)

    def on_price(self, symbol: str, time: int) -> None:
        for line in self.bearing[symbol]:
            self.ledger.revalue(line)
        self.cause = self.cause or "prices"
        self._output.keep("book", self.rule.name, self.state)
        for limit in self.limits:
            if limit.rule.metric in ("loss", "exposure"):
                self._check(limit, time)

    def on_outlook(self, outlook: Outlook) -> None:
        state, size = self.state, len(self.factors)
        period = self.assessment.period
        state.is_revised |= (
            period is None or outlook.time <= period or bool(self.assessment.problems)
        )
        state.look_at = min(
            state.look_at, state.looked_at + size * MILLISECOND if size > _LARGE else 0
        )
        self._output.keep("book", self.rule.name, state)

    def on_implied(self, event: ImpliedEvent) -> None:
        for limit in self.limits:
            if (rule := limit.rule).symbol == event.symbol:
                rows = (r for r in event.risk if (r.horizon, r.level) == (rule.horizon, rule.level))
                self._apply(limit, next((row.var for row in rows), None), not event.stale)
                self.note("limits")

    def start_day(self, time: int) -> None:
        if self.state.since is not None:
            while (following := self.rule.next_reset(self.next_reset)) <= time:
                self.next_reset = following
            time = self.next_reset
            early, self.state.early = self.state.early, []
            for symbol, quantity, _ in early:
                self.ledger.trade(symbol, -quantity, None)
            self.ledger.start_afresh()
            for fill in early:
                self.ledger.trade(*fill)
        self.state.since, self.next_reset = time, self.rule.next_reset(time)
        self.note("positions")

    def finish(self) -> None:
        """After a run of facts or a command: move on if it can, and tell what has changed."""
        state, now = self.state, self._output.clock.market
        if now >= state.look_at:
            period, state.look_at = self._period(now)
            state.looked_at = now
            self._output.keep("book", self.rule.name, state)
            if state.is_revised or period != self.assessment.period:
                state.is_revised = False
                self.assessment = self._assessor.assess(self.ledger.positions, period)
                self._output.keep("assessment", self.rule.name, self.assessment)
                self.note("risk")
        if self.cause not in (None, "prices"):
            for limit in self.limits:
                self._check(limit, now or self._output.clock.now)
            self.publish()

    def publish(self) -> None:
        self._output.events.append(self.event(self.cause or "prices"))
        self.cause, self._published = None, self._output.clock.wall

    def publish_prices(self) -> None:
        """A large book's event is large, and so goes out less often."""
        rest = len(self.ledger.lines) * _REST_A_LINE
        if self.cause and self._output.clock.wall - self._published >= rest:
            self.publish()

    def restate(self, key: str) -> str | None:
        """The summary of one of its limits' conditions, with the present figures."""
        passed = (limit for limit in self.limits if limit.key == key and limit.state.severity)
        return next((p.condition(self.lineage, self._largest(p)).summary for p in passed), None)

    def event(self, cause: str) -> BookEvent:
        rule, ledger, assessment = self.rule, self.ledger, self.assessment
        undeclared = [s for s in ledger.positions if s not in self._market.contracts]
        notes = [
            f"no [[instrument]] for {listed(undeclared)}: taken to have a multiplier of 1 and to "
            f"be priced in {rule.currency}"
        ]
        return BookEvent(
            book=rule.name,
            parent=rule.parent,
            currency=rule.currency,
            time=self._output.clock.now,
            cause=cause,
            problems=self._price_problems + assessment.problems,
            notes=assessment.notes + (notes if undeclared else []),
            pnl=ledger.pnl,
            pnl_since=self.state.since,
            exposure=ledger.exposure,
            net_exposure=ledger.net_exposure,
            period=assessment.period or None,
            risk=assessment.risk,
            positions=ledger.holdings(),
            limits=[limit.use() for limit in self.limits],
        )

    def what_if(self, command: WhatIf, rules: DeskRules) -> BookEvent:
        """The trades are tried on a copy, whose incidents and records go nowhere."""
        nowhere = DeskOutput(self._output.clock)
        incidents = Incidents(rules, Outbox((), nowhere), nowhere)
        parts = self._market, self._staleness, incidents, nowhere
        trial = Book(self.rule, rules, deepcopy(self.state), *parts)
        for limit in trial.limits:
            limit.state.severity = limit.state.severity if limit.rule.symbol else None
        for symbol, quantity in command.trades.items():
            trial.ledger.trade(
                symbol, quantity, command.price if len(command.trades) == 1 else None
            )
        trial.ambiguous = self.ambiguous
        trial.rewire()
        trial.revise()
        trial.finish()
        return trial.event("positions")

    def _period(self, now: int) -> tuple[int, int]:
        """The bar that its slowest holding is in, and when that holding will have lost its say."""
        plan, waits = self._market.plan, []
        for symbol in self.factors:
            for outlook in self._market.outlooks.get(symbol, [])[-1:]:
                start, end = outlook.time, outlook.end
                if now >= end + self._patience:
                    grid = Grid(plan.bar, plan.listing(symbol).hours)
                    start, end = grid.period(max(now - self._patience, outlook.resumes))
                waits.append((start, end + self._patience))
        return min(waits, default=(0, NEVER))

    def _check(self, limit: Limit, time: int) -> None:
        metric, certain = limit.rule.metric, not self._price_problems
        if metric == "implied_var":
            self._apply(limit, limit.state.value, limit.state.is_certain, time)
        elif metric in ("loss", "exposure"):
            value = -self.ledger.pnl if metric == "loss" else self.ledger.exposure
            self._apply(limit, value + 0.0, certain, time)
        else:
            row = self._row(limit)
            self._apply(
                limit, getattr(row, metric, None), certain and not self.assessment.problems, time
            )

    def _row(self, limit: Limit) -> BookRisk | None:
        wanted = limit.rule.horizon, limit.rule.level
        return next((r for r in self.assessment.risk if (r.horizon, r.level) == wanted), None)

    def _apply(self, limit: Limit, value: float | None, is_certain: bool, time: int = 0) -> None:
        if limit.measure(value, is_certain):
            time = time or self._output.clock.now
            if limit.state.severity:
                self._incidents.report(limit.condition(self.lineage, self._largest(limit)), time)
            else:
                self._incidents.end(limit.key, time)
            self.note("limits")

    def _largest(self, limit: Limit) -> str | None:
        metric, holdings = limit.rule.metric, self.ledger.holdings()
        if metric == "loss":
            parts = {holding.symbol: -(holding.pnl or 0) for holding in holdings}
        elif metric == "exposure":
            parts = {holding.symbol: abs(holding.value or 0) for holding in holdings}
        elif (row := self._row(limit)) and metric in ("var", "es"):
            parts = {s: getattr(share, metric) for s, share in row.contributions.items()}
        else:
            return None
        return max(parts, key=parts.__getitem__, default=None)
