"""All the books: changes of position and of limit, and which book each price bears on."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping

from riskstream.desk import currencies
from riskstream.desk.book import NEVER, Book, BookState
from riskstream.desk.commands import MOST_POSITIONS, Fill, RaiseLimit, RefusedError, SetPositions
from riskstream.desk.events import LimitUse
from riskstream.desk.incidents import Incidents
from riskstream.desk.ledger import add_quantities
from riskstream.desk.market import Market
from riskstream.desk.output import SYSTEM, DeskOutput
from riskstream.desk.rules import DeskRules
from riskstream.desk.wording import moment
from riskstream.errors import InputError
from riskstream.market.times import DAY, parse_length
from riskstream.monitor.facts import Mark

_DELIVERIES_KEPT = 1_000  # as many as a broker has in flight
_OLDEST_MARK = 7 * DAY  # history that ends earlier than this before the first tick sets no mark
_LONGEST_RAISE = 366 * DAY


class Books:
    def __init__(
        self,
        rules: DeskRules,
        saved: Mapping[str, BookState],
        market: Market,
        staleness: Callable[[str], str | None],
        incidents: Incidents,
        output: DeskOutput,
    ) -> None:
        self._rules, self._market, self._output = rules, market, output
        parts = market, staleness, incidents, output
        self._books = {
            rule.name: Book(rule, rules, saved.get(rule.name) or BookState(), *parts)
            for rule in rules.books
        }
        self.concerned: dict[str, list[Book]] = {}  # by each symbol whose price bears on them
        self.watched: frozenset[str] = frozenset()
        self._limits = [(book, limit) for book in self for limit in book.limits]
        self._next_reset, self._is_tangled = 0, False

    def __iter__(self) -> Iterator[Book]:
        return iter(self._books.values())

    def __getitem__(self, name: str) -> Book:
        if name not in self._books:
            raise RefusedError(404, f"there is no book {name!r}")
        return self._books[name]

    def names_of(self, symbol: str) -> list[str]:
        return [b.rule.name for b in self.concerned.get(symbol, ()) if symbol in b.factors]

    def restate(self, key: str) -> str | None:
        return next(filter(None, (book.restate(key) for book in self)), None)

    def needs(self, symbols: Iterable[str], currency: str) -> set[str]:
        """The symbols to watch for holding these."""
        needed, market = set(symbols), self._market
        for own in {market.contract(symbol).currency or currency for symbol in needed}:
            needed |= currencies.candidates(own, currency, market.contracts)
        return needed

    def configure(self) -> None:
        """Positions in the configuration count when they are new or have been changed there."""
        for book in self:
            if book.state.configured != (positions := dict(book.rule.positions)):
                book.state.configured = positions
                self._replace(book, positions, "configuration")
        self._reconcile()

    def align_limits(self, incidents: Incidents) -> None:
        """After a change of configuration, a limit and its incident must tell the same story."""
        limits = {limit.key: limit.state for book in self for limit in book.limits}
        lasting = {key for key in incidents.lasting() if key.startswith("limit ")}
        for key in sorted(lasting - {key for key, state in limits.items() if state.severity}):
            incidents.end(key, self._output.clock.now)
        for key in limits.keys() - lasting:
            limits[key].severity = None

    def rewire(self) -> None:
        self.concerned, self._is_tangled = defaultdict(list), False
        watched: set[str] = set()
        for book in self:
            inside = (other for other in self if book.rule.name in other.lineage)
            foreign = (b.state.own for b in inside if b.rule.currency != book.rule.currency)
            book.ambiguous = sorted(
                {s for own in foreign for s in own if not self._market.contract(s).currency}
            )
            book.rewire()
            watched |= self.needs(book.ledger.lines, book.rule.currency)
            for symbol in book.bearing:
                self.concerned[symbol].append(book)
        self.watched = frozenset(watched)

    def advance(self, time: int) -> None:
        """To this time of the market."""
        if time >= self._next_reset:
            for book in self:
                if book.state.since is None or time >= book.next_reset:
                    book.start_day(time)
            self._next_reset = min((book.next_reset for book in self), default=NEVER)
            self.rewire()

    def tidy(self) -> None:
        """After a run of facts or a command."""
        if self._is_tangled:
            before = {book: (book.factors, book.ledger.problems()) for book in self}
            self.rewire()
            for book in self:
                if before[book] != (book.factors, book.ledger.problems()):
                    book.revise()
        for book, limit in self._limits:
            if limit.state.raised and self._output.clock.now >= limit.state.raised[1]:
                limit.state.raised, names = None, (book.rule.name, limit.rule.name)
                self._output.record(
                    SYSTEM, "limit restored", *names, f"back to {limit.amount(limit.max)}"
                )
                book.note("limits")

    def on_mark(self, mark: Mark) -> None:
        symbol, before = mark.symbol, self._market.marks.get(mark.symbol)
        self._market.set_mark(mark)
        self._is_tangled |= before is None  # it may be a rate that some book was lacking
        for book in self.concerned.get(symbol, ()):
            if before is None:
                book.revise()
            elif mark.time < (book.state.since or 0) or _is_outdated(before, mark):
                book.ledger.correct(symbol, book.bearing[symbol], mark.price - before.price)
            elif line := book.ledger.lines.get(symbol):
                line.provisional = 0.0
            book.on_price(symbol, mark.time)

    def adjust(self, symbol: str, factor: float, is_split: bool) -> None:
        """A split or roll changes no book's worth."""
        if old := self._market.price(symbol):
            self._market.scale_mark(symbol, factor)
        for book in self:
            if symbol not in book.ledger.lines:
                continue
            if is_split:
                book.ledger.split(symbol, factor)
                self._set_own(book, symbol, book.state.own.get(symbol, 0) / factor, SYSTEM, "split")
            elif old:
                book.ledger.roll(symbol, old * (factor - 1))
            book.note("positions")
            book.revise()
        self.rewire()

    def set_positions(self, command: SetPositions) -> Book:
        book, delivery = self[command.book], command.delivery
        if delivery is not None:
            # A retained message comes under a new number, and `delivery` then lacks one.
            if command.may_repeat and any(d.startswith(delivery) for d in book.state.deliveries):
                return book
            book.state.deliveries = [*book.state.deliveries[1 - _DELIVERIES_KEPT :], delivery]
        self._replace(book, command.positions, command.by)
        self._reconcile()
        return book

    def fill(self, fill: Fill) -> Book:
        book = self[fill.book]
        if fill.symbol not in book.ledger.lines and len(book.ledger.lines) >= 2 * MOST_POSITIONS:
            raise RefusedError(413, f"a book takes {2 * MOST_POSITIONS:,} symbols a day at most")
        quantity = add_quantities(book.state.own.get(fill.symbol, 0.0), fill.quantity)
        detail = f"{fill.symbol}: {fill.quantity:+.15g} at {fill.price:.15g}, now {quantity:.15g}"
        self._output.record(fill.by, "fill", fill.book, str(fill.id), detail)
        book.state.own[fill.symbol] = quantity
        if not quantity:
            del book.state.own[fill.symbol]
        for name in book.lineage:
            self._trade(self[name], fill.symbol, fill.quantity, fill.price)
        self.rewire()
        return book

    def raise_limit(self, command: RaiseLimit) -> LimitUse:
        found = [pair for pair in self._limits if pair[1].rule.name == command.limit]
        if not found:
            raise RefusedError(404, f"there is no limit {command.limit!r}")
        (book, limit), now = found[0], self._output.clock.now
        try:
            duration = parse_length(command.duration)
        except InputError as error:
            raise RefusedError(400, f"duration: {error}") from None
        if not 0 < duration <= _LONGEST_RAISE or command.max < limit.rule.max:
            least = limit.amount(limit.rule.max)
            raise RefusedError(400, f"raise it to {least} or more, for a year at most")
        detail = f"from {limit.amount(limit.max)} to {limit.amount(command.max)}"
        detail += f" until {moment(now + duration)}"
        self._output.record(
            command.by, "limit raised", book.rule.name, command.limit, detail, command.reason
        )
        limit.state.raised = command.max, now + duration
        book.note("limits")
        book.finish()
        return limit.use()

    def _replace(self, book: Book, positions: Mapping[str, float], by: str) -> None:
        for symbol in dict.fromkeys([*book.state.own, *positions]):
            self._set_own(book, symbol, positions.get(symbol, 0.0), by, "position")
        book.note("positions")

    def _set_own(self, book: Book, symbol: str, quantity: float, by: str, action: str) -> None:
        own = book.state.own
        if (before := own.get(symbol, 0.0)) != quantity:
            detail = f"from {before:.15g} to {quantity:.15g}"
            self._output.record(by, action, book.rule.name, symbol, detail)
            own[symbol] = quantity
            if not quantity:
                del own[symbol]

    def _reconcile(self) -> None:
        """Trade each ledger, at current prices, to the sum of its book and the books inside it."""
        totals: dict[str, dict[str, float]] = {book.rule.name: {} for book in self}
        for book in self:
            for name in book.lineage:
                for symbol, quantity in book.state.own.items():
                    totals[name][symbol] = add_quantities(totals[name].get(symbol, 0.0), quantity)
        for book in self:
            wanted, held = totals[book.rule.name], book.ledger.positions
            for symbol in dict.fromkeys([*held, *wanted]):
                if change := add_quantities(wanted.get(symbol, 0.0), -held.get(symbol, 0.0)):
                    self._trade(book, symbol, change, None)
        self.rewire()

    def _trade(self, book: Book, symbol: str, quantity: float, price: float | None) -> None:
        book.ledger.trade(symbol, quantity, price)
        if price is not None and self._output.clock.now >= book.next_reset:
            book.state.early.append((symbol, quantity, price))
        book.note("positions")
        book.revise()


def _is_outdated(before: Mark, mark: Mark) -> bool:
    return not before.live and mark.time - before.time > _OLDEST_MARK
