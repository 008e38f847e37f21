"""What the monitor tells the world. Events are cheap to make; JSON is built only on demand."""

import hashlib
from itertools import product
from math import exp
from typing import Any, ClassVar

import msgspec

from riskstream.arrays import Floats
from riskstream.market.bars import Bar
from riskstream.market.times import format_time
from riskstream.terms import MEASURES, SIDES

Json = dict[str, Any]

_LARGEST_EXPONENT = 700.0


def derive_id(*facts: object) -> str:
    """Safe in a URL, and the same whenever the same thing happens."""
    return hashlib.blake2b(repr(facts).encode(), digest_size=10).hexdigest()


class Event(msgspec.Struct, kw_only=True, gc=False):
    type: ClassVar[str]
    seq: int = 0
    symbol: str | None = None
    old: bool = False  # it comes from a backlog, well after it happened

    @property
    def subject(self) -> str | None:
        """Set if this event takes the place of the last one of its class and subject."""
        return None

    def body(self) -> Json:
        raise NotImplementedError

    def to_json(self) -> Json:
        fields = {"type": self.type, "seq": self.seq, **self.body()}
        return fields | {"old": True} if self.old else fields


class BarEvent(Event, tag="bar"):
    type = "bar"
    bar: Bar

    def body(self) -> Json:
        bar = self.bar
        return {
            "symbol": self.symbol,
            "time": format_time(bar.start),
            "open": bar.open,
            "high": bar.high,
            "low": bar.low,
            "close": bar.close,
            "volume": bar.volume,
            "trades": bar.trades,
            "partial": bar.partial,
        }


class ForecastEvent(Event, tag="forecast"):
    type = "forecast"
    time: int
    model: str
    fit: str
    reference: float
    horizons: tuple[str, ...]
    levels: tuple[float, ...]
    risk: Floats  # [horizon, side, measure, level, VAR or ES]

    def body(self) -> Json:
        return {
            "symbol": self.symbol,
            "time": format_time(self.time),
            "model": self.model,
            "fit": self.fit,
            "reference": self.reference,
            "risk": risk_rows(self.risk, self.reference, self.horizons, self.levels),
        }


def risk_rows(
    risk: Floats, reference: float, horizons: tuple[str, ...], levels: tuple[float, ...]
) -> list[Json]:
    """`price` is where the loss equals VaR."""
    labels = product(horizons, SIDES, MEASURES, levels)
    return [
        {
            "side": side,
            "measure": measure,
            "level": level,
            "horizon": horizon,
            "var": var,
            "es": es,
            "price": reference * exp(-var if side == "long" else min(var, _LARGEST_EXPONENT)),
        }
        for (horizon, side, measure, level), (var, es) in zip(
            labels, risk.reshape(-1, 2).tolist(), strict=True
        )
    ]


class ExceedanceEvent(Event, tag="exceedance"):
    type = "exceedance"
    time: int
    bar: int
    model: str
    side: str
    measure: str
    level: float
    var: float
    loss: float
    price: float
    probability: float
    return_period_days: float

    def body(self) -> Json:
        return {
            "id": derive_id(self.symbol, self.bar, self.model, self.side, self.measure, self.level),
            "symbol": self.symbol,
            "time": format_time(self.time),
            "bar": format_time(self.bar),
            "model": self.model,
            "side": self.side,
            "measure": self.measure,
            "level": self.level,
            "horizon": "1bar",
            "var": self.var,
            "loss": self.loss,
            "price": self.price,
            "probability": self.probability,
            "return_period_days": self.return_period_days,
        }


class ModelStatus(msgspec.Struct):
    model: str
    state: str  # "warming up" or "ready"
    bars: int
    needed: int
    reason: str | None  # why the latest fit was declined or failed


class InstrumentStatus(Event, tag="instrument"):
    type = "status"
    state: str  # "warming up", "ready", "unsupported" or "retired"
    message: str
    progress: float
    models: list[ModelStatus]

    @property
    def subject(self) -> str | None:
        return self.symbol

    def body(self) -> Json:
        return {
            "symbol": self.symbol,
            "state": self.state,
            "message": self.message,
            "progress": self.progress,
            "models": msgspec.to_builtins(self.models),
        }


class SourceStatus(Event, tag="source"):
    type = "status"
    source: str
    state: str  # "connected" or "disconnected"
    message: str

    def body(self) -> Json:
        return {"source": self.source, "state": self.state, "message": self.message}
