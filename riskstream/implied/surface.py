"""From a chain to a fitted density for each of its maturities."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import polars as pl

from riskstream.errors import FitError
from riskstream.implied.chain import Chain, Method
from riskstream.implied.cleaning import FILTERS, UNTRADED, drop, longest_monotone, usable_quotes
from riskstream.implied.density import Density, Smile
from riskstream.implied.gev import fit_gev
from riskstream.implied.lognormal import MIXTURE_PARAMETERS, fit_lognormal, fit_mixture
from riskstream.implied.parity import Carry, find_carries, implied_spot

GEV, BLACK_SCHOLES, MIXTURE = "gev", "black_scholes", "mixture"
MODELS = {GEV: "GEV", BLACK_SCHOLES: "Black-Scholes", MIXTURE: "Two lognormals"}

_FEWEST_STRIKES = 3
_WORST_ERROR = 0.25  # of the dearest option's price
_NOTABLE_GAP = 0.005  # between a stated spot or forward and the options' own
_LARGEST_DIVIDEND_YIELD = 0.06


@dataclass(frozen=True)
class Maturity:
    expiry: date
    days: float
    root: str
    forward_source: str
    smile: Smile
    densities: dict[str, Density]


@dataclass(frozen=True)
class Skipped:
    expiry: date
    days: float
    reason: str


@dataclass
class Surface:
    symbol: str
    date: date
    spot: float = 0.0
    spot_source: str = "given"
    maturities: list[Maturity] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)


def fit_surface(chain: Chain, method: Method) -> Surface:
    """Raises FitError, with the reasons, if no maturity can be fitted."""
    surface = _fit(chain, method)
    if not surface.maturities and surface.dropped["untraded"]:
        # Before the open, a chain is fully quoted and nothing has traded yet.
        surface = _fit(chain, replace(method, traded_only=False))
        surface.warnings.append("too few options have traded, so untraded quotes are used too")
    if not surface.maturities:
        counts = [f"{FILTERS[name]}: {n:,}" for name, n in surface.dropped.most_common() if n]
        firsts = {skip.reason: skip.expiry for skip in reversed(surface.skipped[:3])}
        reasons = "".join(f"; {expiry}: {reason}" for reason, expiry in firsts.items())
        raise FitError(f"no maturity can be fitted ({', '.join(counts) or 'no options'}){reasons}")
    return surface


def _fit(chain: Chain, method: Method) -> Surface:
    surface = Surface(chain.symbol, chain.date, dropped=Counter(chain.unread))
    groups = usable_quotes(chain.quotes, method, surface.dropped).partition_by("expiry")
    carries = find_carries(groups, chain.spot, method)
    _settle_spot(surface, chain.spot, carries, method)
    mismatch = max((carry.mismatch for carry in carries), key=abs, default=0.0)
    if abs(mismatch) > _NOTABLE_GAP:
        surface.warnings.append(
            f"a given forward is {mismatch:+.1%} off that of put-call parity, which bends the fit"
        )
    for rows, carry in zip(groups, carries, strict=True):
        expiry, days, root = rows.select("expiry", "days", "root").row(0)
        before = surface.dropped.total()
        try:
            smile = _smile(rows, carry, surface, method)
            densities = _densities(smile, method)
            surface.maturities.append(Maturity(expiry, days, root, carry.source, smile, densities))
        except FitError as error:
            surface.dropped["skipped_maturity"] += len(rows) - (surface.dropped.total() - before)
            surface.skipped.append(Skipped(expiry, days, str(error)))
    listed = chain.quotes.filter(
        pl.col("days").is_between(method.min_days, method.max_days),
        ~pl.col("expiry").is_in([rows["expiry"][0] for rows in groups]),
    )
    for expiry, days in listed.select("expiry", "days").unique("expiry").iter_rows():
        surface.skipped.append(Skipped(expiry, days, "no strike has a usable price"))
    surface.skipped.sort(key=lambda skip: skip.expiry)
    return surface


def _settle_spot(
    surface: Surface, stated: float | None, carries: list[Carry], method: Method
) -> None:
    """A spot from another moment than the quotes shifts every VaR by the difference."""
    nearest = next((carry for carry in carries if carry.forward), None)
    if nearest is None:
        return
    own = implied_spot(nearest, method.dividend_yield)
    surface.spot, surface.spot_source = own, "parity"
    if not stated:
        return
    gap = abs(stated / own - 1) - _LARGEST_DIVIDEND_YIELD * nearest.years
    difference = f"the options imply a spot of {own:.6g}, not {stated:.6g}"
    if gap > method.spot_tolerance:
        surface.warnings.append(f"{difference}; losses are measured from theirs")
        return
    surface.spot, surface.spot_source = stated, "given"
    if gap > _NOTABLE_GAP:
        surface.warnings.append(
            f"{difference}, so the two may be of different moments; VaR includes that move of "
            f"{own / stated - 1:+.1%}"
        )


def _smile(rows: pl.DataFrame, carry: Carry, surface: Surface, method: Method) -> Smile:
    forward, dropped = carry.forward, surface.dropped
    if forward is None:
        raise FitError(carry.source)
    # Where only one kind is listed, parity turns those in the money into the other kind.
    if rows["call"].n_unique() == 2:
        rows = drop(rows, dropped, "in_the_money", pl.col("call") != (pl.col("strike") >= forward))
    if method.traded_only:
        rows = drop(rows, dropped, "untraded", UNTRADED)
    strikes, is_call, prices = (rows[name].to_numpy() for name in ("strike", "call", "price"))
    parity = carry.discount * (forward - strikes)
    calls, puts = prices + ~is_call * parity, prices - is_call * parity
    possible = np.flatnonzero((calls > 0) & (puts > 0) & (puts < carry.discount * strikes))
    kept = possible[longest_monotone(calls[possible], puts[possible])]
    dropped["not_monotone"] += len(rows) - len(kept)
    if len(kept) < _FEWEST_STRIKES:
        raise FitError(f"too few strikes: {len(kept)} usable, and {_FEWEST_STRIKES} are needed")
    if strikes[kept[0]] >= forward:
        raise FitError("no usable strike lies below the forward, where the losses are")
    above = strikes[kept] >= forward
    outside = np.where(above, calls[kept], puts[kept])
    return Smile(surface.spot, forward, carry.discount, strikes[kept], above, outside)


def _densities(smile: Smile, method: Method) -> dict[str, Density]:
    densities: dict[str, Density] = {GEV: fit_gev(smile)}
    if (miss := smile.error(densities[GEV]) / smile.prices.max()) > _WORST_ERROR:
        raise FitError(f"the best fit misses the prices by {miss:.0%} of the dearest")
    if method.rivals:
        densities[BLACK_SCHOLES] = fit_lognormal(smile)
        if len(smile.strikes) >= MIXTURE_PARAMETERS:
            densities[MIXTURE] = fit_mixture(smile)
    return densities
