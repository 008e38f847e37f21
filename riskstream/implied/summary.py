"""One date's results as plain records. Their fields are the keys of `riskstream implied --json`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from math import sqrt

import numpy as np

from riskstream.implied.backtest import Backtest
from riskstream.implied.chain import YEAR
from riskstream.implied.cleaning import FILTERS
from riskstream.implied.density import Density
from riskstream.implied.gev import Gev
from riskstream.implied.lognormal import Lognormal, Mixture
from riskstream.implied.risk import Law, Risk, estimate, own_risk
from riskstream.implied.surface import GEV, MODELS, Maturity, Skipped, Surface

_FRESH_WEEKDAYS = 1  # yesterday's close is the newest that a daily file can be


@dataclass(frozen=True)
class MaturityRow:
    expiry: date
    days: float
    root: str
    options: int
    lowest_strike: float
    highest_strike: float
    forward: float
    forward_source: str
    discount: float
    xi: float
    mu: float
    sigma: float
    rmse: float
    risk: list[Risk]


@dataclass(frozen=True)
class RivalRow:
    expiry: date
    days: float
    parameters: dict[str, float]
    rmse: float
    risk: list[Risk]


@dataclass(frozen=True)
class Rival:
    rmse: float
    maturities: list[RivalRow]
    scaling: list[Law]
    risk: list[Risk]


@dataclass(frozen=True)
class Summary:
    """All is the GEV's but `rivals`. `rmse` is the pricing error over all options."""

    symbol: str
    date: date
    stale: bool
    spot: float
    spot_source: str
    options: int
    rmse: float
    risk: list[Risk]
    scaling: list[Law]
    maturities: list[MaturityRow]
    skipped: list[Skipped]
    dropped: dict[str, int]
    rivals: dict[str, Rival]
    warnings: list[str]
    backtest: Backtest | None = None


def summarise(
    surface: Surface, levels: Sequence[float], horizons: Mapping[str, float], today: date
) -> Summary:
    result = estimate(surface, GEV, levels, horizons)
    rivals = {}
    for model in list(MODELS)[1:]:
        if fitted := [maturity for maturity in surface.maturities if model in maturity.densities]:
            own = estimate(surface, model, levels, horizons)
            rows = [_rival_row(maturity, model, levels) for maturity in fitted]
            rivals[model] = Rival(_pooled_error(fitted, model), rows, own.laws, own.risk)
    return Summary(
        symbol=surface.symbol,
        date=surface.date,
        stale=bool(np.busday_count(surface.date, today) > _FRESH_WEEKDAYS),
        spot=surface.spot,
        spot_source=surface.spot_source,
        options=sum(len(maturity.smile.strikes) for maturity in surface.maturities),
        rmse=_pooled_error(surface.maturities, GEV),
        risk=result.risk,
        scaling=result.laws,
        maturities=[_row(maturity, levels) for maturity in surface.maturities],
        skipped=surface.skipped,
        dropped={name: surface.dropped[name] for name in FILTERS},
        rivals=rivals,
        warnings=surface.warnings + result.warnings,
    )


def _row(maturity: Maturity, levels: Sequence[float]) -> MaturityRow:
    smile, gev = maturity.smile, maturity.densities[GEV]
    assert isinstance(gev, Gev)
    return MaturityRow(
        expiry=maturity.expiry,
        days=round(maturity.days),
        root=maturity.root,
        options=len(smile.strikes),
        lowest_strike=float(smile.strikes[0]),
        highest_strike=float(smile.strikes[-1]),
        forward=smile.forward,
        forward_source=maturity.forward_source,
        discount=smile.discount,
        xi=gev.xi,
        mu=gev.mu,
        sigma=gev.sigma,
        rmse=smile.error(gev),
        risk=[own_risk(maturity, GEV, level) for level in levels],
    )


def _rival_row(maturity: Maturity, model: str, levels: Sequence[float]) -> RivalRow:
    density = maturity.densities[model]
    risk = [own_risk(maturity, model, level) for level in levels]
    parameters = _parameters(density, maturity.days / YEAR)
    error = maturity.smile.error(density)
    return RivalRow(maturity.expiry, round(maturity.days), parameters, error, risk)


def _parameters(density: Density, years: float) -> dict[str, float]:
    """Volatilities are yearly."""
    if isinstance(density, Lognormal):
        return {"forward": density.forward, "volatility": density.deviation / sqrt(years)}
    assert isinstance(density, Mixture)
    parts = enumerate((density.first, density.second), 1)
    own = {f"{k}_{n}": value for n, part in parts for k, value in _parameters(part, years).items()}
    return {"weight_1": density.weight} | own


def _pooled_error(maturities: Sequence[Maturity], model: str) -> float:
    squares = [maturity.smile.error(maturity.densities[model]) ** 2 for maturity in maturities]
    return sqrt(np.average(squares, weights=[len(m.smile.strikes) for m in maturities]))
