"""The risk that option prices imply, as the monitor reports it."""

import msgspec

from riskstream.market.times import format_time
from riskstream.monitor.events import Event, Json


class ImpliedRisk(msgspec.Struct, kw_only=True):
    """Of a long position at the period's close. All but `simple_var` are log returns."""

    horizon: str
    level: float
    var: float
    es: float
    simple_var: float  # 1 - S_T/S
    extrapolated: bool  # the horizon lies outside the traded maturities
    statistical_var: float | None = None
    statistical_es: float | None = None
    beyond_strikes: bool = False  # the quantile lies below the lowest traded strike
    days: float = 0.0  # the horizon, in calendar days


class ImpliedEvent(Event, tag="implied", kw_only=True):
    """While `stale`, `risk` is the last that could be fitted, or empty, and `message` says why."""

    type = "implied"
    time: int
    stale: bool
    message: str
    risk: list[ImpliedRisk]
    quoted: int | None = None  # the time of the newest quote behind `risk`
    spot: float | None = None
    maturities: int = 0
    options: int = 0
    dropped: dict[str, int] = msgspec.field(default_factory=dict)  # from this fit, by filter
    rejected: dict[str, int] = msgspec.field(default_factory=dict)  # on arrival, since the start
    simulated: bool = False

    @property
    def subject(self) -> str | None:
        return self.symbol

    def body(self) -> Json:
        # Through JSON, which turns the infinite log return of a total loss into null.
        fields: Json = msgspec.json.decode(msgspec.json.encode(self))
        del fields["type"], fields["seq"], fields["old"]
        quoted = None if self.quoted is None else format_time(self.quoted)
        return fields | {"time": format_time(self.time), "quoted": quoted}
