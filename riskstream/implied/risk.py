"""VaR and ES of a long position, from the fitted densities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf, log1p

import numpy as np

from riskstream.implied.density import tail_risk
from riskstream.implied.scaling import Line, fit_line
from riskstream.implied.surface import Maturity, Surface

_USUAL_SLOPES = (0.2, 1.0)  # the range over the paper's seven years


@dataclass(frozen=True)
class Risk:
    """`var` and `es` are -ln(1 - x) of the simple ones, and infinite for a total loss."""

    level: float
    horizon: str
    days: float
    var: float
    es: float
    simple_var: float
    simple_es: float
    extrapolated: bool
    beyond_strikes: bool


@dataclass(frozen=True)
class Law:
    """`weighted` counts each maturity by its options, and gives the VaR; `es` is weighted too."""

    level: float
    maturities: int
    weighted: Line
    ordinary: Line
    es: Line


@dataclass
class Estimate:
    risk: list[Risk] = field(default_factory=list)
    laws: list[Law] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def own_risk(maturity: Maturity, model: str, level: float) -> Risk:
    var, es = tail_risk(maturity.densities[model], maturity.smile.spot, level)
    name = f"{round(maturity.days)}cd"
    return _risk(level, name, maturity.days, var, es, False, _is_beyond(maturity, model, level))


def estimate(
    surface: Surface, model: str, levels: Sequence[float], horizons: Mapping[str, float]
) -> Estimate:
    """`horizons` are in calendar days. A single maturity gives its own horizon in their place."""
    fitted = [maturity for maturity in surface.maturities if model in maturity.densities]
    result = Estimate()
    if len(fitted) == 1:
        result.risk = [own_risk(fitted[0], model, level) for level in levels]
        result.warnings.append(
            f"there is a single maturity, so no scaling law was fitted; the risk is that to its "
            f"expiry, in {fitted[0].days:.4g} days"
        )
    elif fitted:
        for level in levels:
            _scale(result, fitted, model, level, horizons)
    if any(risk.es == inf for risk in result.risk):
        result.warnings.append("some of the risk is a total loss, which has no log return")
    return result


def _scale(
    result: Estimate,
    fitted: list[Maturity],
    model: str,
    level: float,
    horizons: Mapping[str, float],
) -> None:
    var, es = np.array([tail_risk(m.densities[model], m.smile.spot, level) for m in fitted]).T
    name = f"{100 * level:.10g}%"
    if gains := int((var <= 0).sum()):
        result.warnings.append(
            f"the {name} VaR is a gain at {gains} of {len(fitted)} maturities, so no scaling law "
            "was fitted to it; use a higher level"
        )
        return
    days = np.array([maturity.days for maturity in fitted])
    options = np.array([len(maturity.smile.strikes) for maturity in fitted], float)
    weighted, shortfall = fit_line(days, var, options), fit_line(days, es, options)
    result.laws.append(Law(level, len(fitted), weighted, fit_line(days, var), shortfall))
    if not _USUAL_SLOPES[0] <= weighted.slope <= _USUAL_SLOPES[1]:
        result.warnings.append(
            f"the {name} law has the unusual slope {weighted.slope:.2f}; trust it only near the "
            "traded maturities"
        )
    for horizon, span in horizons.items():
        nearest = fitted[int(np.abs(np.log(days / span)).argmin())]
        outside = not days.min() <= span <= days.max()
        loss, beyond = weighted.at(span), _is_beyond(nearest, model, level)
        # The two lines can cross, far from the maturities.
        worse = max(shortfall.at(span), loss)
        result.risk.append(_risk(level, horizon, span, loss, worse, outside, beyond))


def _is_beyond(maturity: Maturity, model: str, level: float) -> bool:
    return bool(maturity.densities[model].quantile(1 - level) < maturity.smile.strikes[0])


def _risk(
    level: float, horizon: str, days: float, var: float, es: float, outside: bool, beyond: bool
) -> Risk:
    """The GEV and the law both run on past a price of zero."""
    log_var, log_es = (-log1p(-loss) if loss < 1 else inf for loss in (var, es))
    return Risk(level, horizon, days, log_var, log_es, min(var, 1.0), min(es, 1.0), outside, beyond)
