"""What the desk tells the world."""

import msgspec

from riskstream.market.times import format_time
from riskstream.monitor.events import Event, Json


def _time(time: int | None) -> str | None:
    return None if time is None else format_time(time)


class Holding(msgspec.Struct):
    symbol: str
    quantity: float
    price: float | None
    value: float | None  # like `pnl`, in the book's currency
    pnl: float | None
    rates: dict[str, int] = {}  # pairs that `value` moves with (1) or against (-1)


class Share(msgspec.Struct):
    var: float
    es: float


class BookRisk(msgspec.Struct):
    horizon: str
    level: float
    var: float
    es: float
    contributions: dict[str, Share]


class LimitUse(msgspec.Struct):
    name: str
    metric: str
    level: float | None
    horizon: str | None
    symbol: str | None
    max: float
    warn: float | None
    value: float | None
    utilization: float | None
    state: str  # "ok", "warning", "breach" or "unknown"
    raised_until: str | None


class BookEvent(Event, tag="book", kw_only=True):
    type = "book"
    book: str
    parent: str | None
    currency: str
    time: int
    cause: str  # "risk", "positions", "limits" or "prices"
    problems: list[str]  # why it is incomplete
    notes: list[str]
    pnl: float
    pnl_since: int | None
    exposure: float
    net_exposure: float
    period: int | None  # the start of the bar that `risk` looks on from
    risk: list[BookRisk]
    positions: list[Holding]
    limits: list[LimitUse]

    @property
    def subject(self) -> str:
        return self.book

    def body(self) -> Json:
        fields = msgspec.structs.asdict(self)
        del fields["seq"], fields["symbol"], fields["old"]
        times = {key: _time(fields[key]) for key in ("time", "pnl_since", "period")}
        return fields | times | {"complete": not self.problems}


class Step(msgspec.Struct):
    by: str
    time: int
    comment: str
    cause: str | None = None

    def body(self) -> Json:
        cause = {} if self.cause is None else {"cause": self.cause}
        return {"by": self.by, "time": format_time(self.time), "comment": self.comment} | cause


class IncidentEvent(Event, tag="incident", kw_only=True):
    """The whole incident, as it stands after `change`."""

    type = "incident"
    id: str
    kind: str
    severity: str
    time: int
    summary: str
    books: list[str]
    symbols: list[str]
    limit: str | None = None
    change: str = "opened"
    ended: int | None = None  # when its condition did
    escalated: bool = False
    acknowledged: Step | None = None
    resolved: Step | None = None

    @property
    def state(self) -> str:
        return "resolved" if self.resolved else "acknowledged" if self.acknowledged else "open"

    def body(self) -> Json:
        return {
            "id": self.id,
            "kind": self.kind,
            "state": self.state,
            "severity": self.severity,
            "time": format_time(self.time),
            "summary": self.summary,
            "books": self.books,
            "symbols": self.symbols,
            "limit": self.limit,
            "change": self.change,
            "ended": _time(self.ended),
            "escalated": self.escalated,
            "acknowledged": self.acknowledged and self.acknowledged.body(),
            "resolved": self.resolved and self.resolved.body(),
            "old": self.old,
        }


class SilenceStatus(Event, tag="silence"):
    """An instrument has gone stale, or is back in the `state` that it had."""

    type = "status"
    state: str
    message: str

    @property
    def subject(self) -> str | None:
        return self.symbol

    def body(self) -> Json:
        return {"symbol": self.symbol, "state": self.state, "message": self.message}
