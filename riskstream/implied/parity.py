"""Forwards and discount factors from put-call parity: C - P = D (F - K)."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, log

import numpy as np
import polars as pl

from riskstream.arrays import Floats
from riskstream.implied.chain import YEAR, Method

# Strikes nearest the money, where both options are liquid and early exercise matters least.
_SLOPE_STRIKES, _FORWARD_STRIKES = 60, 9
_LARGEST_RATE_ERROR = 0.01
_LOWEST_RATE, _HIGHEST_RATE = -0.2, 1.0
_WORST_SLOPE = 2.0  # of P - C against the strike, as a multiple of the discount factor

_BROKEN = "calls and puts are far from parity; check that prices and strikes are in one unit"
_UNPAIRED = (
    "no strike has both a call and a put, so parity gives no forward; give the spot, the rate and "
    "the dividend yield"
)


@dataclass(frozen=True)
class Carry:
    years: float
    forward: float | None
    discount: float
    source: str  # of the forward, or why there is none
    mismatch: float = 0.0  # of a given forward, against that of parity


def find_carries(
    maturities: Sequence[pl.DataFrame], spot: float | None, method: Method
) -> list[Carry]:
    """A maturity whose own prices leave the rate unclear takes the median of the others, or 0."""
    spans = [rows["days"][0] / YEAR for rows in maturities]
    pairs = [_pairs(rows) for rows in maturities]
    rates = [_rate(*pair, years) for pair, years in zip(pairs, spans, strict=True)]
    usual = float(np.median([rate for rate in rates if rate is not None] or [0.0]))
    carries = []
    for rows, years, (strikes, gaps), own in zip(maturities, spans, pairs, rates, strict=True):
        rate = next(rate for rate in (method.rate, own, usual) if rate is not None)
        discount = _stated(rows["discount"]) or exp(-rate * years)
        given = _stated(rows["forward"])
        if not given and spot and method.dividend_yield is not None:
            given = spot * exp(-method.dividend_yield * years) / discount
        carries.append(_carry(years, discount, given, strikes, gaps))
    return carries


def implied_spot(carry: Carry, dividend_yield: float | None) -> float:
    """S = D F exp(q T). Over a near maturity, an unknown q matters little."""
    assert carry.forward is not None
    return carry.forward * carry.discount * exp((dividend_yield or 0.0) * carry.years)


def _carry(
    years: float, discount: float, given: float | None, strikes: Floats, gaps: Floats
) -> Carry:
    if not len(strikes):
        return Carry(years, given, discount, "given" if given else _UNPAIRED)
    own = float(np.median((strikes + gaps / discount)[:_FORWARD_STRIKES]))
    slope = _slope(strikes, gaps) / discount if len(strikes) > 2 else 1.0
    if own <= 0 or not 1 / _WORST_SLOPE < slope < _WORST_SLOPE:
        return Carry(years, None, discount, _BROKEN)
    if given:
        return Carry(years, given, discount, "given", given / own - 1)
    return Carry(years, own, discount, "parity")


def _stated(values: pl.Series) -> float | None:
    positive = values.filter(values > 0).to_numpy()
    return float(np.median(positive)) if len(positive) else None


def _pairs(rows: pl.DataFrame) -> tuple[Floats, Floats]:
    """The strikes with a call and a put, and C - P at each, nearest the money first."""
    calls, puts = (rows.filter(call=side).select("strike", "price") for side in (True, False))
    both = calls.join(puts, on="strike").sort("strike")
    strikes, gaps = both["strike"].to_numpy(), (both["price"] - both["price_right"]).to_numpy()
    money = np.median(strikes + gaps) if len(both) else 0.0
    order = np.argsort(np.abs(strikes - money), kind="stable")[:_SLOPE_STRIKES]
    return strikes[order], gaps[order]


def _slope(strikes: Floats, gaps: Floats) -> float:
    """D, as Theil and Sen's median of slopes, which a few bad prices do not move."""
    first, second = np.triu_indices(len(strikes), 1)
    return -float(np.median((gaps[first] - gaps[second]) / (strikes[first] - strikes[second])))


def _rate(strikes: Floats, gaps: Floats, years: float) -> float | None:
    if len(strikes) < 4 or (discount := _slope(strikes, gaps)) <= 0:
        return None
    levels = gaps + discount * strikes
    scatter = 1.4826 * np.median(np.abs(levels - np.median(levels)))
    error = scatter / (strikes.std() * np.sqrt(len(strikes)) * discount * years)
    rate = -log(discount) / years
    return rate if error < _LARGEST_RATE_ERROR and _LOWEST_RATE < rate < _HIGHEST_RATE else None
